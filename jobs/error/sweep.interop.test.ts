// The error and its bounds against dense linear algebra. POLYMAP_SWEEP_RUNS and POLYMAP_SWEEP_SEED widen the sweep.
import { expect, test } from 'vitest';
import { randomStream } from '../../engine/random.js';
import { pixelToVector } from '../../engine/sphere/healpix.js';
import { add, dot, range, split } from '../../engine/vectors.js';
import { reconstruct } from '../solve/reconstruct.js';
import { engine, observed } from '../solve/scans.testkit.js';
import { floored } from './colors.js';
import { assessedDensely, denseMaps, expectRightVerdict, expectWithin, withoutRim } from './dense.testkit.js';

const runs = Number(process.env.POLYMAP_SWEEP_RUNS ?? 5);
const first = Number(process.env.POLYMAP_SWEEP_SEED ?? 1);

const at = (nside) => ({ nside, band: { min: 3.2 / nside, max: 4.8 / nside } });
const patch = (radiusDeg, random) => ({
  kind: 'patch',
  raDeg: 360 * random.uniform(),
  decDeg: 120 * random.uniform() - 60,
  radiusDeg,
});
const SKIES = [
  (random) => ({ ...at(32), scan: patch(3 + 2 * random.uniform(), random) }),
  () => ({ ...at(4), band: { min: 0.4, max: 0.6 }, scan: { kind: 'half-sky' } }),
  (random) => ({ ...at(16), scan: patch(8 + 12 * random.uniform(), random) }),
  () => ({
    ...{ ...at(4), band: { min: 0.4, max: 0.6 }, scan: { kind: 'full-sky' } },
    // A deep field, with three quarters of the data.
    pointing: ([theta, phi, psi], t) => [t % 4 ? 1 + theta / 12 : theta, t % 4 ? phi / 24 : phi, psi],
  }),
  () => ({ ...at(4), band: { min: 0.4, max: 0.6 }, scan: { kind: 'full-sky' } }),
];

function sceneOf(seed) {
  const random = randomStream(seed, 'sweep');
  const pick = (...choices) => choices[Math.floor(random.uniform() * choices.length)];
  const sky = SKIES[seed % SKIES.length](random);
  const polarization = pick(undefined, { halfWavePlate: { stepDeg: 15 } });
  const oneOverF = pick(undefined, { kneeHz: pick(0.1, 1), sampleRateHz: 10, slope: pick(1, 2, 3) });
  return {
    ...sky,
    band: { ...sky.band, bins: polarization ? pick(2, 3) : pick(1, 3, 4) },
    antenna: { kind: 'interferometer-2d', envelope: 0.67, cutoff: 0.01 },
    scan: { ...sky.scan, samples: sky.pointing ? 32_768 : 8192 },
    noise: { sigma: 0.02, oneOverF },
    offset: pick(0, 40, 2.7255e6),
    polarization,
    seed,
  };
}

/** Errors of about the size of a pixel's noise: white, smooth, in one pixel, and uniform. */
function faultsOf({ nside, seed }, { problem: { coverage }, ours }) {
  const random = randomStream(seed, 'faults');
  const pixels = coverage.depth.length;
  const judged = range(pixels).filter((p) => coverage.depth[p] > 0);
  const [spot, slopes] = [
    judged[Math.floor(random.uniform() * judged.length)],
    split(random.normals((3 * ours.length) / pixels), ours.length / pixels),
  ];
  const noise = (p) => (coverage.weight[p] || Infinity) ** -0.5;
  return [
    random.normals(ours.length).map((value, i) => 0.3 * value * noise(i % pixels)),
    ours.map((_, i) => noise(spot) * dot(slopes[Math.floor(i / pixels)], pixelToVector(nside, i % pixels))),
    ours.map((_, i) => (i === spot ? 5 * noise(spot) : 0)),
    ours.map((_, i) => (i < coverage.hits.length ? 0.3 * noise(spot) : 0)),
  ].map((fault) => [fault, 10 ** (1.5 * random.uniform() - 0.75)]);
}

// Scene 119 has a slope of 3 under the CMB's 2.7 K, whose rounding can exceed the noise of the mean.
test.each([...new Set([119, ...range(runs).map((i) => first + i)])])('scene %d', async (seed) => {
  const scan = sceneOf(seed);
  const scene = await observed(scan);
  const exact = denseMaps(scene.data);
  const { maps, seen, result } = await reconstruct(scene.experiment, scene.data, engine, { truth: false });
  expect(result.stopReason).toBe('converged');

  const right = [exact, withoutRim(exact, seen), maps, withoutRim(maps, seen)];
  const { assessed, noise } = await assessedDensely(scene, right, true);
  assessed.forEach(expectRightVerdict);
  expect(assessed.map(({ judgment }) => judgment.verdict)).toEqual(right.map(() => 'passed'));
  expectWithin(result.solverErrorBounds, assessed[2].exact);
  const { best } = assessed[0];
  // At worst one mode holds all the noise, and n draws then give it to 1 / sqrt(2 n).
  const scatter = best.noise.map((level, c) => Math.abs(level / floored(noise, best.colors.length)[c] - 1));
  expect(Math.max(...scatter)).toBeLessThan(2 / Math.sqrt(2 * best.draws.length));

  const faulty = faultsOf(scan, assessed[0]).map(([fault, size]) => add(exact, fault, size));
  const wrong = await assessedDensely(scene, [...faulty, ...faulty.map((own) => withoutRim(own, seen))]);
  wrong.assessed.forEach(expectRightVerdict);
});
