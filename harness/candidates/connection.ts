// The conversation with one run of a candidate's process.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { constants } from 'node:os';
import { StringDecoder } from 'node:string_decoder';
import { messageOf } from '../../engine/errors.js';
import { MessageReader, writeArray, writeMessage, type Message, type ReaderOptions } from './messages.js';
import { abortHeader, MARKER } from './protocol.js';
import { startSubprocess, within, type Exit, type Launch, type Subprocess } from './subprocess.js';

/** How long a candidate has to exit once its input is closed. */
const GRACE_MS = 1500;
const MAX_ABORT_CHARACTERS = 8192;

/** How an exchange ended. `detail` completes a sentence about the candidate. */
export type Outcome =
  | { readonly kind: 'answered'; readonly message: Message }
  | { readonly kind: 'timeout' }
  | {
      readonly kind: 'crashed' | 'bad-reply';
      readonly detail: string;
      readonly hint?: string;
      readonly forGood?: boolean;
    };

export class Connection {
  private readonly process: Subprocess;
  private readonly reader: MessageReader;
  /** Takes the place of stdin and stdout, if the candidate offered one. */
  private socket?: Socket;
  private stderrLine = '';
  private waiting?: { readonly room: ReaderOptions['room']; readonly settle: (outcome: Outcome) => void };
  /** Why no further exchange can work. */
  private failure?: Outcome;

  /** `onOutput` gets its stderr, and whatever on its stdout is not a message. */
  constructor(
    launch: Launch,
    private readonly onOutput: (text: string) => void,
  ) {
    this.process = startSubprocess(launch);
    const stray = new StringDecoder();
    this.reader = new MessageReader({
      marker: MARKER,
      room: (name) => this.waiting?.room(name),
      onStray: (bytes) => onOutput(stray.write(bytes)),
      onMessage: (message) => {
        if (this.waiting) this.settle({ kind: 'answered', message });
        else this.fail({ kind: 'bad-reply', detail: 'it sent a message that no call had asked for' });
      },
    });
    this.process.stderr.setEncoding('utf8').on('data', (text: string) => this.readStderr(text));
    this.process.stdout.on('data', (chunk: Buffer) => (this.socket ? onOutput(stray.write(chunk)) : this.read(chunk)));
    void this.process.ended.then((exit) => this.fail(crashOf(exit)));
  }

  /** Goes on over the candidate's socket. If it is out of reach, as on another machine, stdin and stdout remain. */
  async moveTo(path: string): Promise<void> {
    const socket = connect({ path }).on('error', () => undefined);
    await once(socket, 'connect').then(
      () => (this.socket = socket.on('data', (chunk: Buffer) => this.read(chunk)).unref()),
      () => undefined,
    );
  }

  /** Sends a message and waits for the answer. After any other outcome, the connection must be killed. */
  async exchange(message: Message, room: ReaderOptions['room'], ms: number): Promise<Outcome> {
    if (this.failure) return this.failure;
    writeMessage(this.socket ?? this.process.stdin, '', message);
    return this.answer(room, ms);
  }

  /** After a timeout: where in its answer the candidate stopped, if it began one. */
  unfinished(): string | undefined {
    return this.reader.unfinished();
  }

  /**
   * After a timeout, tells slow from unflushed. A candidate that reads on believes that it has answered, and if the
   * answer sits in a buffer, it comes out when the candidate exits at the end of its input.
   */
  async probe(): Promise<'late' | 'unflushed' | 'silent'> {
    const stdin = this.socket ?? this.process.stdin;
    const answer = this.answer(() => undefined, GRACE_MS);
    let cause: 'late' | 'unflushed' = 'late';
    // More than a pipe holds, in an array that every candidate ignores.
    writeArray(stdin, '', 'padding', { shape: [2 ** 17], values: new Float64Array(2 ** 17) });
    stdin.end(() => (cause = 'unflushed'));
    return (await answer).kind === 'answered' ? cause : 'silent';
  }

  /** Lets an idle candidate exit by itself, and then kills whatever is left. */
  async close(): Promise<void> {
    if (!this.waiting && !this.failure) {
      this.socket?.end();
      this.process.stdin.end();
      await within(GRACE_MS, this.process.ended);
    }
    await this.kill();
  }

  async kill(): Promise<void> {
    this.fail({ kind: 'crashed', detail: 'was stopped' });
    await this.process.kill();
    this.socket?.destroy();
  }

  private read(chunk: Buffer): void {
    try {
      if (!this.failure) this.reader.push(chunk);
    } catch (error) {
      this.fail({ kind: 'bad-reply', detail: messageOf(error) });
    }
  }

  private readStderr(text: string): void {
    this.onOutput(text);
    const lines = (this.stderrLine + text).split('\n');
    this.stderrLine = lines.pop()?.slice(-MAX_ABORT_CHARACTERS) ?? '';
    for (const abort of lines.map(abortIn)) if (abort) this.fail(abort);
  }

  private async answer(room: ReaderOptions['room'], ms: number): Promise<Outcome> {
    const settled = new Promise<Outcome>((settle) => (this.waiting = { room, settle }));
    // The time that it takes to clear up after a crash is not the candidate's.
    const outcome = (await within(ms, settled)) ?? (this.process.hasExited() ? await settled : undefined);
    this.waiting = undefined;
    return outcome ?? { kind: 'timeout' };
  }

  private settle(outcome: Outcome): void {
    this.waiting?.settle(outcome);
    this.waiting = undefined;
  }

  private fail(outcome: Outcome): void {
    this.settle((this.failure ??= outcome));
  }
}

function abortIn(line: string): Outcome | undefined {
  const start = line.indexOf(`${MARKER}{`);
  if (start < 0) return undefined;
  try {
    const { message, forGood } = abortHeader.parse(JSON.parse(line.slice(start + MARKER.length)));
    return { kind: 'crashed', detail: 'gave up', hint: `It said: ${message}.`, forGood };
  } catch {
    return undefined;
  }
}

/** By signal or exit status. */
const HINTS: Partial<Record<string, string>> = {
  SIGSEGV: 'That is a segmentation fault.',
  SIGKILL: 'It may have run out of memory.',
  0: 'It must answer until its input ends; in Python, polymap_client.serve(...) does that.',
  126: 'The command cannot be executed: name its interpreter too, as in "python3 mine.py".',
  127: 'The command was not found: give all of it, as in "python3 mine.py" or "./mine".',
};

function crashOf({ status, signal, error }: Exit): Outcome {
  if (error) return { kind: 'crashed', detail: `could not be run (${error.message})` };
  // A shell reports the signal that killed its command as 128 plus the number.
  const name = signal ?? Object.entries(constants.signals).find(([, number]) => 128 + number === status)?.[0];
  const detail = name ? `was killed by ${name}` : `exited with status ${String(status)}`;
  return { kind: 'crashed', detail, hint: HINTS[name ?? String(status)] };
}
