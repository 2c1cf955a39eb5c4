import { deserialize, serialize } from 'node:v8';
import { Matrix, solve } from 'ml-matrix';
import { beforeAll, describe, expect, test } from 'vitest';
import { inverseOf, systemOf } from '../../analytic/oracle.js';
import { reference } from '../../engine/engine-implementation.js';
import { fastEngine } from '../../engine/fast/engine.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { randomStream } from '../../engine/random.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { add, range, sum } from '../../engine/vectors.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { SLIPS } from '../../properties/diagnosis/slips.js';
import { mutants } from '../../properties/mutants/score.js';
import { verdictOf } from '../../reports/pages/check-words.js';
import { experimentColors } from '../model/colors.js';
import { wellSeen } from '../coverage.js';
import { simulate } from '../simulate/simulate.js';
import { BINNER, caseOf, denseMaps, lopsided } from './cases.testkit.js';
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
  checkMaps(experiment, data, maps, fastEngine(), {
    plainEngine: referenceEngine,
    tolerance: stop.tolerance,
    ...options,
  });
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
  // Its share of the monopole color, about 1 part in 48, cannot be seen.
  expect(result.colorErrors[1].worst).toMatchObject({ pixel: 17, error: expect.closeTo(0.3 * (47 / 48), 2) });
  expect(result.colorErrors[0].errorRms).toBeLessThan(0.1 * result.colorErrors[1].errorRms);
});

test('maps that are masked where the scan saw well do not pass', async () => {
  expect(await check(right.map(() => NaN))).toMatchObject({ verdict: 'failed', mask: { cells: 96, allowed: false } });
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
  let scanned, hits, seen, ours, exact;
  beforeAll(async () => {
    scanned = await simulate(half, referenceEngine);
    exact = denseMaps(scanned);
    await withMapmaker(referenceEngine, scanned.observation, async (mapmaker) => {
      hits = await mapmaker.tally('hits');
      seen = await wellSeen(mapmaker, scanned.observation);
      [{ maps: ours }] = await mapmaker.solve([await mapmaker.project(scanned.tod)], half.scenario.solver);
    });
  });
  const masked = (maps) => maps.map((value, i) => (seen[i] > 0 ? value : NaN));
  const judge = (maps, options) =>
    checkMaps(half, scanned, maps, fastEngine({ threads: 1, preconditioner: 'blocks' }), {
      plainEngine: referenceEngine,
      ...options,
    });

  const stoppedAt = (step) => {
    const stop = new AbortController();
    return { abort: stop.signal, onProgress: (status) => status.startsWith(step) && stop.abort() };
  };

  test('our own maps pass at any level of the monopole color', async () => {
    const raised = ours.map((value, i) => value + (i < 192 ? 5 : -5));
    expect(await judge(masked(raised))).toMatchObject({ verdict: 'passed', nullSpaceOnly: true });
  });

  test('the maps of another solver pass, whole and masked in any way', async () => {
    expect((await judge(exact)).verdict).toBe('passed');
    const cells = masked(exact).filter((value, i) => Number.isNaN(value) && hits[i] > 0).length;
    const expected = { verdict: 'passed', diagnosis: [], mask: { cells, allowed: true } };
    expect(cells).toBeGreaterThan(0);
    expect(await judge(masked(exact))).toMatchObject(expected);
    expect(
      await judge(
        exact.map((value, i) => (seen[i] > 0 ? value : 7)),
        { mask: seen },
      ),
    ).toMatchObject(expected);
    for (const fill of [0, 1]) {
      const result = await judge(exact.map((value, i) => (seen[i] > 0 ? value : fill)));
      expect(result).toMatchObject({ ...expected, mask: { cells, fills: [fill] } });
    }
  });

  test('an error far from the rim still fails, and is found', async () => {
    const result = await judge(masked(exact.with(0, exact[0] + 1)));
    expect(result).toMatchObject({ verdict: 'failed', diagnosis: [] });
    expect(result.leads.join(' ')).toMatch(/Bin 0 is most off.*the worst is pixel 0,/);
  });

  test('maps that are far off fail, and the data still fit', async () => {
    const [right, wrong] = [
      await judge(masked(exact)),
      await judge(masked(add(exact, randomStream(0).normals(384), 1e4))),
    ];
    expect(wrong).toMatchObject({ verdict: 'failed', diagnosis: [], fit: right.fit });
  });

  test.each([NaN, 0, 1])('one well-determined pixel may not be masked with %d', async (fill) => {
    const result = await judge(
      masked(exact)
        .with(5, fill)
        .with(192 + 5, fill),
    );
    expect(result).toMatchObject({ verdict: 'failed', diagnosis: [], mask: { wellDetermined: 2, allowed: false } });
  });

  test('maps made without the samples that touch the mask pass, and are told so', async () => {
    const { observation, tod } = scanned;
    const touched = mapmakingSystem(observation).pointing.apply(seen.map((count) => Number(count === 0)));
    const weights = touched.map((value) => Number(value === 0));
    const made = masked(denseMaps({ observation: { ...observation, noise: { ...observation.noise, weights } }, tod }));
    expect(await judge(made, { maxError: 0.05 })).toMatchObject({ verdict: 'passed', allowance: 'dropped-samples' });
    expect((await judge(made.with(0, made[0] + 1), { maxError: 0.05 })).verdict).toBe('failed');
    const early = await judge(made.with(0, made[0] + 1), { maxError: 0.05, ...stoppedAt('Judging without') });
    expect(early).toMatchObject({ verdict: 'undecided', doubt: 'interrupted' });
  });

  test('a stop in the search for a cause keeps the verdict', async () => {
    const result = await judge(masked(exact.toReversed()), stoppedAt('Looking for a cause'));
    expect(result).toMatchObject({ verdict: 'failed', diagnosis: [], searchStopped: true });
    expect(verdictOf(result)).toContain('The search for a cause was stopped');
    expect(verdictOf(result)).not.toContain('None of the usual slips');
  });

  test('an error that our own solve shares with the maps does not pass', async () => {
    const { colors } = await reference.colors({ beam: narrow, lmax: 5, samples: 1, sigma: 1 });
    const tilt = exact.map((_, i) => 0.3 * colors[1][Math.floor(i / 192)] * Math.sin(pixelToAngles(4, i % 192)[1]));
    const sound = fastEngine({ threads: 1 });
    const prepare = async (observation) => {
      const mapmaker = await sound.prepare(observation);
      const solve = async (sides, options) => {
        const solved = await mapmaker.solve(sides, options);
        // The data are the first side that is not damped.
        const at = sides.findIndex(({ damped }) => !damped);
        return at > 0 ? solved.with(at, { ...solved[at], maps: add(exact, tilt) }) : solved;
      };
      return { ...mapmaker, solve };
    };
    const [alone, shared] = [
      await checkMaps(half, scanned, add(exact, tilt), sound, { plainEngine: referenceEngine }),
      await checkMaps(half, scanned, add(exact, tilt), { ...sound, prepare }, { plainEngine: referenceEngine }),
    ];
    expect([alone.verdict, shared.verdict === 'passed', shared.error.bounds[1] >= alone.error.bounds[0]]).toEqual([
      'failed',
      false,
      true,
    ]);
  });

  test('a check that is stopped again and again, in each of its steps, ends as an unbroken one', async () => {
    const maps = masked(add(exact, randomStream(0, 'error').normals(384), 1e-3));
    let [saved, saves, result] = [undefined, 0, undefined];
    const whole = await judge(maps, { checkpoint: { save: () => saves++ } });
    const steps = new Set();
    for (let runs = 0; result?.verdict !== 'passed'; runs++) {
      expect(runs).toBeLessThanOrEqual(saves / 10 + 3);
      const stop = new AbortController();
      let count = 0;
      const save = (state) => {
        saved = serialize(state);
        steps.add(state.judging?.correction ? 'correction' : state.judging ? 'fit' : 'solve');
        if (++count === 10) stop.abort();
      };
      result = await judge(maps, { abort: stop.signal, checkpoint: { saved: saved && deserialize(saved), save } });
    }
    expect([...steps]).toEqual(['solve', 'fit', 'correction']);
    expect(result).toEqual({ ...whole, createdAt: result.createdAt });
  });

  test('a solve that cannot settle gives no green verdict', async () => {
    const capped = { ...half, scenario: { ...half.scenario, solver: { tolerance: 1e-5, maxIterations: 3 } } };
    const options = { plainEngine: referenceEngine, maxError: 1e6, tolerance: 1 };
    const result = await checkMaps(
      capped,
      scanned,
      ours.map((value) => 1.1 * value),
      referenceEngine,
      options,
    );
    expect(result).toMatchObject({ verdict: 'undecided', doubt: 'unsettled' });
  });
});

describe('on a sky as bright as the CMB, with each pixel seen at three angles', () => {
  const { data: drawn, check } = caseOf({ nside: 1, ...BINNER, polarization: {}, noise: { sigma: 0.01 } });
  const pointing = Float64Array.from(
    range(36).flatMap((t) => [...pixelToAngles(1, t % 12), (Math.floor(t / 12) * Math.PI) / 3]),
  );
  const observation = { ...drawn.observation, pointing, polarizationAngles: new Float64Array(36) };
  const sky = (q, u) => Float64Array.from(range(36), (i) => [2.7255e6, q, u][Math.floor(i / 12)]);
  const data = { observation, tod: systemOf(observation).forward(sky(1, 1)) };

  test('the true sky passes, though Q and U are exactly 1', async () => {
    expect((await check(sky(1, 1), { data })).verdict).toBe('passed');
  });

  test.each([
    [1, -1, 'u-sign'],
    [0, 0, 'polarization-missing'],
    [0.5, 0.5, 'polarization-halved'],
  ])('Q = %d and U = %d fail with a residual under 1e-6, as %s', async (q, u, id) => {
    const result = await check(sky(q, u), { data });
    expect(result.verdict).toBe('failed');
    expect(result.residual).toBeLessThan(1e-6);
    expect(result.diagnosis.map((cause) => cause.id)).toContain(id);
  });
});

test('a weak color may be off by less than its noise, and not by more, however little chi-squared shows it', async () => {
  const beam = lopsided([0.3, 0.4, 0.5, 0.6, 0.7, 0.8]);
  const { experiment, data, check } = caseOf({
    nside: 2,
    ...beam,
    scan: { kind: 'full-sky', samples: 3000 },
    noise: { sigma: 0.01 },
  });
  const [right, { colors }] = [denseMaps(data), experimentColors(experiment)];
  const dipole = right.map((_, i) => colors[4][Math.floor(i / 48)] * Math.cos(pixelToAngles(2, i % 48)[0]));
  const { noiseRms } = (await check(right)).colorErrors[4];
  // The rms of a cosine over the sphere is the root of a third.
  const off = (times) => check(add(right, dipole, times * noiseRms * Math.sqrt(3)));
  expect((await off(0.5)).verdict).toBe('passed');
  const result = await off(1.3);
  expect(result.error.overall).toBeLessThan(result.error.limit);
  expect(verdictOf(result)).toMatch(/^Failed: color 5 is off by 1\.[23] times its noise/);
});

test('where the beam barely tells the bins apart, a capped solve passes nothing, and a whole one the right maps', async () => {
  const peaks = [0, 0.01].map((more) => lopsided([1], [0.5, 0.3 + more, 0.2 - more]).antenna.peaks[0]);
  const capped = (maxIterations) =>
    caseOf({
      ...{ nside: 2, band: { min: 1, max: 2, bins: 2 }, antenna: { kind: 'peaks', peaks } },
      ...{ scan: { kind: 'full-sky', samples: 1000 }, noise: { sigma: 0.01 }, solver: { maxIterations } },
    });
  const right = denseMaps(capped(5).data);
  expect(await capped(5).check(right)).toMatchObject({ verdict: 'undecided', doubt: 'unsettled' });
  expect((await capped(5000).check(right)).verdict).toBe('passed');
});

test('a spike or a gain that is far under the noise fails only a stated tolerance', async () => {
  for (const [maps, diagnosis] of [
    [right.with(3, right[3] + 1e-4), []],
    [right.map((value) => 1.001 * value), [{ id: 'constant-factor' }]],
  ]) {
    const loose = { ...experiment, statesTolerance: false };
    expect((await checkMaps(loose, data, maps, referenceEngine, { plainEngine: referenceEngine })).verdict).toBe(
      'passed',
    );
    expect(await check(maps, { tolerance: 1e-11 })).toMatchObject({
      verdict: 'failed',
      toleranceMet: false,
      diagnosis,
    });
  }
});

describe('with 1/f noise and gaps', () => {
  const samples = 256;
  const noise = { sigma: 0.05, oneOverF: { kneeHz: 0.3, sampleRateHz: 1, slope: 2 } };
  const { data: whole, check: judge } = caseOf({ nside: 1, ...BINNER, scan: { kind: 'full-sky', samples }, noise });
  const kept = range(samples).filter((t) => t % 32 >= 6);
  const weights = whole.tod.map((_, t) => Number(kept.includes(t)));
  const gapped = { ...whole, observation: { ...whole.observation, noise: { ...whole.observation.noise, weights } } };
  const lag = range(samples).map((t) =>
    sum(
      range(samples).map(
        (k) =>
          (1 + ((0.3 * samples) / Math.max(1, Math.min(k, samples - k))) ** 2) *
          Math.cos((2 * Math.PI * k * t) / samples),
      ),
    ),
  );
  const columns = range(12).map((p) => systemOf(whole.observation).forward(new Float64Array(12).with(p, 1)));
  const a = new Matrix(kept.map((t) => columns.map((column) => column[t])));
  const weighted = solve(new Matrix(kept.map((t) => kept.map((u) => lag[Math.abs(t - u)]))), a).transpose();
  const exact = Float64Array.from(
    solve(weighted.mmul(a), weighted.mmul(Matrix.columnVector(kept.map((t) => whole.tod[t])))).to1DArray(),
  );

  test('the exact covariance of the samples that remain is right too, but not with an error', async () => {
    expect(await judge(exact, { data: gapped })).toMatchObject({ verdict: 'passed', allowance: 'exact-gaps' });
    expect((await judge(exact.with(0, exact[0] + 0.3), { data: gapped })).verdict).not.toBe('passed');
  });

  test('white weights are not', async () => {
    const made = denseMaps({ ...gapped, observation: { ...gapped.observation, noise: { sigma: 0.05, weights } } });
    expect(await judge(made, { data: gapped })).toMatchObject({
      verdict: 'failed',
      diagnosis: [{ id: 'correlations-ignored' }],
    });
  });
});
