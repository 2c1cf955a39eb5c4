// The oracles against hand calculations, healpy's values and each other.
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { blocksByAdditionTheorem } from './addition-theorem.js';
import { inner, tabulate } from './arrays.js';
import { denseSystem } from './dense-system.js';
import { symmetricEigen } from './eigen.js';
import { toSky, X, Z } from './geometry.js';
import { sineWaveAmplitudes } from './hand-cases.js';
import { expectedPeaks } from './patterns.js';
import { locate, pixelCenters, pixelRadius, pixelsNear } from './pixels.js';
import { modesUpTo, realHarmonic } from './polynomials.js';
import { pseudoInverse } from './pseudo-inverse.js';
import { binModes, harmonicPrecision, sphereQuadrature } from './quadrature.js';
import { preciseRanks, rankLaw } from './rank-laws.js';

const golden = (name) => readFileSync(new URL(`../fixtures/golden/${name}`, import.meta.url), 'utf8');
const close = (values, digits = 12) => values.map((value) => expect.closeTo(value, digits));
const generic = tabulate(8, (f) => [
  { x: Math.sin(f + 1), y: Math.cos(3 * f), weight: 1 },
  { x: 0.1 * f, y: -0.7, weight: -0.3 - 0.05 * f },
]);

describe('pixels', () => {
  test("healpy's pixel is among those that touch each golden point", () => {
    const rows = golden('ang2pix-ring.csv').trim().split('\n').slice(1);
    const missed = rows.filter((row) => {
      const [nside, theta, phi, pixel] = row.split(',').map(Number);
      return !pixelsNear(nside, theta, phi, 1e-11).has(pixel);
    });
    expect(missed).toEqual([]);
  });

  test.each([1, 2, 3, 8])('at nside %i each center is in the middle of its own pixel', (nside) => {
    const located = pixelCenters(nside).map((center) => locate(nside, center));
    expect(located).toEqual(tabulate(12 * nside ** 2, (pixel) => ({ pixel, margin: expect.closeTo(0.5, 9) })));
  });

  test.each([1, 4, 64])('at nside %i no point is farther from its center than the stated radius', (nside) => {
    const points = sphereQuadrature(200).map(({ direction }) => direction);
    const cosines = points.map((point) => inner(point, pixelCenters(nside)[locate(nside, point).pixel]));
    expect(Math.acos(Math.min(...cosines))).toBeLessThan(pixelRadius(nside));
  });
});

test('at psi = 0 the beam’s x axis points south, and psi turns it toward the east', () => {
  expect(toSky(Z, [Math.PI / 2, 0, 0])).toEqual(close([1, 0, 0]));
  expect(toSky(X, [Math.PI / 2, 0, 0])).toEqual(close([0, 0, -1]));
  expect(toSky(X, [Math.PI / 2, 0, Math.PI / 2])).toEqual(close([0, 1, 0]));
});

test('the real harmonics are orthonormal', () => {
  const [modes, nodes] = [modesUpTo(5), sphereQuadrature(10)];
  const columns = modes.map((mode) =>
    nodes.map(({ direction, area }) => Math.sqrt(area) * realHarmonic(mode, direction)),
  );
  expect(columns.map((a) => columns.map((b) => inner(a, b)))).toEqual(
    modes.map((a) => close(modes.map((b) => Number(a === b)))),
  );
});

test('the addition theorem gives the C_10 that SciPy’s harmonics do', () => {
  const { scenario, C_10 } = JSON.parse(golden('colors-1d.json'));
  const pattern = { kind: 'interferometer-1d', envelope: 1.32, cutoff: 1e-3 };
  const beam = tabulate(14, (f) => expectedPeaks(pattern, 0.1 + (0.05 * f) / 13, 32));
  const blocks = blocksByAdditionTheorem({ beam, samples: scenario.scan.samples, sigma: 1, lmax: 10 });
  expect(blocks[10].flat().map((entry, i) => entry / C_10.flat()[i])).toEqual(close(C_10.flat().fill(1), 10));
});

describe('exact quadrature over rotations', () => {
  const [beam, lmax] = [generic.slice(0, 2), 3];
  const modes = binModes(lmax, 2);
  const offBlock = (matrix) =>
    Math.max(
      ...modes.flatMap((a, i) => modes.map((b, j) => (a.l === b.l && a.m === b.m ? 0 : Math.abs(matrix[i][j])))),
    );

  test('is block diagonal to rounding, with the blocks of the addition theorem', () => {
    const matrix = harmonicPrecision(beam, lmax);
    const blocks = blocksByAdditionTheorem({ beam, lmax, samples: 1, sigma: 1 });
    expect(offBlock(matrix)).toBeLessThan(1e-15);
    expect(modes.map((_, i) => matrix[i][i ^ 1])).toEqual(
      close(
        modes.map(({ l, f }) => blocks[l][f][1 - f]),
        14,
      ),
    );
  });

  test('is not on the half sky', () => {
    expect(offBlock(harmonicPrecision(beam, lmax, 'half'))).toBeGreaterThan(0.01);
  });
});

describe('rank laws, in 60 digits', () => {
  const law = (symmetry, lmax, bins) => tabulate(lmax + 1, (l) => rankLaw(symmetry, l, bins));
  const narrowBand = (kind, bins) =>
    tabulate(bins, (f) => expectedPeaks({ kind, envelope: 1, cutoff: 0.3 }, 0.1 + 0.01 * f, 1));

  test('no symmetry: 1, 3, 5, 7', () => {
    expect(preciseRanks(generic, 4)).toEqual([1, 3, 5, 7, 8]);
    expect(law('none', 4, 8)).toEqual([1, 3, 5, 7, 8]);
  });

  test('a line of peaks on a narrow band, where float64 loses the last of them', () => {
    const beam = narrowBand('interferometer-1d', 6);
    expect(preciseRanks(beam, 8)).toEqual(law('line', 8, 6));
    const values = symmetricEigen(blocksByAdditionTheorem({ beam, lmax: 8, samples: 1, sigma: 1 })[8]).map(
      ({ value }) => value,
    );
    expect(Math.abs(values[4]) / values[0]).toBeLessThan(1e-15);
  });

  test('a square grid', () => {
    expect(preciseRanks(narrowBand('interferometer-2d', 4), 8)).toEqual(law('square', 8, 4));
  });

  test('a beam with no azimuth has rank 1 at every l', () => {
    expect(
      preciseRanks(
        tabulate(3, (f) => [{ x: 0, y: 0, weight: f + 1 }]),
        6,
      ),
    ).toEqual(law('round', 6, 3));
  });
});

test('eigenvalues are right at any scale', () => {
  for (const scale of [1e-14, 1, 1e14]) {
    const pairs = symmetricEigen([
      [2 * scale, scale],
      [scale, 2 * scale],
    ]);
    expect(pairs.map(({ value }) => value / scale)).toEqual(close([3, 1], 14));
  }
});

describe('the dense map-maker', () => {
  // Both samples look into pixel 4. The second bin has a further, faint peak, which turns from one pixel to another.
  const observe = (faint) =>
    denseSystem({
      nside: 1,
      beam: [
        [{ x: 0, y: 0, weight: 1 }],
        [
          { x: 0, y: 0, weight: 1 },
          { x: 0.4, y: 0, weight: faint },
        ],
      ],
      pointing: Float64Array.of(Math.PI / 2, 0.5, Math.PI / 2, Math.PI / 2, 0.5, -Math.PI / 2),
      noise: { sigma: 1 },
    });

  test('shares the mean of the data between two bins that it cannot tell apart', () => {
    const inverse = pseudoInverse(observe(0));
    expect(inverse.rank).toBe(1);
    expect([...inverse.solve([1, 3])]).toEqual(close(tabulate(24, (i) => (i % 12 === 4 ? 1 : 0))));
  });

  test('with BigNumber finds the mode that float64 takes for null', () => {
    const system = observe(2 ** -30);
    expect(pseudoInverse(system).rank).toBe(1);
    const inverse = pseudoInverse(system, 'bignumber');
    expect(inverse.rank).toBe(2);
    // The solution is about 2^30 in size, so its data are good to 2^-22.
    expect([...system.forward(inverse.solve([1, 3]))]).toEqual(close([1, 3], 5));
  });
});

test('the toy model: half a wave of smoothing removes a bin along the wave only', () => {
  expect(sineWaveAmplitudes([2, 5], [0, Math.PI / 4], 4)).toEqual({ along: expect.closeTo(2, 14), across: 7 });
});
