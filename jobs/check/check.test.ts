import { beforeAll, describe, expect, test } from 'vitest';
import { inverseOf } from '../../analytic/oracle.js';
import { reference } from '../../engine/engine-implementation.js';
import { fastEngine } from '../../engine/fast/engine.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { SLIPS } from '../../properties/diagnosis/slips.js';
import { mutants } from '../../properties/mutants/score.js';
import { wellSeen } from '../coverage.js';
import { simulate } from '../simulate/simulate.js';
import { checkMaps } from './check.js';

const stop = { tolerance: 1e-10, maxIterations: 5000 };
const peaks = [1, 1.6].map((size) => [
  { x: 0.1, y: 0, weight: 0.5 },
  { x: 0.5 * size, y: 0.2 * size, weight: 0.3 },
  { x: -0.2 * size, y: 0.6 * size, weight: 0.2 },
]);
const scenario = {
  nside: 2,
  band: { min: 1, max: 1.6, bins: 2 },
  antenna: { kind: 'peaks', peaks },
  noise: { sigma: 0.05 },
  solver: stop,
};
const experiment = experimentOf(loadScenario({ ...scenario, scan: { kind: 'full-sky', samples: 600 } }), () => {});

let data, right;
beforeAll(async () => {
  const { observation, tod } = await simulate(experiment, referenceEngine);
  const weights = tod.map((_, t) => 1 + (t % 3));
  data = { observation: { ...observation, noise: { ...observation.noise, weights } }, tod };
  right = inverseOf(data.observation).solve(tod);
});

const check = (maps, options) =>
  checkMaps(experiment, data, maps, fastEngine(), { plainEngine: referenceEngine, ...options });
const madeBy = async (id) =>
  (await mutants.find((mutant) => mutant.id === id).implementation.solve({ ...data, stop })).maps;

test('the dense solution passes, also with a monopole color, which is then named', async () => {
  expect(await check(right)).toMatchObject({ verdict: 'passed', diagnosis: [], nullSpaceOnly: false });
  const raised = await check(right.map((value, i) => value + (i < 48 ? 5 : -5)));
  expect(raised).toMatchObject({ verdict: 'passed', nullSpaceOnly: true });
});

test.each([
  ...SLIPS.map(({ id }) => [id, id]),
  ['maps-doubled', 'constant-factor'],
  ['stopped-early', 'stopped-early'],
  ['weights-ignored', 'weights-ignored'],
])('the maps of %s are diagnosed as %s', async (id, cause) => {
  expect(await check(await madeBy(id))).toMatchObject({ verdict: 'failed', diagnosis: [{ id: cause }] });
});

test('float32 maps fail a tolerance that they cannot hold, are told why, and pass a looser one', async () => {
  const stored = right.map(Math.fround);
  expect(await check(stored)).toMatchObject({ verdict: 'failed', diagnosis: [{ id: 'float32' }] });
  expect((await check(stored, { tolerance: 1e-6 })).verdict).toBe('passed');
});

test('an error in one pixel of one color is found there, and given no cause', async () => {
  const { colors } = await reference.colors({ beam: peaks, lmax: 5, samples: 1, sigma: 1 });
  const result = await check(
    right.map((value, i) => value + (i % 48 === 17 ? 0.3 * colors[1][Math.floor(i / 48)] : 0)),
  );
  expect(result).toMatchObject({ verdict: 'failed', diagnosis: [] });
  // Its share of the monopole color, 1 part in 48, cannot be seen.
  expect(result.colorErrors[1].worst).toMatchObject({ pixel: 17, error: expect.closeTo(0.3 * (47 / 48), 3) });
  expect(result.colorErrors[0].errorRms).toBeLessThan(0.1 * result.colorErrors[1].errorRms);
});

test('maps that are masked where the scan saw well do not pass', async () => {
  expect(await check(right.map(() => NaN))).toMatchObject({ verdict: 'failed', missingCells: 96, residual: 1 });
});

describe('on half the sky, with the rim masked', () => {
  const narrow = peaks.map((bin) => bin.map(({ x, y }, i) => ({ x: x / 2, y: y / 2, weight: [0.8, 0.19, 0.01][i] })));
  const half = experimentOf(
    loadScenario({
      ...scenario,
      nside: 4,
      antenna: { kind: 'peaks', peaks: narrow },
      scan: { kind: 'half-sky', samples: 3000 },
      solver: { tolerance: 1e-5, maxIterations: 5000 },
    }),
    () => {},
  );
  let scanned, seen, ours, exact;
  beforeAll(async () => {
    scanned = await simulate(half, referenceEngine);
    exact = inverseOf(scanned.observation).solve(scanned.tod);
    await withMapmaker(referenceEngine, scanned.observation, async (mapmaker) => {
      seen = await wellSeen(mapmaker, scanned.observation);
      [{ maps: ours }] = await mapmaker.solve([await mapmaker.project(scanned.tod)], half.scenario.solver);
    });
  });
  const masked = (maps) => maps.map((value, i) => (seen[i] > 0 ? value : NaN));
  const judge = (maps) => checkMaps(half, scanned, maps, referenceEngine, { plainEngine: referenceEngine });

  test('our own maps pass at any level of the monopole color', async () => {
    const raised = ours.map((value, i) => value + (i < 192 ? 5 : -5));
    expect(await judge(masked(raised))).toMatchObject({ verdict: 'passed', unjudgedCells: 0, nullSpaceOnly: true });
  });

  test('the maps of another solver pass whole, and are never failed for their mask', async () => {
    expect((await judge(exact)).verdict).toBe('passed');
    const result = await judge(masked(exact));
    expect(result).toMatchObject({ verdict: 'undecided', diagnosis: [], missingCells: 0 });
    expect(result.unjudgedCells).toBeGreaterThan(0);
  });

  test('an error far from the rim still fails', async () => {
    expect((await judge(masked(exact.with(0, exact[0] + 0.01)))).verdict).toBe('failed');
  });
});
