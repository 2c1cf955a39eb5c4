// `--mpi`, against one process.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { randomStream } from '../engine/random.js';
import { norm, range, subtract } from '../engine/vectors.js';
import { peerPython } from '../fixtures/adapters/environments.testkit.js';
import { INSTALLED, ROOT, run, scratch } from '../fixtures/environment.testkit.js';
import { LAUNCHERS } from '../fixtures/launchers.testkit.js';
import { litebird, rows } from '../harness/formats/hdf5.testkit.js';
import { parseNpy, writeNpy } from '../harness/formats/npy.js';

const folder = scratch();
const at = (...path) => join(folder, ...path);
const array = (...path) => parseNpy(readFileSync(at(...path)), 'npy');
const result = (out) => JSON.parse(readFileSync(at(out, 'result.json'), 'utf8'));
const save = (name, scenario) => writeFileSync(at(name), JSON.stringify(scenario));

const PIP_COMMAND = [peerPython('mpi'), '-c', 'from polymap_cmb.command import main; main()'];
const environment = { PYTHONPATH: join(ROOT, 'python'), PATH: folder + delimiter + process.env.PATH };
const alone = (line) => run([...INSTALLED, ...line.split(' ')], { cwd: folder });
const shared = ([, launcher, env], ranks, line, options) =>
  run([...launcher(ranks).split(' '), ...PIP_COMMAND, ...line.split(' ')], {
    cwd: folder,
    ...options,
    env: { ...environment, ...env, ...options?.env },
  });
const [OPEN_MPI, MPICH] = LAUNCHERS;

const everything = {
  nside: 4,
  band: { min: 130, max: 250, bins: 3, unit: 'GHz' },
  antenna: { kind: 'interferometer-2d', baselineMm: 5, envelope: 0.67, cutoff: 0.05 },
  detectors: range(4).map((k) => ({ x: 0.05 * k, y: -0.03 * k, angleDeg: 40 * k })),
  polarization: { halfWavePlate: { stepDeg: 11 } },
  scan: { kind: 'half-sky', samples: 3000 },
  noise: { sigma: 5, weights: 'weights.npy' },
  sky: { kind: 'components', cmb: {}, dust: {} },
  baselines: { samples: 70 },
  interpolation: 'bilinear-gray',
  solveFor: { components: ['cmb', 'dust'] },
  externalMaps: [100, 353].map((frequencyGHz) => ({ frequencyGHz, sigma: frequencyGHz / 50 })),
  solver: { tolerance: 1e-11, noiseDraws: 1 },
};
const drifting = {
  nside: 8,
  band: { min: 0.4, max: 0.6, bins: 3 },
  antenna: { kind: 'interferometer-1d', cutoff: 0.01 },
  detectors: range(3).map((k) => ({ x: 0.05 * k })),
  scan: { kind: 'half-sky', samples: 8192 },
  noise: { sigma: 0.1, oneOverF: { kneeHz: 0.1, sampleRateHz: 10 } },
};
const dataOf = (name) => `${name}.json --tod ${name}/tod.npy --pointing ${name}/pointing.npy`;

/** Both meet a tolerance of 1e-11, at a condition number under 1e5. */
function expectSame(out, other, names = ['maps.npy', 'offsets.npy']) {
  for (const name of names) {
    const [ours, theirs] = [array(out, name), array(other, name)];
    expect(ours.shape).toEqual(theirs.shape);
    expect(norm(subtract(ours.values, theirs.values)) / norm(theirs.values)).toBeLessThan(1e-6);
  }
  // The simulated noise is the same too.
  const figures = ({ fit, mapNoise, flaggedSamples, samples }) => [
    fit.chiSquared,
    fit.degreesOfFreedom,
    ...mapNoise.rms,
    flaggedSamples + 1,
    samples,
  ];
  const expected = figures(result(other));
  expect(figures(result(out)).map((value, i) => value / expected[i])).toEqual(expected.map(() => expect.closeTo(1, 5)));
}

beforeAll(async () => {
  writeFileSync(at('polymap'), `#!/bin/sh\nexec '${INSTALLED.join("' '")}' "$@"\n`, { mode: 0o755 });
  // The last detector is dead.
  const weights = randomStream(1)
    .normals(12_000)
    .map((value, row) => (value < -1 || row >= 9000 ? 0 : Math.exp(value / 2)));
  writeNpy(at('weights.npy'), weights, [4, 3000]);
  for (const [name, scenario] of Object.entries({ everything, drifting })) {
    save(`${name}.json`, scenario);
    await alone(`simulate ${name}.json --out ${name}`);
  }
  expect(await alone(`solve ${dataOf('everything')} --out one`)).toMatchObject({ status: 0 });
});

describe.each(LAUNCHERS)('under %s', (...launcher) => {
  test.each([1, 2, 3, 5])('%i ranks give the maps, offsets and noise of one process', async (ranks) => {
    const out = `${launcher[2].MPI4PY_MPIABI}-${ranks}`;
    const ran = await shared(launcher, ranks, `solve ${dataOf('everything')} --mpi --out ${out}`);
    expect(ran).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Converged[^]*\nReport: .*\n$/) });
    expectSame(out, 'one');
  });

  test('without --mpi, the ranks say what to add, and write nothing', async () => {
    const ran = await shared(launcher, 2, `solve ${dataOf('everything')} --out each`);
    expect([ran.status, existsSync(at('each'))]).toEqual([2, false]);
    expect(ran.stderr).toContain('Add --mpi');
  });
});

describe("a pipeline's files", () => {
  /** A slow tilt, seen by detectors of unequal noise. `flip` spoils the pointing. */
  function observation(samples, seed, flip = 1) {
    const turns = range(samples / 10 + 1).map((i) => {
      const q = randomStream(seed, i).normals(4);
      return [...q].map((part) => part / norm(q));
    });
    const data = range(2).map((k) =>
      [...randomStream(seed, 'tod', k).normals(samples)].map((value) => 1e-6 * (k + seed) * value),
    );
    return litebird(
      {
        pointing_provider_rot_quaternion: {
          ...rows(...turns.map((q) => q.map((part) => flip * part))),
          start_time: 0,
          sampling_rate_hz: 0.1,
        },
        tod: { ...rows(...data), start_time: 0 },
      },
      range(2).map((k) => ({ name: `d${k}`, net_ukrts: k + seed, pol_angle_rad: k })),
    );
  }
  const pencil = {
    nside: 2,
    band: { min: 1, max: 1, bins: 1 },
    antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
  };
  const files = [observation(1000, 1), observation(3000, 2), observation(500, 3)];
  beforeAll(() =>
    save('files.json', { ...pencil, polarization: {}, baselines: { seconds: 60 }, solver: everything.solver }),
  );

  test('of unequal sizes are shared out, and can be split', async () => {
    const line = `solve files.json --observation ${files.join(' ')} --split observations`;
    expect(await alone(`${line} --out files-1`)).toMatchObject({ status: 0 });
    expect(await shared(MPICH, 3, `${line} --mpi --engine reference --out files-3`)).toMatchObject({ status: 0 });
    expectSame('files-3', 'files-1');
    expect(result('files-3').split.pValue).toBeCloseTo(result('files-1').split.pValue, 5);
  });

  test.each(LAUNCHERS)('under %s, one that only the last rank finds bad gives one message', async (...launcher) => {
    const bad = litebird({ rot_quaternion_0000: rows([0, 0, 0, 3]) });
    const ran = await shared(launcher, 3, `solve files.json --observation ${files[1]} ${bad} --mpi --out bad`);
    expect([ran.status, ran.stderr.match(/polymap: .*/g)]).toEqual([2, [expect.stringContaining(bad)]]);
    expect(readdirSync(at('bad'))).toEqual([]);
  });
});

describe('a long solve', () => {
  const endless = {
    ...drifting,
    noise: { sigma: 1e-9 },
    antenna: { kind: 'great-circle', cutoff: 0.01 },
    solver: { maxIterations: 1e9 },
  };
  /** The processes that work on `out`, as [pid, command line, environment]. */
  const processes = (out) =>
    execFileSync('ps', ['-eww', '-o', 'pid=,args='], { encoding: 'utf8' })
      .split('\n')
      .filter((line) => line.endsWith(`--out ${out}`) && !line.includes('mpirun'))
      .map((line) => [Number.parseInt(line), line]);
  const ofRank = (out, rank, program) =>
    processes(out)
      .filter(
        ([pid, line]) =>
          line.includes(program) &&
          new RegExp(`(PMI|WORLD)_RANK=${rank}\0`).test(readFileSync(`/proc/${pid}/environ`, 'latin1')),
      )
      .at(-1)[0];
  async function once(out, act, launcher, ranks, line) {
    const running = shared(launcher, ranks, `${line} --mpi --out ${out}`);
    const isSaved = () =>
      existsSync(at(out, 'tasks')) && readdirSync(at(out, 'tasks')).some((name) => name.endsWith('.state'));
    while (!isSaved()) expect(await Promise.race([running, setTimeout(20)])).toBeUndefined();
    act();
    return running;
  }

  test.each([
    ['its Node', MPICH, 'main.js'],
    ['its Python', OPEN_MPI, 'polymap_cmb'],
  ])('ends when a rank loses %s, and earlier files stay whole', async (_, launcher, program) => {
    const out = `killed-${program}`;
    save('endless.json', endless);
    await alone(`solve ${dataOf('everything')} --out ${out}`);
    const before = readFileSync(at(out, 'maps.npy'));
    const line = `solve ${dataOf('drifting').replace('drifting.json', 'endless.json')}`;
    const ran = await once(out, () => process.kill(ofRank(out, 1, program), 'SIGKILL'), launcher, 2, line);
    expect(ran.status).toBe(137);
    if (program === 'main.js') expect(ran.stderr).toContain('rank 1 ended with status 137');
    await expect.poll(() => processes(out), { timeout: 60_000 }).toEqual([]);
    expect(readFileSync(at(out, 'maps.npy')).equals(before)).toBe(true);
  });

  test('stops on all ranks at a signal to one, and goes on with another number of them', async () => {
    save('slow.json', {
      ...drifting,
      nside: 12,
      scan: { kind: 'half-sky', samples: 32_768 },
      solver: everything.solver,
    });
    await alone('simulate slow.json --out slow');
    const line = `solve ${dataOf('slow')} --no-sky`;
    const stopped = await once(
      'resumed',
      () => process.kill(ofRank('resumed', 1, 'polymap_cmb'), 'SIGTERM'),
      MPICH,
      2,
      line,
    );
    expect([stopped.status, result('resumed').stopReason]).toEqual([130, 'interrupted']);
    const resumed = await shared(OPEN_MPI, 3, `${line} --mpi --resume --out resumed`);
    expect(resumed).toMatchObject({ status: 0, stderr: expect.stringContaining('Going on from the saved state') });
    expect(await alone(`check ${dataOf('slow')} --maps resumed/maps.npy --max-error 0.1 --out checked`)).toMatchObject({
      status: 0,
    });
  });
});

test('check gives the verdict and the error of one process', async () => {
  const { values, shape } = array('one', 'maps.npy');
  writeNpy(
    at('wrong.npy'),
    values.map((value) => 1.05 * value),
    shape,
  );
  for (const [maps, status] of [
    ['one/maps.fits', 0],
    ['wrong.npy', 1],
  ]) {
    const line = `check ${dataOf('everything')} --maps ${maps}`;
    expect(await shared(OPEN_MPI, 3, `${line} --mpi --out check-3`)).toMatchObject({ status });
    expect(await alone(`${line} --out check-1`)).toMatchObject({ status });
    const [ours, theirs] = [result('check-3').error.bounds, result('check-1').error.bounds];
    expect(Math.max(ours[0], theirs[0])).toBeLessThanOrEqual(Math.min(ours[1], theirs[1]) * (1 + 1e-3));
  }
});

test('four ranks solve data that one process refuses for its memory', async () => {
  const detectors = range(8).map((k) => ({ x: 0.01 * k }));
  save('large.json', {
    ...drifting,
    detectors,
    band: { min: 0.5, max: 0.5, bins: 1 },
    scan: { kind: 'full-sky', samples: 100_000 },
    noise: {},
  });
  await alone('simulate large.json --out large');
  const [line, env] = [`solve ${dataOf('large')} --no-sky --out large`, { POLYMAP_MEMORY_GB: '0.05' }];
  const refused = await run([...INSTALLED, ...line.split(' ')], { cwd: folder, env });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('of memory') });
  expect(await shared(MPICH, 4, `${line} --mpi`, { env })).toMatchObject({ status: 0 });
  expect(result('large').ranks.map(({ rows }) => rows)).toEqual(Array(4).fill(200_000));
});

test('--mpi says what to install', async () => {
  const line = `solve ${dataOf('everything')} --mpi`;
  expect(await alone(line)).toMatchObject({ status: 2, stderr: expect.stringContaining('pip install') });
  const without = PIP_COMMAND.with(2, `import sys; sys.modules["mpi4py"] = None; ${PIP_COMMAND[2]}`);
  const ran = await run([...without, ...line.split(' ')], { cwd: folder, env: environment });
  expect(ran).toMatchObject({ status: 2, stderr: expect.stringContaining('pip install mpi4py') });
});
