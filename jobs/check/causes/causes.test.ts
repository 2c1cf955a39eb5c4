// Each slip is made here by a dense map-maker, written apart from the readings that must find it.
import { beforeAll, describe, expect, test } from 'vitest';
import { withMapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../../engine/mapmaking/reference.js';
import { mapmakingSystem } from '../../../engine/mapmaking/system.js';
import { randomStream } from '../../../engine/random.js';
import { rotatePointing } from '../../../engine/sphere/frames.js';
import { radians } from '../../../engine/sphere/rotation.js';
import { add, concatenate, scale, split } from '../../../engine/vectors.js';
import { slipObservation, SLIPS, slipSignal } from '../../../properties/diagnosis/slips.js';
import { wellSeen } from '../../coverage.js';
import { BINNER, caseOf, denseMaps, lopsided } from '../cases.testkit.js';

const ids = ({ diagnosis }) => diagnosis.map(({ id }) => id).sort();
const observing = (data, change) => ({ ...data, observation: { ...data.observation, ...change } });
const weighting = (data, weights) => observing(data, { noise: { ...data.observation.noise, weights } });
const rolled = (values, by) => values.map((_, i) => values.at((i - by) % values.length));

function halfRotated(data) {
  const { pointing } = data.observation;
  const rotated = rotatePointing(pointing, 'equatorial', 'galactic');
  return observing(data, { pointing: rotated.map((angle, i) => (i % 3 === 2 ? pointing[i] : angle)) });
}

/** The maps that a code would write of these data, with its own rim masked. */
async function maskedMaps(data) {
  const seen = await withMapmaker(referenceEngine, data.observation, (m) => wellSeen(m, data.observation));
  return denseMaps(data).map((value, i) => (seen[i % seen.length] > 0 ? value : NaN));
}

const patch = { kind: 'patch', raDeg: 30, decDeg: 20, radiusDeg: 45 };

describe('on a bright patch with a masked rim, of two bins and three peaks', () => {
  let scene, right;
  beforeAll(async () => {
    const scan = { ...patch, samples: 1500 };
    scene = caseOf({ nside: 2, ...lopsided([0.6, 1.1], [0.7, 0.2, 0.1]), scan, noise: { sigma: 0.01 } }, 1000);
    right = await maskedMaps(scene.data);
    expect(await scene.check(right)).toMatchObject({ verdict: 'passed', mask: { allowed: true } });
    expect(right.some(Number.isNaN)).toBe(true);
  });

  test.each(SLIPS)('$id is named, in another unit too', async (slip) => {
    const { data, check } = scene;
    const made = await maskedMaps({ ...data, observation: slipObservation(slip, 'commit', data.observation) });
    const result = await check(scale(slipSignal(slip, 'commit', 2, made), 1e-3));
    expect(result).toMatchObject({
      verdict: 'failed',
      diagnosis: [{ id: slip.id, message: expect.stringMatching(/by 0\.001,/) }],
    });
  });

  test.each([
    ['constant-factor', () => scale(right, 1e6)],
    ['offset', () => right.map((value) => value - 1000)],
    ['pointing-late', ({ data }) => maskedMaps(observing(data, { pointing: rolled(data.observation.pointing, 3) }))],
    ['pointing-early', ({ data }) => maskedMaps({ ...data, tod: rolled(data.tod, 1) })],
    [
      'noise-weighted',
      ({ data }) =>
        mapmakingSystem(data.observation)
          .projection.apply(data.tod)
          .map((b, i) => b + 0 * right[i]),
    ],
    [
      'part-of-data',
      ({ data }) =>
        maskedMaps(
          weighting(
            data,
            data.tod.map((_, t) => Number(t >= 750)),
          ),
        ),
    ],
    [
      'part-of-data',
      ({ data }) =>
        maskedMaps(
          weighting(
            data,
            data.tod.map((_, t) => t % 2),
          ),
        ),
    ],
    ['psi-not-rotated', ({ data }) => maskedMaps(halfRotated(data))],
  ])('%s is named', async (id, make) => {
    expect(ids(await scene.check(await make(scene)))).toEqual([id]);
  });

  test.each([
    ['random numbers', () => scale(randomStream(1, 'junk').normals(96), 1e6)],
    [
      'noise of twice the data’s',
      ({ data }) => maskedMaps({ ...data, tod: add(data.tod, randomStream(1, 'more').normals(1500), 0.02) }),
    ],
    [
      'pointing that is two samples late',
      ({ data }) => maskedMaps(observing(data, { pointing: rolled(data.observation.pointing, 6) })),
    ],
  ])('no cause is given for %s', async (_, make) => {
    expect(await scene.check(await make(scene))).toMatchObject({ verdict: 'failed', diagnosis: [] });
  });

  test('psi that was left in the old frame is named in the pointing that polymap was given', async () => {
    const { pointing } = scene.data.observation;
    const before = rotatePointing(pointing, 'galactic', 'equatorial');
    const data = observing(scene.data, { pointing: pointing.map((angle, i) => (i % 3 === 2 ? before[i] : angle)) });
    const { diagnosis } = await scene.check(await maskedMaps(data), { data });
    expect(diagnosis).toMatchObject([
      { id: 'psi-not-rotated', inInputs: true, message: expect.stringContaining('equatorial to galactic') },
    ]);
  });

  test('a slip that changes nothing is not named beside an error that no slip explains', async () => {
    const result = await scene.check(right.with(right.findIndex(Number.isFinite), 990), { searchBudget: 100 });
    expect(result).toMatchObject({ verdict: 'failed', diagnosis: [] });
  });

  test('a slip in what polymap was given is blamed on that, whether or not the map-maker shared it', async () => {
    const { data, check } = scene;
    const wrong = observing(data, {
      pointing: data.observation.pointing.map((angle, i) => (i % 3 === 2 ? -angle : angle)),
    });
    for (const maps of [right, await maskedMaps(wrong)]) {
      expect(await check(maps, { data: wrong })).toMatchObject({
        verdict: 'failed',
        fit: { fits: false },
        diagnosis: [{ id: 'psi-sign', inInputs: true }],
      });
    }
  });
});

describe('with polarization, three detectors, a plate, weights and flags, on a bright, masked patch', () => {
  const [samples, own, step] = [500, [10, 55, 100], 17];
  let scene, data, right;
  beforeAll(async () => {
    scene = caseOf(
      {
        nside: 2,
        ...BINNER,
        detectors: own.map((angleDeg, k) => ({ x: 0.1 * k, y: 0.05 * k, angleDeg })),
        polarization: { halfWavePlate: { stepDeg: step } },
        scan: { ...patch, samples },

        noise: { sigma: 0.01 },
      },
      1000,
    );
    const noise = randomStream(1, 'glitches').normals(3 * samples);
    const weights = noise.map((_, row) => (row % 23 === 0 ? 0 : row < samples ? 1 : row < 2 * samples ? 0.1 : 0.02));
    const tod = scene.data.tod.map(
      (value, row) => value + noise[row] * (weights[row] ? 0.01 * Math.sqrt(1 / weights[row] - 1) : 1),
    );
    data = weighting({ ...scene.data, tod }, weights);
    right = await maskedMaps(data);
    expect(await scene.check(right, { data })).toMatchObject({ verdict: 'passed', fit: { fits: true } });
    expect(right.some(Number.isNaN)).toBe(true);
  });
  const stokes = (change) => () => concatenate(change(...split(right, 3)));
  const angled = (angle) =>
    observing(data, {
      polarizationAngles: data.tod.map((_, row) =>
        radians(angle(step * (row % samples), own[Math.floor(row / samples)])),
      ),
    });
  const angles = (angle) => () => maskedMaps(angled(angle));
  const weights = (change) => () => maskedMaps(weighting(data, data.observation.noise.weights.map(change)));
  const second = (row) => Math.floor(row / samples) === 1;
  const turned = (h, a) => 2 * h - (a === own[1] ? a + 5 : a);

  test.each([
    [['u-sign'], stokes((i, q, u) => [i, q, scale(u, -1)])],
    [['u-sign'], stokes((i, q, u) => [scale(i, 1e-6), scale(q, 1e-6), scale(u, -1e-6)]), /also multiplied by/],
    [['q-u-swapped'], stokes((i, q, u) => [i, u, q])],
    [['q-u-negated'], stokes((i, q, u) => [i, scale(q, -1), scale(u, -1)])],
    [['polarization-doubled'], stokes((i, q, u) => [i, scale(q, 2), scale(u, 2)])],
    [['polarization-efficiency'], stokes((i, q, u) => [i, scale(q, 0.9), scale(u, 0.9)]), /by 0\.9,/],
    [['polarization-missing'], stokes((i, q, u) => [i, scale(q, 0), scale(u, 0)])],
    [['polarization-turned'], angles((h, a) => 2 * h - a + 3), /by 3 degrees/],
    [['plate-doubled'], angles((h, a) => 4 * h - a)],
    [['plate-negated'], angles((h, a) => -2 * h - a)],
    [['plate-ignored'], angles((_, a) => a)],
    [['detector-angles-ignored'], angles((h) => 2 * h)],
    [['detector-angle'], angles(turned), /detector 1 .* 5 degrees more/],
    [['weights-ignored'], weights((weight) => Math.sign(weight))],
    [['flags-ignored'], weights((_, row) => data.observation.noise.weights[samples * Math.floor(row / samples) + 1])],
    [['detector-lost'], weights((weight, row) => (row < samples ? 0 : weight)), /detector 0 /],
    [
      ['detector-gain'],
      () => maskedMaps({ ...data, tod: data.tod.map((v, row) => (second(row) ? 1.02 * v : v)) }),
      /Detector 1 .* 1\.02\./,
    ],
  ])('%j is named', async (causes, make, words = /./) => {
    const result = await scene.check(await make(), { data });
    expect([result.verdict, ids(result)]).toEqual(['failed', causes]);
    expect(result.diagnosis[0].message).toMatch(words);
  });

  // From the data alone, 500 samples of noise 0.03 on a polarization of 0.4 give the angle to 0.15 degrees.
  test('a detector whose stated angle is wrong is named, whether or not the map-maker knew better', async () => {
    for (const maps of [right, await angles(turned)()]) {
      const { diagnosis } = await scene.check(maps, { data: angled(turned) });
      expect(diagnosis).toMatchObject([
        {
          id: 'detector-angle',
          inInputs: true,
          message: expect.stringMatching(/detector 1 .* (4\.[5-9]|5(\.[1-5])?) degrees less/),
        },
      ]);
    }
  });
});

test('for a peak on the axis, psi off by 90 degrees is Q and U negated, and all three are named', async () => {
  const { data, check } = caseOf({
    nside: 1,
    ...BINNER,
    polarization: {},
    scan: { kind: 'full-sky', samples: 400 },
    noise: { sigma: 0.01 },
  });
  const pointing = data.observation.pointing.map((angle, i) => (i % 3 === 2 ? angle - Math.PI / 2 : angle));
  expect(ids(await check(denseMaps(observing(data, { pointing }))))).toEqual([
    'psi-offset-270',
    'psi-offset-90',
    'q-u-negated',
  ]);
});

test('pointing that was stored in float32 is named, where it moves samples to the next pixel', async () => {
  const { data, sky, check } = caseOf({
    nside: 1,
    ...BINNER,
    scan: { kind: 'full-sky', samples: 400 },
    noise: { sigma: 0.01 },
  });
  // Pixels 0 and 1 meet at a longitude of pi / 2, which float32 rounds up by 4e-8.
  const pointing = data.observation.pointing.slice();
  for (let t = 0; t < 5; t++) pointing.set([0.3, Math.PI / 2 - 1e-9, 0], 3 * t);
  const observation = { ...data.observation, pointing };
  const given = {
    observation,
    tod: add(mapmakingSystem(observation).pointing.apply(sky), randomStream(3).normals(400), 0.01),
  };
  const maps = denseMaps(observing(given, { pointing: pointing.map(Math.fround) }));
  expect(ids(await check(maps, { data: given }))).toEqual(['pointing-float32']);
});
