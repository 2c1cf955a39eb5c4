// Every command under what a cluster imposes: full disks, caps on size and address space, and signals.
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { INSTALLED, run, scratch } from '../fixtures/environment.testkit.js';

const cwd = scratch();
const polymap = (args, options) => run([...INSTALLED, ...args], { cwd, ...options });
/** `"$@"` in the script is polymap with its arguments. */
const inShell = (script, args, options) =>
  run(['bash', '-c', script, 'bash', ...INSTALLED, ...args], { cwd, ...options });
const filesIn = (out) =>
  Object.fromEntries(
    readdirSync(out, { recursive: true })
      .filter((name) => statSync(join(out, name)).isFile() && !/^(tasks|parts)\//.test(name))
      .map((name) => [name, readFileSync(join(out, name), 'base64')]),
  );

const DATA = ['tiny.json', '--tod', 'tod.npy', '--pointing', 'pointing.npy'];
const JOBS = {
  simulate: ['simulate', 'tiny.json'],
  solve: ['solve', ...DATA, '--no-sky', '--threads', '2'],
  check: ['check', ...DATA, '--maps', 'maps.npy'],
  colors: ['colors', 'tiny.json'],
  verify: ['verify', '--mutant', 'psi-sign', '--only', 'forward.dense', '--runs', '3', '--shrink-timeout', '0.1'],
  compare: ['compare', '--candidate', 'candidate.ts', '--only', 'forward.dense', '--runs', '1'],
  reproduce: ['reproduce', '--only', 'patterns'],
  bench: ['bench', '--budget', '0.001'],
  nightly: ['nightly', '--history', 'history', '--only', 'bench', '--budget', '0.001'],
};

beforeAll(async () => {
  const scenario = { nside: 2, band: { min: 0.3, max: 0.5, bins: 2 }, antenna: { kind: 'interferometer-1d' } };
  writeFileSync(join(cwd, 'tiny.json'), JSON.stringify(scenario));
  await polymap(['init', 'typescript']);
  for (const job of [JOBS.simulate, JOBS.solve]) expect((await polymap([...job, '--out', '.'])).status).toBe(0);
});

describe('writes', () => {
  /** The disk fills up in the middle of the job's nth file. */
  const FILLING_DISK = `const fs = require('node:fs');
    const [open, write] = [fs.openSync, fs.writeSync];
    let [count, victim, taken] = [0];
    fs.openSync = (path, flag, ...rest) => {
      const file = open(path, flag, ...rest);
      if (flag === 'wx' && path.includes('polymap-draft') && count++ === Number(process.env.NTH)) victim = file;
      return file;
    };
    fs.writeSync = (file, bytes, ...rest) => {
      if (file !== victim) return write(file, bytes, ...rest);
      if (!taken) return (taken = write(file, bytes, 0, 1));
      throw Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' });
    };`;

  test.each(Object.keys(JOBS))('when any file of %s comes up short, the old set stays', async (name) => {
    const [out, preload] = [scratch(), join(cwd, 'filling.cjs')];
    writeFileSync(preload, FILLING_DISK);
    await polymap([...JOBS[name], '--out', out]);
    const before = filesIn(out);
    expect(Object.keys(before)).toEqual(expect.arrayContaining(['result.json', 'index.html']));
    const named = [];
    for (const nth of Object.keys(before).keys()) {
      rmSync(join(cwd, 'history'), { recursive: true, force: true });
      const env = { NODE_OPTIONS: `--require=${preload}`, NTH: String(nth) };
      const { status, stdout, stderr } = await polymap([...JOBS[name], '--out', out], { env });
      expect([status, stdout], stderr).toEqual([2, '']);
      named.push(new RegExp(`polymap: ${out}/(\\S+): cannot be written, because the disk is full`).exec(stderr)[1]);
      expect(filesIn(out)).toEqual(before);
    }
    const withoutDates = (names) => names.map((file) => file.replace(/\d{8}T[\w-]+/, '')).sort();
    expect(withoutDates(named)).toEqual(withoutDates(Object.keys(before)));
  });

  test('under ulimit -f, solve keeps the files that were there', async () => {
    const out = scratch();
    await polymap([...JOBS.solve, '--out', out]);
    const before = filesIn(out);
    const { status, stdout, stderr } = await inShell('ulimit -f 20; "$@"', [...JOBS.solve, '--out', out]);
    expect(stderr).toMatch(/: cannot be written, because .*ulimit -f/);
    expect([status, stdout]).toEqual([2, '']);
    expect(filesIn(out)).toEqual(before);
  });

  test.each([
    ['ulimit -f 1; "$@" >list.txt', /stdout: .*ulimit -f/],
    ['"$@" >/dev/full', /stdout: .*the disk is full/],
  ])('output that is cut short by %s is an error', async (script, message) => {
    const { status, stderr } = await inShell(script, ['verify', '--list']);
    expect(stderr).toMatch(message);
    expect(status).toBe(2);
  });

  test('a slow reader of a pipe gets the whole result, and data may come from one', async () => {
    const args = ['solve', 'tiny.json', '--pointing', 'pointing.npy', '--json', '--out', 'piped'];
    const { stdout } = await inShell('"$@" --tod <(cat tod.npy) | { sleep 3; cat; }', args);
    expect(stdout).toBe(readFileSync(join(cwd, 'piped/result.json'), 'utf8'));
  });
});

describe('caps', () => {
  const capped = (args, options) => inShell('ulimit -v 8000000; "$@"', [...args, '--out', scratch()], options);

  test.each([
    [JOBS.solve],
    [JOBS.check],
    [['verify', '--engine', 'fast', '--runs', '2', '--only', 'solve,estimate', '--height', 'low']],
    [['verify', '--candidate', 'candidate.ts', '--only', 'forward.dense', '--height', 'none']],
    [['bench', '--engines', 'fast', '--sweeps', 'none']],
  ])('%j passes under ulimit -v of 8 GB', async (args) => {
    const { status, stdout, stderr } = await capped(args);
    expect(status, stdout + stderr).toBe(0);
  });

  test('a problem that does not fit is refused, with the cause', async () => {
    const scenario = { nside: 512, band: { min: 0.01, max: 0.02, bins: 12 }, antenna: { kind: 'interferometer-1d' } };
    writeFileSync(join(cwd, 'large.json'), JSON.stringify(scenario));
    const { status, stderr } = await capped(['simulate', 'large.json']);
    expect(stderr).toMatch(/needs about .* \(ulimit -v sets it\)/);
    expect(status).toBe(2);
  });

  test('it runs and draws from a read-only install, with no home and no fonts', async () => {
    const script = `mount --bind -o ro "$ROOT" "$ROOT" && ! touch "$ROOT/probe" 2>/dev/null || exit 99
      for fonts in /usr/share/fonts /etc/fonts; do [ ! -d $fonts ] || mount -t tmpfs none $fonts; done
      HOME=/nonexistent XDG_CACHE_HOME=/nonexistent exec "$@"`;
    const pictures = (out) => readFileSync(join(cwd, out, 'index.html'), 'utf8').match(/data:image\/png[^"]*/g);
    const command = ['unshare', '--mount', 'bash', '-c', script, 'bash', ...INSTALLED, ...JOBS.solve, '--out', 'bare'];
    const { status, stderr } = await run(command, { cwd, env: { ROOT: join(INSTALLED[1], '../../..') } });
    expect(status, stderr).toBe(0);
    expect(pictures('bare')).toEqual(pictures('.'));
  });
});

describe('signals', () => {
  const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

  /** Starts a verify whose candidate hangs, and gives the processes once it does. `first` runs in the working process. */
  async function hanging(first = '') {
    const out = scratch();
    const [marker, preload] = ['pids', 'first.cjs'].map((name) => join(out, name));
    writeFileSync(
      preload,
      `if (process.env.POLYMAP_SUPERVISED) { const marker = ${JSON.stringify(marker)}; ${first} }`,
    );
    const candidate = `echo $$ $PPID >${marker}.new; mv ${marker}.new ${marker}; exec sleep 600`;
    const state = {};
    const ended = run([...INSTALLED, 'verify', '--candidate', candidate, '--start-timeout', '600', '--out', out], {
      env: { NODE_OPTIONS: `--require=${preload}` },
      onSpawn: (child) => (state.child = child),
      onStderr: (text) => (state.stderr = text),
    });
    await vi.waitUntil(() => existsSync(marker), { timeout: 120_000 });
    const pids = readFileSync(marker, 'utf8').trim().split(' ');
    const noneLeft = () => vi.waitUntil(() => !pids.some(isAlive), { timeout: 60_000 });
    return { state, ended, noneLeft };
  }

  test.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGKILL'])('%s leaves no process behind', async (signal) => {
    const { state, ended, noneLeft } = await hanging();
    state.child.kill(signal);
    expect((await ended).status).toBe(signal === 'SIGKILL' ? null : 130);
    await noneLeft();
  });

  test('a step that never pauses is not silent, and is ended by a signal all the same', async () => {
    const block = `setInterval(() => require('node:fs').existsSync(marker) &&
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0), 20).unref();`;
    const { state, ended, noneLeft } = await hanging(block);
    await vi.waitUntil(() => state.stderr?.includes('still working'), { timeout: 120_000 });
    state.child.kill('SIGTERM');
    expect(await ended).toMatchObject({ status: 130, stderr: expect.stringContaining('in the middle of a step') });
    await noneLeft();
  });

  test('when the login drops, what is finished is written though nobody reads the progress', async () => {
    const out = scratch();
    const { status } = await polymap(['verify', '--runs', '100', '--out', out], {
      onStderr(text, child) {
        if (!/^(?!Starting)./m.test(text)) return;
        child.stdout.destroy();
        child.stderr.destroy();
        child.kill('SIGHUP');
      },
    });
    expect(status).toBe(130);
    expect(JSON.parse(readFileSync(join(out, 'result.json'), 'utf8')).interrupted).toBe(true);
  });
});

test.each([22, 24])('a short verify and a solve pass on Node %i', async (version) => {
  const folder = scratch();
  const prefix = join(folder, 'node');
  const installed = await run(['micromamba', 'create', '-yq', '-p', prefix, '-c', 'conda-forge', `nodejs=${version}`]);
  expect(installed.status, installed.stderr).toBe(0);
  const node = join(prefix, 'bin/node');
  expect((await run([node, '--version'])).stdout).toMatch(`v${version}.`);
  for (const job of [['verify', '--engine', 'fast', '--runs', '2', '--height', 'none'], JOBS.solve]) {
    const { status, stdout, stderr } = await run([node, INSTALLED[1], ...job, '--out', folder], { cwd });
    expect(status, stdout + stderr).toBe(0);
  }
});
