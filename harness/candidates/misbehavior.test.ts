import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { POLYMAP, scratch } from '../../fixtures/environment.testkit.js';
import { CandidateError } from './errors.js';
import { loadCandidate } from './load.js';
import { BAD, expectNoProcess, failureOf, GOOD, PIXELS, scripted } from './scripted.testkit.js';

/** Lends a scripted candidate to `work`, and then sees that closing it leaves no process. */
async function withScripted(script, options, work) {
  const program = scripted(script);
  const candidate = await loadCandidate(program.command, options);
  try {
    await work(candidate, program);
  } finally {
    await candidate.close();
  }
  await program.expectNoProcess();
}

describe.concurrent('output is no failure', () => {
  test.each([
    ['lines on stdout', 'write("iteration 1\\n{\\"type\\":\\"reply\\"}\\n")', 'iteration 1'],
    ['text on stdout with no newline', 'write("50% @poly")', '50% @poly'],
    ['binary on stdout', 'write(Buffer.from([255, 0, 254, 111, 107]))', 'ok'],
    ['a flood on stdout', 'write("x".repeat(2e7) + "end")', 'xend'],
    ['a warning on stderr', 'console.error("\\x1b[31mWarning:\\x1b[0m <old>")', 'Warning: <old>'],
    ['a flood on stderr', 'process.stderr.write("y".repeat(2e7) + "end")', 'y'.repeat(100)],
  ])('%s', (_, print, seen) =>
    withScripted({ atStart: print, onCall: print }, {}, async (candidate, program) => {
      expect(await candidate.pixelize(BAD)).toEqual(PIXELS);
      expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
      await candidate.close();
      const { stderr } = await failureOf(candidate.pixelize(GOOD));
      expect(stderr).toContain(seen);
      expect(stderr.length).toBeLessThanOrEqual(4000);
      expect(program.restarts()).toBe(0);
    }),
  );
});

describe.concurrent('a failed call has a clear error, and the next call works', () => {
  const late = 'sleep(3000); array(Float64Array.of(0, 0)); return done()';
  const interrupted = `line({ type: 'array', name: 'result', shape: [2] }); write('oops'); write(Buffer.from(pixels.buffer))`;
  test.each([
    ['an error', 'return line({ type: "error", id, message: "no luck" })', 'raised', /^pixelize raised .*no luck/, 0],
    ['a wrong shape', 'array(Float64Array.of(1)); return done()', 'bad-reply', /shape \(1\), but .* \(2\)/, 0],
    ['too many values', 'array(new Float64Array(1e5)); return done()', 'bad-reply', /shape \(100000\), but/, 0],
    ['no array', 'array(pixels, [2], "pixels"); return done()', 'bad-reply', /"result" is missing/, 0],
    ['NaN', 'array(Float64Array.of(1, NaN)); return done()', 'bad-reply', /result\[1\] is NaN, but/, 0],
    ['infinity', 'array(Float64Array.of(-1 / 0, 1)); return done()', 'bad-reply', /result\[0\] is -Infinity/, 0],
    ['float32 values', 'array(Float32Array.of(5, 7)); return done()', 'bad-reply', /16 bytes.*float64/, 1],
    ['text among the values', `${interrupted}; return done()`, 'bad-reply', /print nothing else inside/, 1],
    ['an absurd shape', 'array(pixels, [1e9, 1e9]); return done()', 'bad-reply', /must be exactly/, 1],
    ['a line that is not JSON', 'return write("@polymap {type: reply}\\n")', 'bad-reply', /not a JSON object/, 1],
    ['the id of another call', 'id += 1', 'bad-reply', /has id 3, but the call had id 2/, 1],
    ['an exit', 'process.exit(3)', 'crashed', /exited with status 3 during pixelize/, 1],
    ['a crash inside a reply', 'array(pixels, [3]); process.exit(1)', 'crashed', /exited with status 1/, 1],
    ['a kill', 'process.kill(process.pid, "SIGKILL")', 'crashed', /killed by SIGKILL.*memory/, 1],
    ['a hang', 'hang()', 'timeout', /did not finish pixelize within 2 s.*hangs/, 1],
    ['a hang that ignores SIGTERM', 'process.on("SIGTERM", () => {}); hang()', 'timeout', /within 2 s/, 1],
    ['a late reply', late, 'timeout', /within 2 s.*longer time limit/, 1],
    ['half a reply', 'return array(Float64Array.of(5), [2])', 'timeout', /after 8 of the 16 bytes.*flush/, 1],
    ['no closing line', 'return array(pixels)', 'timeout', /no closing line/, 1],
  ])('%s', (_, misdeed, kind, message, restarts) =>
    withScripted(
      { onCall: `console.error("last words"); ${misdeed}` },
      kind === 'timeout' ? { callTimeoutSeconds: 2 } : {},
      async (candidate, program) => {
        await candidate.pixelize(GOOD);
        const error = await failureOf(candidate.pixelize(BAD));
        expect(error).toBeInstanceOf(CandidateError);
        expect(error).toMatchObject({ kind, message: expect.stringMatching(message) });
        expect(error.stderr).toContain('last words');
        expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
        expect(program.restarts()).toBe(restarts);
      },
    ),
  );

  test('a reply that is not flushed', () =>
    withScripted({ onCall: 'buffered = true' }, { callTimeoutSeconds: 0.5 }, async (candidate) => {
      const error = await failureOf(candidate.pixelize(BAD));
      expect(error).toMatchObject({ kind: 'timeout', message: expect.stringContaining('forgot to flush') });
    }));

  test('a reply that is just too late is not blamed on flushing', () =>
    withScripted({ onCall: 'sleep(1000)' }, { callTimeoutSeconds: 0.3 }, async (candidate) => {
      const error = await failureOf(candidate.pixelize(BAD));
      expect(error).toMatchObject({ kind: 'timeout', message: expect.stringMatching(/longer time limit\.$/) });
    }));

  test('a second answer is never taken for that of the next call', () =>
    withScripted({ onCall: 'array(pixels); done()' }, {}, async (candidate) => {
      await candidate.pixelize(BAD);
      expect(await failureOf(candidate.pixelize(GOOD))).toMatchObject({ kind: 'bad-reply' });
      expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    }));
});

test('a crash is not taken for a hang when the time limit passes while polymap clears up', () =>
  withScripted({ onCall: 'process.exit(3)' }, { callTimeoutSeconds: 0.2 }, async (candidate, program) => {
    const pending = failureOf(candidate.pixelize(BAD));
    await setImmediate();
    program.blockUntilExit(300);
    expect(await pending).toMatchObject({ kind: 'crashed', message: expect.stringContaining('status 3') });
  }));

describe.concurrent('a candidate that does not start is unavailable', () => {
  test.each([
    ['a crash', { atStart: 'throw new Error("no such module")' }, /status 1 during start-up.*Error: no such module/],
    ['a later version', { hello: { protocol: 2 } }, /speaks version 2, but this polymap speaks 1/],
    ['no known operation', { hello: { operations: ['Solve'] } }, /none of the operations pixelize, /],
    ['a wrong declaration', { hello: { precision: 'double' } }, /"precision" is wrong.*float64/],
  ])('%s', async (_, script, message) => {
    const program = scripted(script);
    const error = await failureOf(loadCandidate(program.command));
    expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(message) });
    await program.expectNoProcess();
  });

  const hello = `echo '@polymap {"type":"hello","protocol":1,"name":"x","operations":["solve"]}'`;
  test.each([
    ['a hang at import', 'wait', 1, /did not finish start-up within 1 s.*hangs.*importing/],
    ['a hello that is not flushed', `cat > /dev/null; ${hello}`, 1, /start-up within 1 s.*forgot to flush/],
    ['an unknown command', 'polymap-no-such-program', Infinity, /status 127.*The command was not found/],
  ])('%s', async (_, command, startTimeoutSeconds, message) => {
    const cwd = scratch();
    const start = 'sleep 600 & echo $$ $! > pids; echo importing >&2';
    const error = await failureOf(loadCandidate(`${start}; ${command}`, { cwd, startTimeoutSeconds }));
    expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(message) });
    expect(error.stderr).toContain('importing');
    await expectNoProcess(join(cwd, 'pids'));
  });

  test('bad options are refused', async () => {
    await expect(loadCandidate(' ')).rejects.toThrow(/is empty/);
    await expect(loadCandidate('true', { cwd: join(scratch(), 'gone') })).rejects.toThrow(/gone does not exist/);
    await expect(loadCandidate('true', { callTimeoutSeconds: NaN })).rejects.toThrow(/callTimeoutSeconds is NaN/);
  });
});

describe.concurrent('limits', () => {
  test('restarts are bounded', () =>
    withScripted({ onCall: 'process.exit(9)' }, { maxRestarts: 2 }, async (candidate, program) => {
      for (let i = 0; i < 3; i++) expect(await failureOf(candidate.pixelize(BAD))).toMatchObject({ kind: 'crashed' });
      const error = await failureOf(candidate.pixelize(GOOD));
      expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(/2 restarts.*status 9/) });
      expect(program.restarts()).toBe(2);
      await program.expectNoProcess();
    }));

  test('a deadline cuts a call short, and uses up no restart', () =>
    withScripted({ onCall: 'hang()' }, { maxRestarts: 0, callTimeoutSeconds: Infinity }, async (candidate) => {
      candidate.setDeadline(Date.now() + 300);
      expect((await failureOf(candidate.pixelize(BAD))).kind).toBe('timeout');
      expect((await failureOf(candidate.pixelize(GOOD))).message).toMatch(/No time was left/);
      candidate.setDeadline(Date.now() + 2);
      expect((await failureOf(candidate.pixelize(BAD))).kind).toBe('timeout');
      candidate.setDeadline(undefined);
      expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    }));

  test('calls that overlap wait their turn', () =>
    withScripted({ onCall: 'process.exit(1)' }, {}, async (candidate) => {
      const results = await Promise.allSettled([GOOD, BAD, GOOD].map(candidate.pixelize));
      expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
    }));

  test('close ends a pending call', () =>
    withScripted({ onCall: 'hang()' }, { callTimeoutSeconds: Infinity }, async (candidate, program) => {
      const pending = [BAD, GOOD].map((request) => failureOf(candidate.pixelize(request)));
      await program.untilHanging();
      await candidate.close();
      for (const error of await Promise.all(pending)) expect(error).toMatchObject({ kind: 'unavailable' });
    }));

  test('close kills a candidate that does not exit', () =>
    withScripted({ atStart: 'process.stdin.removeAllListeners("end"); leaveGroup()' }, {}, () => undefined));

  test('an abort ends start-up', async () => {
    const [program, controller] = [scripted({ atStart: 'hang()' }), new AbortController()];
    const pending = failureOf(loadCandidate(program.command, { abort: controller.signal }));
    await program.untilHanging();
    controller.abort();
    expect(await pending).toMatchObject({ kind: 'unavailable', message: 'The candidate was closed.' });
    await program.expectNoProcess();
  });
});

describe.concurrent('no process outlives polymap', () => {
  function host(command, rest) {
    const script = join(scratch(), 'host.mjs');
    const load = JSON.stringify(new URL('./load.ts', import.meta.url).href);
    writeFileSync(script, `const candidate = await (await import(${load})).loadCandidate(process.argv[2]); ${rest}`);
    const child = spawn(POLYMAP[0], [...POLYMAP.slice(1, -1), script, command], { detached: true, stdio: 'ignore' });
    return { child, exit: once(child, 'exit') };
  }

  test.each(['SIGKILL', 'SIGINT'])('when its process group gets %s', async (signal) => {
    const program = scripted({ onCall: 'hang()' });
    const { child, exit } = host(
      program.command,
      'const a = new Float64Array(2); await candidate.pixelize({ nside: 2, theta: a, phi: a });',
    );
    await program.untilHanging();
    process.kill(-child.pid, signal);
    expect(await exit).toEqual([null, signal]);
    await program.expectNoProcess();
  });

  test('when it ends without closing the candidate', async () => {
    const program = scripted({ atStart: 'process.stdin.removeAllListeners("end")' });
    expect(await host(program.command, '').exit).toEqual([0, null]);
    await program.expectNoProcess();
  });
});
