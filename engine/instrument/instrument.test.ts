import { describe, expect, test } from 'vitest';
import { denseSystem } from '../../analytic/dense-system.js';
import { directionOf, toSky, X, Z } from '../../analytic/geometry.js';
import { uniformityTest } from '../../properties/statistics.js';
import { drawNoise, weightingOf } from '../mapmaking/weighting.js';
import { randomStream } from '../random.js';
import { dot, range } from '../vectors.js';
import { wavelengths } from './band.js';
import { binGains } from './beam.js';
import { groundScan, patchScan } from './field-scans.js';
import { gridOfDetectors } from './focal-plane.js';
import { hornArrayPeaks } from './horn-array.js';
import { patternPeaks } from './patterns.js';
import { uniformScan } from './scans.js';
import { streamsOf } from './streams.js';

const degrees = (radians) => (radians * 180) / Math.PI;
const rows = (pointing) => range(pointing.length / 3).map((t) => [...pointing.subarray(3 * t, 3 * t + 3)]);
const expectUniform = (values) => expect(uniformityTest(values).pValue).toBeGreaterThan(1e-6);
const turns = (angle) => (angle / (2 * Math.PI) + 1) % 1;

test('bins include both ends of the band, and a single one sits in the middle', () => {
  expect(wavelengths({ min: 1, max: 2, bins: 3 })).toEqual([1, 1.5, 2]);
  expect(wavelengths({ min: 1, max: 2, bins: 1 })).toEqual([1.5]);
});

test('the interferometers have 69 and 9 peaks, and none may lie past pi', () => {
  const pattern = (kind) => ({ kind, envelope: 1.32, cutoff: 1e-3 });
  expect(['interferometer-2d', 'interferometer-1d'].map((kind) => patternPeaks(pattern(kind), 0.1, 32).length)).toEqual(
    [69, 9],
  );
  expect(() => patternPeaks(pattern('interferometer-1d'), 0.8, 32)).toThrow(/3.20 rad from the boresight, past pi/);
});

describe('the horn array', () => {
  const qubic = { spacingMm: 14, gridAngleDeg: 45, primaryFwhmDeg: 13, primaryGHz: 150, cutoff: 1e-3 };
  const highestFirst = (peaks) => peaks.toSorted((a, b) => b.weight - a.weight);

  test('has QUBIC’s first peak at 8.21 degrees, 0.331 high, on a diagonal', () => {
    const [center, first] = highestFirst(hornArrayPeaks(qubic, 150, Z));
    expect(degrees(Math.hypot(first.x, first.y))).toBeCloseTo(8.21, 2);
    expect(first.weight / center.weight).toBeCloseTo(0.331, 3);
    expect(Math.abs(first.x)).toBeCloseTo(Math.abs(first.y), 12);
  });

  test('moves its peaks with the detector, under a primary beam that stays on the axis', () => {
    const step = 299.792458 / 150 / 14 / Math.SQRT2;
    // This detector looks along the central detector's first peak, so it has the same peaks.
    const moved = hornArrayPeaks(qubic, 150, [step, step, Math.sqrt(1 - 2 * step ** 2)]);
    const heights = (peaks) => highestFirst(peaks).map(({ weight }) => weight);
    expect(heights(moved)).toEqual(heights(hornArrayPeaks(qubic, 150, Z)).map((weight) => expect.closeTo(weight, 12)));
    const aside = hornArrayPeaks(qubic, 150, [0.03, 0, Math.sqrt(1 - 0.03 ** 2)]);
    expect(directionOf(highestFirst(aside)[0]).slice(0, 2)).toEqual([expect.closeTo(0.03, 12), expect.closeTo(0, 12)]);
  });

  test('keeps the orders that it is told to, wherever the detector looks', () => {
    const step = 299.792458 / 150 / 14;
    const look = [0.15, 0.02, Math.sqrt(1 - 0.15 ** 2 - 0.02 ** 2)];
    const orders = hornArrayPeaks({ ...qubic, gridAngleDeg: 0, cutoff: 1e-9, maxOrder: 1 }, 150, look).map((peak) =>
      [0, 1].map((i) => (look[i] - directionOf(peak)[i]) / step),
    );
    const steps = [-1, 0, 1].map((order) => expect.closeTo(order, 12));
    expect(orders).toEqual(steps.flatMap((i) => steps.map((j) => [i, j])));
  });

  test('with a secondary beam, a detector at the half-power points of both beams gets a quarter, less the slant', () => {
    const array = { ...qubic, maxOrder: 0, secondaryFwhmDeg: 13 };
    const gain = (changes, frequency, deg) => {
      const look = directionOf({ x: 0, y: (deg * Math.PI) / 180 });
      return binGains([hornArrayPeaks({ ...array, ...changes }, frequency, look)])[0] / look[2] ** 3;
    };
    expect(gain({}, 150, 6.5)).toBeCloseTo(1 / 4, 12);
    expect(gain({}, 300, 3.25)).toBeCloseTo(1 / 4, 12);
    expect(gain({ secondaryFwhmDeg: 6.5 }, 150, 6.5)).toBeCloseTo(1 / 32, 12);
    expect(gain({ maxOrder: 2 }, 140, 0)).toBeCloseTo(1, 12);
  });
});

test('a grid of detectors fills a disk, row by row, and a quarter turn leaves it as it is', () => {
  const cells = (count, radius) => gridOfDetectors(count, radius).map(({ x, y }) => [x, y].map(Math.round).join());
  expect(cells(12, Math.sqrt(10)).join(' ')).toBe('-1,-3 1,-3 -3,-1 -1,-1 1,-1 3,-1 -3,1 -1,1 1,1 3,1 -1,3 1,3');
  // In half pitches, 988 points lie within the root of 1250, and the next ones at the root of 1258.
  const all = new Set(cells(992, Math.sqrt(1258)));
  const points = [...all].map((cell) => cell.split(',').map(Number));
  expect([all.size, points.filter(([x, y]) => x * x + y * y <= 1250).length]).toEqual([992, 988]);
  expect(points.every(([x, y]) => x % 2 !== 0 && all.has([-y, x].join()))).toBe(true);
});

describe('scans', () => {
  const field = { raDeg: 40, decDeg: -57, radiusDeg: 15 };
  const center = toSky(Z, [(147 * Math.PI) / 180, (40 * Math.PI) / 180, 0]);

  test('the half sky is uniform in cos(theta), phi and psi', () => {
    const attitudes = rows(uniformScan(4000, Math.PI / 2, randomStream(1, 'scan')));
    expectUniform(attitudes.map(([theta]) => Math.cos(theta)));
    for (const column of [1, 2]) expectUniform(attitudes.map((row) => turns(row[column])));
  });

  test('a patch is covered evenly, in all orientations', () => {
    const attitudes = rows(patchScan(field, 4000, randomStream(1, 'scan')));
    expectUniform(attitudes.map((row) => (1 - dot(toSky(Z, row), center)) / (1 - Math.cos(Math.PI / 12))));
    expectUniform(attitudes.map(([, , psi]) => turns(psi)));
  });

  test('from the south pole, a ground scan sweeps at constant declination with its x axis toward the horizon', () => {
    const site = { ...field, latitudeDeg: -90, minElevationDeg: 30, maxRollDeg: 0, samplesPerSweep: 20 };
    const attitudes = rows(groundScan(site, 400, randomStream(1, 'scan')));
    attitudes.forEach((row, t) => {
      expect(row[0]).toBeCloseTo(attitudes[t - (t % 20)][0], 12);
      expect(toSky(X, row)[2]).toBeCloseTo(Math.sin(row[0]), 12);
      expect(degrees(Math.acos(dot(toSky(Z, row), center)))).toBeLessThan(15.1);
    });
  });

  test('from a lower latitude the sky turns under the telescope; a field that never rises is refused', () => {
    const site = { ...field, latitudeDeg: -24, minElevationDeg: 30, maxRollDeg: 0, samplesPerSweep: 20 };
    const attitudes = rows(groundScan(site, 2000, randomStream(1, 'scan')));
    expect(Math.max(...attitudes.map((row) => degrees(Math.acos(dot(toSky(Z, row), center)))))).toBeLessThan(16);
    // The parallactic angle of this field at 30 degrees of elevation is 85 degrees either way.
    expect(degrees(attitudes.at(-10)[2] - attitudes[10][2])).toSatisfy((range) => Math.abs(range) > 140);
    expect(() => groundScan({ ...site, latitudeDeg: 40 }, 10, randomStream(1))).toThrow(/rises to -7.0 degrees/);
  });
});

describe.each([1, 2, 16, 21])('1/f noise over %i samples of two detectors', (samples) => {
  const weights = new Float64Array(2 * samples).map((_, t) => (t + 1) % 4);
  const noise = { sigma: 2, weights, correlation: { knee: 0.2, slope: 1.5 } };
  const observation = {
    nside: 1,
    beam: [[]],
    otherBeams: [[[]]],
    pointing: new Float64Array(3 * samples),
    noise,
  };
  const dense = denseSystem(observation);
  const normals = () => randomStream(1, 'noise').normals(2 * samples);

  test('is drawn with the covariance of the dense matrix', () => {
    const expected = [...dense.unwhiten(normals())].map((value) => expect.closeTo(value, 12));
    expect([...drawNoise(observation, randomStream(1, 'noise'))]).toEqual(expected);
  });

  test('is weighted by a symmetric N^-1 that ignores whatever flagged samples hold', () => {
    const [a, b] = [normals(), normals().reverse()];
    const spoiled = a.map((value, t) => (weights[t] === 0 ? NaN : value));
    const weigh = weightingOf(streamsOf(observation)).apply;
    expect(dot(b, weigh(spoiled))).toBeCloseTo(dot(dense.whiten(b), dense.whiten(a)), 12);
    expect(dot(a, weigh(b))).toBeCloseTo(dot(b, weigh(a)), 12);
  });
});
