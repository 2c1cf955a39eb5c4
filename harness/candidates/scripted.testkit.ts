// Small candidates that misbehave to order, and the means to see that none of their processes is left.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { scratch } from '../../fixtures/environment.testkit.js';
import { quoteForShell } from './launch.js';

/** A call that the scripted candidate answers properly, and one at which it runs `onCall`. */
export const GOOD = { nside: 1, theta: Float64Array.of(1, 2), phi: Float64Array.of(3, 4) };
export const BAD = { ...GOOD, nside: 2 };
export const PIXELS = Float64Array.of(5, 7);

/**
 * A Node program that speaks the protocol by itself and has `pixelize`. `atStart` and `onCall` are lines of JavaScript
 * that may return early. It starts two children, one outside its process group, and notes every process id.
 */
export function scripted({ atStart = '', onCall = '', hello = {} } = {}) {
  const folder = scratch();
  const script = join(folder, 'candidate.cjs');
  writeFileSync(
    script,
    `const fs = require('node:fs');
    const children = process.platform === 'linux' ? [false, true] : [false];
    const start = (detached) => require('node:child_process').spawn('sleep', ['600'], { detached, stdio: 'inherit' }).pid;
    const note = (pid) => fs.appendFileSync(__dirname + '/pids', pid + '\\n');
    const leaveGroup = () => children.includes(true) && note(start(true));
    note(process.pid);
    fs.appendFileSync(__dirname + '/starts', '.');
    note(start(false));
    const held = [];
    let buffered = false;
    const write = (data) => (buffered ? held.push(data) : process.stdout.write(data));
    const line = (header) => write('@polymap ' + JSON.stringify(header) + '\\n');
    const array = (values, shape = [values.length], name = 'result') => {
      line({ type: 'array', name, shape });
      write(Buffer.from(values.buffer));
    };
    const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const hang = () => (leaveGroup(), fs.writeFileSync(__dirname + '/hanging', ''), sleep(Infinity));
    const pixels = Float64Array.of(5, 7);
    function answer({ type, id, nside }) {
      if (type === 'hello') {
        ${atStart};
        return line({ type, protocol: 1, name: 'scripted', operations: ['pixelize'], ...${JSON.stringify(hello)} });
      }
      const done = () => line({ type: 'reply', id });
      if (nside === 2) { ${onCall}; }
      array(pixels);
      done();
    }
    process.stdin.on('data', (chunk) => {
      for (const [text] of chunk.toString('latin1').matchAll(/\\{"type":"(hello|pixelize)".*?\\}/g)) answer(JSON.parse(text));
    });
    process.stdin.on('end', () => {
      held.forEach((data) => process.stdout.write(data));
      process.exit(0);
    });`,
  );
  return {
    command: `exec ${quoteForShell(process.execPath)} ${quoteForShell(script)}`,
    untilHanging: () => eventually(() => expect(existsSync(join(folder, 'hanging'))).toBe(true)),
    /** Keeps this thread busy for at least `ms`, and until the candidate has exited. */
    blockUntilExit(ms) {
      const [pid, end] = [parseInt(readFileSync(join(folder, 'pids'), 'utf8')), Date.now() + ms];
      while (Date.now() < end || (isRunning(pid) && Date.now() < end + 30_000));
    },
    restarts: () => readFileSync(join(folder, 'starts')).length - 1,
    expectNoProcess: () => expectNoProcess(join(folder, 'pids')),
  };
}

/** Waits for the end of the processes that a file lists, and of the reapers that watched over them. */
export async function expectNoProcess(file) {
  const pids = readFileSync(file, 'utf8').trim().split(/\s+/).map(Number);
  expect(Math.min(...pids)).toBeGreaterThan(1);
  await eventually(() => expect([...pids, ...reapersOf(pids)].filter(isRunning)).toEqual([]));
}

function eventually(check) {
  return vi.waitFor(check, { timeout: 30_000, interval: 20 });
}

function isRunning(pid) {
  try {
    process.kill(pid, 0);
  } catch {
    return false;
  }
  // A container's first process may never collect the dead.
  return !/\) Z /.test(procFile(pid, 'stat'));
}

function reapersOf(pids) {
  const all = existsSync('/proc') ? readdirSync('/proc').map(Number).filter(Boolean) : [];
  return all.filter((pid) => pids.some((leader) => procFile(pid, 'cmdline').endsWith(`reaper.js\0${leader}\0`)));
}

function procFile(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** The error with which a promise rejects. */
export function failureOf(promise) {
  return promise.then(
    () => expect.unreachable('It should have failed.'),
    (error) => error,
  );
}
