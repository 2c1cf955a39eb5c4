// Keeps a candidate's process within its time limits, and starts it again when it has crashed or had to be killed.
import { setImmediate } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import type { z } from 'zod';
import { messageOf } from '../../engine/errors.js';
import { OPERATION_NAMES, type Capability } from '../../engine/implementation.js';
import { Connection, type Outcome } from './connection.js';
import { validateDomain } from './domain.js';
import { CandidateError, type CandidateErrorKind } from './errors.js';
import type { Message, ReaderOptions } from './messages.js';
import { answerHeader, excerpt, helloHeader, parseHeader, PROTOCOL_VERSION, ProtocolError } from './protocol.js';
import { domainSchema } from './result.js';
import type { Launch } from './subprocess.js';

const STDERR_CHARACTERS = 4000;
const HELLO: Message = { header: { type: 'hello', protocol: PROTOCOL_VERSION }, arrays: {} };

export interface Limits {
  /** From starting the process to its hello. */
  readonly startTimeoutSeconds: number;
  readonly callTimeoutSeconds: number;
  /** After one more crash, timeout or garbled message than this, the candidate is given up. */
  readonly maxRestarts: number;
}

type Hello = z.output<typeof helloHeader>;

interface Answer {
  readonly header: z.output<typeof answerHeader>;
  readonly arrays: Message['arrays'];
  readonly wallSeconds: number;
}

export class Supervisor {
  deadline?: number;
  private connection?: Connection;
  private failures = 0;
  private output = '';
  private queue: Promise<unknown> = Promise.resolve();
  /** Why there will be no more calls. */
  private givenUp?: string;
  private readonly onAbort = (): void => void this.close();

  constructor(
    private readonly launch: Launch,
    private readonly limits: Limits,
    private readonly abort?: AbortSignal,
  ) {
    if (abort?.aborted) this.onAbort();
    else abort?.addEventListener('abort', this.onAbort);
  }

  async start(): Promise<Hello> {
    this.requireAvailable();
    return (await this.connect()).hello;
  }

  call(name: string, message: Message, room: ReaderOptions['room']): Promise<Answer> {
    const answer = this.queue.then(() => this.callNow(name, message, room));
    this.queue = answer.catch(() => undefined);
    return answer;
  }

  async close(): Promise<void> {
    this.givenUp ??= 'The candidate was closed.';
    this.abort?.removeEventListener('abort', this.onAbort);
    await this.connection?.close();
  }

  private stderr(): string {
    return stripVTControlCharacters(this.output)
      .replace(/[^\P{Cc}\n\t]/gu, '')
      .trim();
  }

  /** `traceback` goes last, so that what other ranks print meanwhile cannot push it out. */
  async withStderr(kind: CandidateErrorKind, message: string, traceback = ''): Promise<CandidateError> {
    // What it wrote to stderr before it answered is in the pipe, but may not have been read yet.
    await setImmediate();
    await setImmediate();
    this.note(traceback);
    return new CandidateError(kind, message, this.stderr());
  }

  private async connect(): Promise<{ connection: Connection; hello: Hello }> {
    // What an earlier process printed would only mislead.
    this.output = '';
    const connection = new Connection(this.launch, (text) => this.note(text));
    this.connection = connection;
    try {
      const hello = await this.ask(connection, 'start-up', HELLO, () => undefined, readHello);
      if (hello.socket) await connection.moveTo(hello.socket);
      return { connection, hello };
    } catch (error) {
      if (error instanceof CandidateError && error.kind === 'timeout' && this.timeLeft() <= 0) throw error;
      const lines = this.stderr().split('\n');
      const lastLine =
        lines.findLast((line) => /^\S*Error\b.*:/.test(line)) ?? lines.findLast((line) => /\p{L}/u.test(line));
      this.givenUp ??= messageOf(error) + (lastLine ? ` It printed: ${excerpt(lastLine.trim())}` : '');
      await this.close();
      throw await this.withStderr('unavailable', this.givenUp);
    }
  }

  private async callNow(name: string, message: Message, room: ReaderOptions['room']): Promise<Answer> {
    this.requireAvailable();
    if (this.timeLeft() <= 0) throw new CandidateError('timeout', `No time was left for ${name}.`, this.stderr());
    const connection = this.connection ?? (await this.connect()).connection;
    const start = performance.now();
    try {
      return await this.ask(connection, name, message, room, ({ header: raw, arrays }) => {
        const header = parseHeader(answerHeader, raw);
        if (header.id !== message.header.id) {
          throw new ProtocolError(`its answer has id ${header.id}, but the call had id ${String(message.header.id)}`);
        }
        return { header, arrays, wallSeconds: (performance.now() - start) / 1e3 };
      });
    } catch (error) {
      if (this.deadline === undefined && ++this.failures > this.limits.maxRestarts) {
        this.givenUp ??= `The candidate has used up its ${this.limits.maxRestarts} restarts. ${messageOf(error)}`;
      }
      throw error;
    }
  }

  /** One exchange. If it goes wrong, the process is killed and the error says why. */
  private async ask<T>(
    connection: Connection,
    step: string,
    message: Message,
    room: ReaderOptions['room'],
    read: (answer: Message) => T,
  ): Promise<T> {
    const seconds = message === HELLO ? this.limits.startTimeoutSeconds : this.limits.callTimeoutSeconds;
    const timeLeft = this.timeLeft();
    let outcome: Outcome = await connection.exchange(message, room, Math.min(1e3 * seconds, timeLeft));
    if (outcome.kind === 'answered') {
      try {
        return read(outcome.message);
      } catch (error) {
        outcome = { kind: 'bad-reply', detail: messageOf(error) };
      }
    }
    let problem: string;
    if (outcome.kind !== 'timeout') {
      problem =
        outcome.kind === 'crashed'
          ? `The candidate ${outcome.detail} during ${step}. ${outcome.hint ?? ''}`.trim()
          : `The candidate broke the protocol during ${step}: ${outcome.detail}.`;
    } else if (timeLeft < 1e3 * seconds) {
      // A timer may fire a little before the clock says so.
      this.deadline &&= Math.min(this.deadline, Date.now());
      problem = `The candidate was killed during ${step}, because the deadline had come.`;
    } else {
      problem = await explainTimeout(connection, step, seconds);
    }
    if (outcome.kind === 'crashed' && outcome.forGood) this.givenUp ??= problem;
    await connection.kill();
    this.connection = undefined;
    this.requireAvailable();
    throw await this.withStderr(outcome.kind, problem);
  }

  private note(text: string): void {
    this.output = (this.output + text).slice(-STDERR_CHARACTERS);
  }

  private timeLeft(): number {
    return (this.deadline ?? Infinity) - Date.now();
  }

  private requireAvailable(): void {
    if (this.givenUp) throw new CandidateError('unavailable', this.givenUp, this.stderr());
  }
}

async function explainTimeout(connection: Connection, step: string, seconds: number): Promise<string> {
  const place = connection.unfinished();
  const causes = {
    late: 'It answered late, and needs a longer time limit.',
    unflushed:
      'It was waiting for the next call, and its answer came out only at the end of its input, so it forgot to ' +
      "flush: call fflush(stdout), or your language's equivalent, after each message.",
    silent: place
      ? `Its answer stops ${place}: finish the message, and flush stdout.`
      : 'It hangs, or needs a longer time limit.',
  };
  return `The candidate did not finish ${step} within ${seconds} s, and was killed. ${causes[await connection.probe()]}`;
}

function readHello({ header }: Message): Hello {
  if (typeof header.protocol === 'number' && header.protocol !== PROTOCOL_VERSION) {
    throw new ProtocolError(`it speaks version ${header.protocol}, but this polymap speaks ${PROTOCOL_VERSION}`);
  }
  const hello = parseHeader(helloHeader, header);
  if (!OPERATION_NAMES.some((name) => hello.operations.includes(name))) {
    throw new ProtocolError(`it has none of the operations ${OPERATION_NAMES.join(', ')}`);
  }
  validateDomain({ domain: domainSchema.parse(hello), capabilities: hello.capabilities as Capability[] });
  return hello;
}
