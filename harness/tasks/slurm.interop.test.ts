import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { POLYMAP, polymap, scratch } from '../../fixtures/environment.testkit.js';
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
function firstTaskHangs() {
  const folder = scratch();
  const [preload, marker] = ['hang.cjs', 'job'].map((name) => join(folder, name));
  writeFileSync(
    preload,
    `const { existsSync, writeFileSync } = require('node:fs');
    const marker = ${JSON.stringify(marker)};
    if (!existsSync(marker)) {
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
  const running = cluster.run([...POLYMAP, ...noise, out, '--executor', 'slurm', hanging.flag]);
  const victim = await hanging.job();
  await cluster.run(['scancel', victim]);
  const [there, here] = [await running, await polymap([...noise, scratch()])];

  expect(there.stderr).toMatch(new RegExp(`job ${victim}\\b.*was tried again`));
  expect([there.status, here.status]).toEqual([0, 0]);
  const [onSlurm, local] = [there, here].map(({ stdout }) => JSON.parse(stdout));
  const spectra = local.figures.flatMap(({ charts }) => charts).find(({ title }) => title === 'Noise power');
  expect(spectra.series[0].points[0].y).toBeGreaterThan(0);
  expect(onSlurm.figures).toEqual(local.figures);
  expect(onSlurm.claims).toEqual(local.claims);
});

test('Ctrl-C cancels the array, and --resume does only what is left', async () => {
  const out = scratch();
  const bench = ['bench', '--engines=fast', '--sweeps=none', '--executor=slurm', '--jobs=1', '--out', out];
  const submitted = async () => new Set(await cluster.queue('--states=all'));
  const before = await submitted();
  const interrupted = cluster.run([...POLYMAP, ...bench]);
  await vi.waitUntil(async () => (await cluster.queue('--states=RUNNING')).some((id) => id.endsWith('_1')), PATIENCE);
  // The task folder is named after the process that owns it.
  const script = (await cluster.run(['squeue', '--noheader', '--format=%o'])).stdout;
  process.kill(Number(/run-(\d+)-/.exec(script)[1]), 'SIGINT');
  expect((await interrupted).status).toBe(130);
  expect(await cluster.queue('--states=PENDING,RUNNING')).toEqual([]);

  const first = await submitted();
  expect((await cluster.run([...POLYMAP, ...bench, '--resume'])).status).toBe(0);
  expect(first.size - before.size).toBe(3);
  expect([1, 2]).toContain((await submitted()).size - first.size);
  const { cells } = JSON.parse(readFileSync(join(out, 'result.json'), 'utf8'));
  expect(cells.map(({ status }) => status)).toEqual(['measured']);
});

test('after kill -9, reproduce --resume cancels the array that was left', async () => {
  const hanging = firstTaskHangs();
  const command = [...POLYMAP, 'reproduce', '--only=patterns', '--executor=slurm', '--out', scratch(), hanging.flag];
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
  const { status, stderr } = await cluster.run([...POLYMAP, 'bench', ...flags]);
  expect(stderr).toMatch(/^polymap: sbatch failed: .*invalid partition/m);
  expect(status).toBe(2);
});
