import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { INSTALLED, POLYMAP, polymap, ROOT, scratch } from '../../../fixtures/environment.testkit.js';
import { startCluster } from './cluster.testkit.js';

const PATIENCE = { timeout: 120_000, interval: 100 };

let cluster;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster?.stop());

/**
 * Makes the first task hang once its process is up, and gives that task's job. A job that merely shows as RUNNING may
 * outlive scancel: Slurm does not signal a task that it is still launching, and a short one may be done by then.
 */
function firstTaskHangs(before = '') {
  const folder = scratch();
  const [preload, marker] = ['hang.cjs', 'job'].map((name) => join(folder, name));
  writeFileSync(
    preload,
    `const { existsSync, writeFileSync } = require('node:fs');
    const marker = ${JSON.stringify(marker)};
    if (!existsSync(marker)) {
      ${before}
      writeFileSync(marker, process.env.SLURM_ARRAY_JOB_ID + '_' + process.env.SLURM_ARRAY_TASK_ID);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    }`,
  );
  return {
    flag: `--sbatch=--export=ALL,NODE_OPTIONS=--require=${preload}`,
    job: () => vi.waitUntil(() => existsSync(marker) && readFileSync(marker, 'utf8'), PATIENCE),
  };
}

test('noise realizations on Slurm, with one task killed, give the local result', async () => {
  const noise = ['reproduce', '--only', 'noise', '--threads', '1', '--json', '--out'];
  const [out, hanging] = [join(scratch(), "it's $HOME 100%j"), firstTaskHangs()];
  const running = cluster.run([...INSTALLED, ...noise, out, '--executor', 'slurm', hanging.flag]);
  const victim = await hanging.job();
  await cluster.run(['scancel', victim]);
  const [there, here] = [await running, await polymap([...noise, scratch()])];

  expect(there.stderr).toMatch(new RegExp(`job ${victim}\\b.*was tried again`));
  expect([there.status, here.status]).toEqual([0, 0]);
  const [onSlurm, local] = [there, here].map(({ stdout }) => JSON.parse(stdout));
  const spectra = local.figures.find(({ id }) => id === 'figure-12').charts[0];
  expect(spectra.series[0].points[0].y).toBeGreaterThan(0);
  expect(onSlurm.figures).toEqual(local.figures);
  expect(onSlurm.claims).toEqual(local.claims);
});

test('Ctrl-C cancels the array, and --resume does only what is left', async () => {
  const out = scratch();
  const bench = ['bench', '--engines=fast', '--sweeps=none', '--executor=slurm', '--jobs=1', '--out', out];
  const submitted = async () => new Set(await cluster.queue('--states=all'));
  const before = await submitted();
  const interrupted = cluster.run([...INSTALLED, ...bench]);
  await vi.waitUntil(async () => (await cluster.queue('--states=RUNNING')).some((id) => id.endsWith('_1')), PATIENCE);
  // The task folder is named after the process that owns it.
  const script = (await cluster.run(['squeue', '--noheader', '--format=%o'])).stdout;
  process.kill(Number(/run-(\d+)-/.exec(script)[1]), 'SIGINT');
  expect((await interrupted).status).toBe(130);
  expect(await cluster.queue('--states=PENDING,RUNNING')).toEqual([]);

  const first = await submitted();
  expect((await cluster.run([...INSTALLED, ...bench, '--resume'])).status).toBe(0);
  expect(first.size - before.size).toBe(3);
  expect([1, 2]).toContain((await submitted()).size - first.size);
  const { cells } = JSON.parse(readFileSync(join(out, 'result.json'), 'utf8'));
  expect(cells.map(({ status }) => status)).toEqual(['measured']);
});

test('after kill -9, reproduce --resume cancels the array that was left', async () => {
  const hanging = firstTaskHangs();
  const command = [...INSTALLED, 'reproduce', '--only=patterns', '--executor=slurm', '--out', scratch(), hanging.flag];
  const killed = cluster.run(command);
  const job = await hanging.job();
  const script = (await cluster.run(['squeue', '--noheader', `--jobs=${job}`, '--format=%o'])).stdout;
  process.kill(Number(/run-(\d+)-/.exec(script)[1]), 'SIGKILL');
  await killed;
  expect(await cluster.queue('--states=RUNNING')).toEqual([job]);
  expect((await cluster.run([...command, '--resume'])).status).toBe(0);
  expect(await cluster.queue('--states=CANCELLED')).toContain(job);
});

test("sbatch's refusal is passed on as bad usage", async () => {
  const flags = ['--executor=slurm', '--sbatch=--partition=nowhere', '--out', scratch()];
  const { status, stderr } = await cluster.run([...INSTALLED, 'bench', ...flags]);
  expect(stderr).toMatch(/^polymap: sbatch failed: .*invalid partition/m);
  expect(status).toBe(2);
});

/** Programs that stand before Slurm's own on the PATH, and then run them with what is left of the arguments. */
function wrappers(scripts) {
  const folder = scratch();
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(folder, name), `#!/bin/bash\nreal=/usr/bin/${name}\n${script}\n`, { mode: 0o755 });
  return { PATH: `${folder}:${process.env.PATH}` };
}

const patterns = (...flags) => [
  ...INSTALLED,
  'reproduce',
  '--only=patterns',
  '--executor=slurm',
  '--out',
  scratch(),
  ...flags,
];

test('30 tasks finish where arrays hold 10, and where results appear late and statuses empty', async () => {
  // Each task's result appears here only some seconds after its job has left the queue, as it may over NFS.
  const folder = scratch();
  const preload = join(folder, 'late.cjs');
  writeFileSync(
    preload,
    `const fs = require('node:fs');
    const [read, exists, firstSeen] = [fs.readFileSync, fs.existsSync, new Map()];
    const hidden = (path) => {
      if (!/(tasks.[0-9a-f]{24}.json|status)$/.test(path) || !exists(path)) return false;
      if (!firstSeen.has(path)) firstSeen.set(path, Date.now());
      return Date.now() - firstSeen.get(path) < 3000;
    };
    fs.readFileSync = (path, ...rest) => (hidden(path) ? '' : read(path, ...rest));
    require('node:module').syncBuiltinESMExports();`,
  );
  const url = (path) => JSON.stringify(pathToFileURL(join(ROOT, 'harness/tasks', path)).href);
  const script = `import { mapTasks } from ${url('tasks.ts')};
    import { slurmExecutor } from ${url('slurm/executor.ts')};
    import { scriptedTask } from ${url('scripted-task.testkit.ts')};
    const inputs = Array.from({ length: 30 }, (_, value) => ({ value }));
    const options = { executor: slurmExecutor(), folder: 'tasks', retries: 0 };
    console.log(JSON.stringify(await mapTasks(scriptedTask, inputs, options)));`;
  const command = [...POLYMAP.slice(0, -1), '--require', preload, '--input-type=module', '-e', script];
  const { stdout, stderr } = await cluster.run(command, { cwd: folder });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual(Array.from({ length: 30 }, (_, value) => value ** 2));
});

// A second cluster would need slurmdbd, so the wrappers play its part: they refuse a call that does not name it.
test('the cluster that sbatch names is watched, and SBATCH_WAIT does not hold us up', async () => {
  const named = '[ "$1" = --clusters=far ] || exit 1; shift; echo "CLUSTER: far"; exec $real "$@"';
  const env = wrappers({ sbatch: 'echo "$($real "$@");far"', squeue: named, scancel: named });
  const hanging = firstTaskHangs();
  let child;
  const running = cluster.run(patterns(hanging.flag), {
    env: { ...env, SBATCH_WAIT: '1' },
    onStderr: (_, process) => (child = process),
  });
  const job = await hanging.job();
  await vi.waitUntil(() => child, PATIENCE);
  child.kill('SIGTERM');
  expect((await running).status).toBe(130);
  await vi.waitUntil(async () => (await cluster.queue('--states=CANCELLED')).includes(job), PATIENCE);
});

test('a task asks for cores, memory and time; at the time limit the flag is named, and it is not tried again', async () => {
  const hanging = firstTaskHangs();
  const running = cluster.run(patterns(hanging.flag));
  const job = await hanging.job();
  const asked = await cluster.run(['squeue', '--noheader', `--jobs=${job}`, '--format=%c %m %l']);
  expect(asked.stdout.trim()).toBe('1 1431M 20:00');
  await cluster.run(['scontrol', 'update', `JobId=${job}`, 'EndTime=now+1']);
  const { status, stdout, stderr } = await running;
  expect(status).toBe(1);
  expect(stderr).not.toContain('tried again');
  expect(readFileSync(/^Report: (.*)$/m.exec(stdout)[1], 'utf8')).toMatch(/time limit: .*--sbatch=--time=/);
});

test('out of memory, the flag is named', async () => {
  const hanging = firstTaskHangs('globalThis.held = Buffer.alloc(4e8, 1);');
  const { stdout } = await cluster.run(patterns(hanging.flag, '--sbatch=--mem=200M', '--json'));
  expect(JSON.parse(stdout).problems).toEqual([expect.stringMatching(/ran out of memory: .*--sbatch=--mem=/)]);
});

test('a preempted task is said to be, and is tried again', async () => {
  const hanging = firstTaskHangs();
  const running = cluster.run(patterns(hanging.flag));
  await hanging.job();
  await cluster.run(['sbatch', '--partition=urgent', '-c2', '--mem=100M', '--output=/dev/null', '--wrap=true']);
  const { status, stderr } = await running;
  expect(stderr).toMatch(/was preempted: .*was tried again/s);
  expect(status).toBe(0);
});

test("what a partition cannot grant gives way to the site's defaults", async () => {
  const { status, stderr } = await cluster.run(patterns('--sbatch=--partition=short'));
  expect(stderr).toMatch(/Slurm does not grant .*--time=20/);
  expect(status).toBe(0);
});

test('a job that can never start is cancelled, with the reason', async () => {
  const { status, stderr } = await cluster.run(patterns('--sbatch=--nodes=2'));
  expect(stderr).toMatch(/^polymap: Slurm would never start job \d+ \(PartitionNodeLimit\)/m);
  expect(status).toBe(2);
  expect(await cluster.queue('--states=PENDING')).toEqual([]);
});

test('SBATCH_CPUS_PER_TASK gives a task its cores', async () => {
  const before = await cluster.queue('--states=all');
  expect((await cluster.run(patterns(), { env: { SBATCH_CPUS_PER_TASK: '2' } })).status).toBe(0);
  const [job] = (await cluster.queue('--states=all')).filter((id) => !before.includes(id));
  expect(await cluster.queue('--states=all', `--jobs=${job}`, '--format=%c')).toEqual(['2']);
});

test('threads are not timed on fewer cores than they need', async () => {
  const flags = ['--engines=fast', '--sweeps=threads', '--threads=4', '--executor=slurm', '--out', scratch()];
  const { status, stderr } = await cluster.run([...INSTALLED, 'bench', ...flags]);
  expect(stderr).toMatch(/^polymap: (sbatch failed|Slurm would never start)/m);
  expect(status).toBe(2);
});
