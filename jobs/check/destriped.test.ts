// Destriped maps, made by dense least squares.
import { beforeAll, describe, expect, test } from 'vitest';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import { randomStream } from '../../engine/random.js';
import { add, dot, product, range, scale, split, standardDeviation, subtract, sum } from '../../engine/vectors.js';
import { verdictOf } from '../../reports/pages/check-words.js';
import { BINNER, caseOf, denseMaps, denseSolver, lopsided, precisionMatrix } from './cases.testkit.js';
import { leastSquares, runsOf, sweeping } from './models.testkit.js';

const [SAMPLES, LENGTH, SIGMA] = [1009, 25, 0.01];
const ids = ({ diagnosis }) => diagnosis.map(({ id }) => id);
const oneOverF = { kneeHz: 0.03, sampleRateHz: 1, slope: 2 };
/** So much that the baselines leave a good part of it. */
const steep = { ...oneOverF, kneeHz: 0.1 };
const stated = { baselines: { samples: LENGTH } };

/** A sky of mean 1000, with 1/f noise or with offsets, and a way to check maps of it under any scenario. */
function sceneOf(instrument, { drift, offsets = 0, pointing = sweeping(SAMPLES) } = {}) {
  const base = {
    nside: 2,
    ...BINNER,
    scan: { kind: 'full-sky', samples: SAMPLES },
    noise: { sigma: SIGMA },
    ...instrument,
  };
  const { data: plain, sky } = caseOf(base, 1000);
  const observation = { ...plain.observation, pointing };
  const correlation = drift && { knee: drift.kneeHz, slope: drift.slope };
  const noise = drawNoise({ ...observation, noise: { sigma: SIGMA, correlation } }, randomStream(1, 'noise'));
  const levels = randomStream(1, 'offsets').normals(noise.length);
  const tod = add(mapmakingSystem(observation).pointing.apply(sky), noise).map(
    (value, row) => value + offsets * levels[row - ((row % SAMPLES) % LENGTH)],
  );
  const data = { observation, tod };
  async function check(maps, scenario, given = data) {
    const own = caseOf({ ...base, ...scenario });
    const noise = { ...own.data.observation.noise, weights: given.observation.noise.weights };
    const steps = [];
    const onProgress = (step) => steps.push(step);
    const result = await own.check(maps, {
      data: { ...given, observation: { ...given.observation, noise } },
      onProgress,
    });
    return { ...result, steps: steps.join() };
  }
  return { data, sky, check, right: leastSquares(data, { runOf: runsOf(LENGTH) }) };
}

const PAIR = { detectors: [{}, { angleDeg: 45 }], polarization: {} };

describe.each([
  ['one polarized bin with 1/f noise', PAIR, { drift: steep }],
  ['two bins with large offsets', lopsided([0.6, 1.1]), { offsets: 30 }],
])('%s', (_, instrument, noise) => {
  let scene;
  beforeAll(() => void (scene = sceneOf(instrument, noise)));

  test('right maps pass, whatever their mean, and no cause is sought', async () => {
    const intensity = scene.right.length / (instrument.polarization ? 3 : 1);
    const result = await scene.check(
      scene.right.map((value, i) => (i < intensity ? value + 77 : value)),
      stated,
    );
    expect(result).toMatchObject({ verdict: 'passed', diagnosis: [], nullSpaceOnly: false });
    expect(result.error.value).toBeLessThan(1e-3);
    expect(result.fit).toMatchObject(noise.drift ? { fits: false, drifts: true } : { fits: true });
    expect(result.steps).not.toMatch(/cause/);
  });

  const evenly = (t) => Math.ceil(((t + 1) * 41) / SAMPLES);
  test.each([
    ['baselines-shifted', { runOf: (t) => Math.floor((t - 1) / LENGTH) }, /one sample late/],
    ['baselines-shifted', { runOf: (t) => Math.floor((t + 1) / LENGTH) }, /one sample early/],
    ['baseline-length', { runOf: runsOf(37) }, /"samples": 37 }/],
    ['baseline-cut', { runOf: evenly }, /cut to "even"/],
    ['baseline-order', { runOf: runsOf(LENGTH), order: 1 }, /order 1/],
    ['baselines-ignored', {}, /No baselines/],
  ])('%s is named', async (id, model, words) => {
    const result = await scene.check(leastSquares(scene.data, model), stated);
    expect([result.verdict, ids(result)]).toEqual(['failed', [id]]);
    expect(result.diagnosis[0].message).toMatch(words);
  });

  test('other slips are named too, though the mean is gone', async () => {
    expect(ids(await scene.check(scale(scene.right, 1e6), stated))).toEqual(['constant-factor']);
    const pointing = scene.data.observation.pointing.map((angle, i) => (i % 3 === 2 ? -angle : angle));
    const wrong = { ...scene.data, observation: { ...scene.data.observation, pointing } };
    const maps = leastSquares(wrong, { runOf: runsOf(LENGTH) });
    expect(ids(await scene.check(maps, stated))).toContain('psi-sign');
    expect((await scene.check(maps, stated, wrong)).diagnosis).toContainEqual(
      expect.objectContaining({ id: 'psi-sign', inInputs: true }),
    );
  });

  test.each([
    [runsOf(LENGTH), '{ "samples": 25 }'],
    [evenly, '{ "samples": 25, "cut": "even" }'],
  ])(
    'with no baselines in the scenario, their length is found with no time spent on the pointing',
    async (runOf, setting) => {
      const result = await scene.check(leastSquares(scene.data, { runOf }), {});
      expect([result.verdict, ids(result)]).toEqual(['failed', ['destriped']]);
      expect(result.diagnosis[0].message).toContain(setting);
      expect(result.steps).not.toMatch(/psi|frame/);
    },
  );
});

describe('under 1/f noise', () => {
  let scene;
  const drifting = { noise: { sigma: SIGMA, oneOverF } };
  const correlated = (data) => ({
    ...data.observation,
    noise: { sigma: SIGMA, correlation: { knee: 0.03, slope: 2 } },
  });
  beforeAll(() => void (scene = sceneOf({}, { drift: oneOverF })));

  test('a destriper passes whether or not the scenario says that it weights as white, and is told what that costs', async () => {
    const centered = (maps) => maps.map((value) => value - sum(maps) / maps.length);
    const observation = correlated(scene.data);
    const [best, { projection }] = [denseSolver(precisionMatrix(observation)), mapmakingSystem(observation)];
    const variances = [0, 0];
    for (const i of range(40)) {
      const tod = drawNoise(observation, randomStream(2, i));
      const both = [leastSquares({ ...scene.data, tod }, { runOf: runsOf(100) }), best(projection.apply(tod))];
      both.map(centered).forEach((maps, k) => (variances[k] += dot(maps, maps)));
    }
    const maps = leastSquares(scene.data, { runOf: runsOf(100) });
    for (const [baselines, verdict] of [
      [{ samples: 100 }, 'passed'],
      [{ samples: 100, whiteWeights: true }, 'passed'],
      [undefined, 'failed'],
    ]) {
      const result = await scene.check(maps, { ...drifting, baselines });
      expect(result).toMatchObject({ verdict, fit: { fits: true }, diagnosis: baselines ? [] : [{ id: 'destriped' }] });
      // Seven draws of 48 pixels give each noise to about 5 %.
      expect(result.noiseOverBest / Math.sqrt(variances[0] / variances[1])).toBeCloseTo(1, 0.5);
      expect(result.noiseOverBest).toBeGreaterThan(1.3);
    }
  });

  test('maps that weight the 1/f noise pass too, and a wrong destriper is judged as a destriper', async () => {
    const observation = { ...correlated(scene.data), baselines: { lengths: [...range(10).map(() => 100), 9] } };
    const scenario = { ...drifting, baselines: { samples: 100 } };
    const weighted = await scene.check(denseMaps({ ...scene.data, observation }), scenario);
    expect(weighted).toMatchObject({ verdict: 'passed', whiteWeights: undefined });
    const other = await scene.check(leastSquares(scene.data, { runOf: runsOf(130) }), scenario);
    expect(other).toMatchObject({ verdict: 'failed', whiteWeights: true, diagnosis: [{ id: 'baseline-length' }] });
    const white = leastSquares(scene.data, { runOf: runsOf(100) });
    expect(ids(await scene.check(white, { ...drifting, baselines: { samples: 100, whiteWeights: false } }))).toEqual([
      'correlations-ignored',
    ]);
  });

  test('maps with runs of no regular length still look destriped, and those with a wrong pointing do not', async () => {
    const result = await scene.check(leastSquares(scene.data, { runOf: (t) => Math.floor(t ** 0.6) }), {});
    expect(verdictOf(result)).toMatch(/destriped/);
    expect(result.steps).not.toMatch(/psi|frame/);
    const pointing = scene.data.observation.pointing.map((angle, i) => (i % 3 === 1 ? angle + 0.01 : angle));
    const turned = leastSquares({ ...scene.data, observation: { ...scene.data.observation, pointing } });
    expect(verdictOf(await scene.check(turned, {}))).not.toMatch(/destriped/);
  });

  const runMeans = (values) =>
    values.map((_, t) => {
      const run = values.subarray(t - (t % LENGTH), t - (t % LENGTH) + LENGTH);
      return sum(run) / run.length;
    });

  test('filter-and-bin is named, with the power that it loses', async () => {
    const filtered = (tod) => leastSquares({ ...scene.data, tod: subtract(tod, runMeans(tod)) });
    const result = await scene.check(filtered(scene.data.tod), stated);
    expect(ids(result)).toEqual(['filter-and-bin']);
    const { pointing } = mapmakingSystem(scene.data.observation);
    const kept =
      sum(
        range(48)
          .map((p) => filtered(pointing.apply(new Float64Array(48).with(p, 1))))
          .map((map) => dot(map, map)),
      ) / 48;
    const [large, small] = result.transfer;
    expect(large.kept).toBeLessThan(kept);
    expect(small.kept).toBeCloseTo(kept, 0.7);
  });

  test('a solve for the baselines that is cut short gets a lead, and other errors do not', async () => {
    const [{ tod, observation }, lead] = [scene.data, /destriper’s solver/];
    const { pointing } = mapmakingSystem(observation);
    let offsets = scale(tod, 0);
    const binned = () => leastSquares({ observation, tod: subtract(tod, offsets) });
    // Steepest descent with a timid step.
    for (let i = 0; i < 8; i++)
      offsets = add(offsets, runMeans(subtract(subtract(tod, offsets), pointing.apply(binned()))), 0.2);
    expect(verdictOf(await scene.check(binned(), stated))).toMatch(lead);
    const noisy = add(scene.right, randomStream(3).normals(48), SIGMA);
    expect(verdictOf(await scene.check(noisy, stated))).toMatch(/^Failed(?!.*destriper’s solver)/);
  });
});

test('Q and U are held to their own noise, however much 1/f noise there is in I', async () => {
  const drift = { ...oneOverF, slope: 4 };
  // The beam rests for four samples, while its angle goes round.
  const pointing = sweeping(SAMPLES).map((_, i, all) =>
    i % 3 === 2 ? ((i - 2) * Math.PI) / 12 : all[i - (i % 12) + (i % 3)],
  );
  const { data, check } = sceneOf(PAIR, { drift, pointing });
  const scenario = { noise: { sigma: SIGMA, oneOverF: drift }, baselines: { samples: 250, whiteWeights: true } };
  const model = { runOf: runsOf(250) };
  const observation = { ...data.observation, noise: { sigma: SIGMA, correlation: { knee: 0.03, slope: 4 } } };
  const [ofI, ofQ] = split(leastSquares({ ...data, tod: drawNoise(observation, randomStream(5)) }, model), 3);
  expect(standardDeviation(ofI)).toBeGreaterThan(2 * standardDeviation(ofQ));
  const right = leastSquares(data, model);
  const withNoise = (share) => right.map((value, i) => (i >= 48 && i < 96 ? value + share * ofQ[i - 48] : value));
  expect((await check(withNoise(0.15), scenario)).verdict).toBe('passed');
  expect((await check(withNoise(0.6), scenario)).verdict).toBe('failed');
});

describe('with flags', () => {
  let scene, data;
  beforeAll(() => {
    scene = sceneOf(PAIR, { drift: steep });
    const weights = scene.data.tod.map((_, row) => Number(row % 100 > 17));
    data = { ...scene.data, observation: { ...scene.data.observation, noise: { sigma: SIGMA, weights } } };
  });

  test('runs that are held at 0, as in TOAST, pass where that is stated, and are named where not', async () => {
    const near = { ...data, tod: data.tod.map((value) => value - 1000) };
    const maps = leastSquares(near, { runOf: runsOf(LENGTH), held: 0.5 });
    expect(await scene.check(maps, { baselines: { samples: LENGTH, heldShare: 0.5 } }, near)).toMatchObject({
      verdict: 'passed',
    });
    expect(ids(await scene.check(maps, stated, near))).toEqual(['baselines-held']);
  });

  test('a destriper may drop the samples of the pixels that it masks', async () => {
    const { pointing } = mapmakingSystem(data.observation);
    const inPixels = pointing.apply(new Float64Array(144).fill(1, 20, 28));
    // They hold bright sources, which vary within a pixel.
    const tod = add(data.tod, product(inPixels, randomStream(1, 'sources').normals(inPixels.length)));
    const weights = data.observation.noise.weights.map((weight, row) => (inPixels[row] ? 0 : weight));
    const kept = { tod, observation: { ...data.observation, noise: { sigma: SIGMA, weights } } };
    const maps = leastSquares(kept, { runOf: runsOf(LENGTH) }).map((value, i) =>
      i % 48 >= 20 && i % 48 < 28 ? NaN : value,
    );
    const faint = data.observation.noise.weights.map((weight, row) => (inPixels[row] ? 0.2 * weight : weight));
    const result = await scene.check(maps, stated, {
      tod,
      observation: { ...data.observation, noise: { sigma: SIGMA, weights: faint } },
    });
    expect(result).toMatchObject({ verdict: 'passed', allowance: 'dropped-samples' });
  });
});
