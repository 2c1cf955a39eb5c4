// Candidates on two ranks of this machine.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { peerPython } from '../../fixtures/adapters/environments.testkit.js';
import { polymap, ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { LAUNCHERS } from '../../fixtures/launchers.testkit.js';
import { verify } from '../../properties/verify.js';
import { quoteForShell } from './launch.js';
import { loadCandidate } from './load.js';
import { observation, signal } from './requests.testkit.js';
import { expectNoProcess, failureOf, GOOD, PIXELS } from './scripted.testkit.js';

const RANKS = `import os, sys, threading, time
import numpy as np
from mpi4py import MPI
import polymap_client

comm = MPI.COMM_WORLD
with open("pids", "a") as pids:
    print(os.getpid(), file=pids)

class Mine:
    def pixelize(self, nside, theta, phi):
        if comm.rank == 1:
            os.write(1, b'@polymap {"type":"reply","id":0}\\n' * 2000)
            if nside in (2, 3):
                return 1 // 0
            if nside == 4:
                raise polymap_client.Unsupported("not 4")
            if nside == 5:
                phi[:] = 0
            if nside == 6:
                sys.exit(3)
        if nside in (3, 6):
            comm.Barrier()
        return [5, 7] if comm.rank == 0 else None

    def forward(self, observation, signal):
        return comm.allreduce(observation.pointing[:, 2] * (1 + comm.rank))

polymap_client.serve(Mine(), comm=comm if len(sys.argv) == 1 else None)
`;

describe.each(LAUNCHERS)('under %s', (_, launcher, env) => {
  const command = (script) => `${launcher(2)} ${quoteForShell(peerPython('mpi'))} ${script}`;

  async function withRanks(script, use) {
    const cwd = scratch();
    writeFileSync(join(cwd, 'mine.py'), RANKS);
    const loading = loadCandidate(command(script), { cwd, env });
    try {
      await use(loading);
    } finally {
      await loading.then(
        ({ close }) => close(),
        () => undefined,
      );
    }
    await expectNoProcess(join(cwd, 'pids'));
  }

  test('a binner with masks passes', async () => {
    const binner = await loadCandidate(command('fixtures/adapters/numpy_binner.py --mpi'), { cwd: ROOT, env });
    const { verdict, properties } = await verify(binner, { runs: 3, height: 'low' }).finally(binner.close);
    expect(verdict).toBe('passed');
    expect(properties.filter(({ status }) => status === 'passed').length).toBeGreaterThanOrEqual(8);
  });

  test('every rank gets each call, whatever its size and whatever they print', () =>
    withRanks('mine.py', async (loading) => {
      const candidate = await loading;
      for (let i = 0; i < 20; i++) expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
      const pointing = new Float64Array(3 * 1_100_000).map((_, i) => i);
      const data = await candidate.forward({ observation: { ...observation, pointing }, signal });
      expect([data.length, data.every((value, t) => value === 3 * (3 * t + 2))]).toEqual([1_100_000, true]);
    }));

  test('what goes wrong on rank 1 is reported with its rank', () =>
    withRanks('mine.py', async (loading) => {
      const candidate = await loading;
      const at = (nside) => failureOf(candidate.pixelize({ ...GOOD, nside }));
      const traceback = expect.stringMatching(/mine.py", line \d+, in pixelize/);
      expect(await at(2)).toMatchObject({
        kind: 'raised',
        message: expect.stringMatching(/rank 1: ZeroDivisionError/),
        stderr: traceback,
      });
      expect(await at(4)).toMatchObject({ kind: 'unsupported', message: 'rank 1: not 4' });
      await candidate.pixelize({ ...GOOD, nside: 5 });
      expect(candidate.changedInputs()).toEqual(['phi']);
      // In these two, rank 0 waits in a barrier that rank 1 never reaches.
      expect(await at(3)).toMatchObject({
        kind: 'crashed',
        message: expect.stringMatching(/rank 1 raised ZeroDivisionError/),
        stderr: traceback,
      });
      expect(await at(6)).toMatchObject({
        kind: 'crashed',
        message: expect.stringMatching(/rank 1 raised SystemExit/),
      });
      expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    }));

  test('without a communicator, the error says what to do', () =>
    withRanks('mine.py alone', async (loading) => {
      const error = await failureOf(loading.then((candidate) => candidate.forward({ observation, signal })));
      expect(error).toMatchObject({
        kind: 'unavailable',
        message: expect.stringContaining('serve(candidate, comm=MPI.COMM_WORLD)'),
      });
    }));
});

test('--ranks names the counts at which a binner loses samples', async () => {
  const [[, launcher, env]] = LAUNCHERS;
  const [cwd, binner] = [scratch(), readFileSync(join(ROOT, 'fixtures/adapters/numpy_binner.py'), 'utf8')];
  writeFileSync(
    join(cwd, 'mine.py'),
    binner.replace('mine[comm.rank::comm.size]', 'mine[comm.rank::2**(comm.size - 1)]'),
  );
  const candidate = `${launcher('{ranks}')} ${quoteForShell(peerPython('mpi'))} mine.py --mpi`;
  const flags = ['--ranks', '1,2,3', '--only', 'solve.dense', '--runs', '3', '--shrink-timeout', '0.1'];
  const { status, stdout } = await polymap(['verify', '--candidate', candidate, ...flags, '--json'], { cwd, env });
  const verdicts = JSON.parse(stdout).implementations.map((run) => `${run.implementation.name} ${run.verdict}`);
  expect(verdicts).toEqual(['Binner on 1 rank passed', 'Binner on 2 ranks passed', 'Binner on 3 ranks failed']);
  expect(status).toBe(1);
});
