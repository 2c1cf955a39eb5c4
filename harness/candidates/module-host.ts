// The program that serves a TypeScript or JavaScript module over the protocol. Its one argument is the module's path.
import { existsSync, readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../../engine/errors.js';
import { OPERATION_NAMES, type Implementation, type OperationName } from '../../engine/implementation.js';
import { changedParts, copyOf } from './changes.js';
import { checkReply } from './check-reply.js';
import { validateDomain } from './domain.js';
import { CandidateError, isUnsupported } from './errors.js';
import { MessageReader, writeMessage, type Message } from './messages.js';
import { excerpt, MARKER, PROTOCOL_VERSION } from './protocol.js';
import { encodeReply } from './wire-replies.js';
import { decodeRequest } from './wire-requests.js';

const path = process.argv[2];
const implementation = await importImplementation();
validateDomain(implementation);
const output = new Socket({ fd: 3, readable: false });
const reader = new MessageReader({
  marker: '',
  room: () => Infinity,
  onMessage: (message) => void answer(message).then((reply) => writeMessage(output, MARKER, reply)),
});
for await (const chunk of process.stdin) reader.push(chunk as Buffer);
await implementation.close?.();
process.exit(0);

async function importImplementation(): Promise<Partial<Implementation>> {
  let { default: exported } = (await import(pathToFileURL(path).href)) as { default?: unknown };
  // Outside a package of type "module", the default export comes wrapped once more.
  if (isObject(exported) && 'default' in exported) exported = exported.default;
  if (typeof exported === 'function') {
    const isClass = /^class\b/.test(exported.toString());
    exported = isClass ? Reflect.construct(exported, []) : await (exported as () => unknown)();
  }
  if (isObject(exported)) return exported;
  console.error(`The default export of ${path} must be an implementation, or a function or class that gives one.`);
  process.exit(1);
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

async function answer(message: Message): Promise<Message> {
  const { type, id } = message.header;
  if (type === 'hello') {
    const { name = basename(path), precision, minimumNorm, capabilities, domain } = implementation;
    const operations = OPERATION_NAMES.filter((operation) => typeof implementation[operation] === 'function');
    const header = { type, protocol: PROTOCOL_VERSION, name, operations, precision, minimumNorm, capabilities };
    const version: unknown = Reflect.get(implementation, 'version');
    return {
      header: { ...header, ...domain, ...(typeof version === 'string' && { version }), watchesInputs: true },
      arrays: {},
    };
  }
  try {
    return await perform(type as OperationName, message);
  } catch (error) {
    const badReply = error instanceof CandidateError && error.kind === 'bad-reply';
    const unsupported = isUnsupported(error);
    if (!badReply && !unsupported) console.error(error);
    // polymap puts the name of the operation in front again.
    const text = badReply ? error.message.replace(/^.*?: /, '') : messageOf(error);
    return { header: { type: 'error', id, message: excerpt(text, 2000), badReply, unsupported }, arrays: {} };
  }
}

async function perform(name: OperationName, message: Message): Promise<Message> {
  const original = decodeRequest(name, message);
  const request = copyOf(original);
  const [start, cpuBefore, queuedBefore] = [performance.now(), process.cpuUsage(), queued()];
  const reply = await implementation[name]?.(request as never);
  const queuedSeconds = queued() - queuedBefore;
  const [computeSeconds, cpu] = [(performance.now() - start) / 1e3, process.cpuUsage(cpuBefore)];
  const measures = {
    computeSeconds,
    queuedSeconds,
    cpuSeconds: (cpu.user + cpu.system) / 1e6,
    peakMemoryBytes: peakMemory(),
  };
  return {
    header: { type: 'reply', id: message.header.id, ...measures, changed: changedParts(original, request) },
    arrays: encodeReply(name, checkReply(name, original, reply, implementation.domain)),
  };
}

/** The seconds for which this thread has waited for a core, or 0 where that is not known. */
function queued(): number {
  try {
    return Number(readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ')[1]) / 1e9;
  } catch {
    return 0;
  }
}

/** On Linux, `maxRSS` starts at the size of the parent process, so it is only the second choice. */
function peakMemory(): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'latin1') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}
