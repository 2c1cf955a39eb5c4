// The worked example of docs/method.md, computed by the reference engine. What it is held against comes from the oracles.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { denseSystem, type DenseSystem } from '../../analytic/dense-system.js';
import { pixelCenters } from '../../analytic/pixels.js';
import { realHarmonic } from '../../analytic/polynomials.js';
import { binModes } from '../../analytic/quadrature.js';
import { rankLaw } from '../../analytic/rank-laws.js';
import { reference } from '../../engine/engine-implementation.js';
import { peakDirection } from '../../engine/instrument/beam.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { colorBasis, colorMaps, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { colorDegree, harmonicBlocks, isotropicColors } from '../../engine/mapmaking/harmonic-blocks.js';
import { pointingOperator, pointingTable } from '../../engine/mapmaking/pointing.js';
import { randomStream } from '../../engine/random.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { eulerRotation, rotate } from '../../engine/sphere/rotation.js';
import { add, concatenate, dot, norm, range, split, subtract } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import type { PackedMap } from '../../harness/results/result.js';
import type { Example } from './result.js';

const [NSIDE, SAMPLES, SIGMA] = [4, 6000, 0.05];
const WAVELENGTHS = [0.3, 0.55, 0.8, 1.05];
const [BINS, PIXELS] = [WAVELENGTHS.length, pixelCount(NSIDE)];

/** Three peaks with no symmetry. The outer two move away from the first in proportion to the wavelength. */
const BEAM = WAVELENGTHS.map((wavelength) => [
  { x: 0, y: 0, weight: 0.4 },
  { x: 0, y: wavelength, weight: 0.35 },
  { x: -0.7 * wavelength, y: -0.4 * wavelength, weight: 0.25 },
]);

/** The sample that the first picture shows. */
const SHOWN = [Math.PI / 2 + 0.02, 0.02, 0] as const;
const GRAM_PIXELS = 6;

export async function workedExample(seed = 1): Promise<Example> {
  const scan = (radius: number): Float64Array => uniformScan(SAMPLES, radius, randomStream(seed, 'example scan'));
  const observation = { nside: NSIDE, beam: BEAM, pointing: scan(Math.PI), noise: { sigma: SIGMA } };
  const sky = skyOf();
  const pure = await reference.forward({ observation, signal: sky });
  const tod = add(pure, randomStream(seed, 'example noise').normals(SAMPLES), SIGMA);
  const stop = { tolerance: 1e-8, maxIterations: 2000 };
  const estimated = (await reference.solve({ observation, tod, stop })).maps;
  const filtered = await reference.filter({ observation, signal: sky, stop });
  const difference = subtract(estimated, filtered);

  const experiment = { beam: BEAM, samples: SAMPLES, sigma: SIGMA, lmax: colorDegree(NSIDE) };
  const { eigenvalues, colors } = isotropicColors(experiment);
  const second = (signal: Float64Array): Float64Array => colorMaps([colors[1]], signal);
  const shown = (signal: Float64Array): PackedMap => packMap(NSIDE, second(signal));
  const spectra = harmonicBlocks({ ...experiment, lmax: 4 }).map((block) => colorBasis(block).eigenvalues);
  const system = denseSystem(observation);
  const rms = expectedNoise(system, colors[1]);
  return {
    ...{ samples: SAMPLES, sigma: SIGMA, eigenvalues, colors },
    bins: split(sky, BINS).map((map, f) => ({
      wavelength: WAVELENGTHS[f],
      sky: packMap(NSIDE, map),
      peaks: BEAM[f].map((peak) => [...rotate(eulerRotation(...SHOWN), peakDirection(peak))]),
      reading: pointingOperator(pointingTable(NSIDE, [BEAM[f]], Float64Array.from(SHOWN))).apply(map)[0],
    })),
    gram: gramOf(colors),
    coupling: { full: coupling(observation.pointing), half: coupling(scan(Math.PI / 2)) },
    spectra: spectra.map((values, l) => ({
      eigenvalues: values.map((value) => value / spectra[0][0]),
      predictedRank: rankLaw('none', l, BINS),
    })),
    maps: {
      ...{ pure: shown(sky), filtered: shown(filtered), estimated: shown(estimated) },
      difference: shown(difference),
    },
    scaledDifference: Array.from(second(difference), (value, p) => value / rms[p]),
    chiSquared: dot(difference, system.precision(difference)),
    degreesOfFreedom: BINS * PIXELS - (BINS - 1),
  };
}

/** A pattern that all bins share, a band that fades with wavelength, and a uniform glow that grows with it. */
function skyOf(): Float64Array {
  return concatenate(
    range(BINS).map((f) => {
      const slope = f / (BINS - 1) - 0.5;
      return pixelCenters(NSIDE).map(
        ([x, y, z]) => Math.sin(3 * y + 2 * x) * Math.cos(2 * z) - slope * (Math.exp(-12 * (z - 0.5 * y) ** 2) - 0.7),
      );
    }),
  );
}

function gramOf(colors: BinMatrix): number[][] {
  const size = BINS * GRAM_PIXELS;
  const columns = range(size).map((i) => colorMaps(colors, new Float64Array(size).with(i, 1)));
  const rows = range(size).map((i) => columns.map((column) => column[i]));
  return rows.map((a) => rows.map((b) => dot(a, b)));
}

function coupling(pointing: Float64Array): number[][] {
  const { apply } = pointingOperator(pointingTable(NSIDE, BEAM, pointing));
  const responses = binModes(2, BINS)
    .toSorted((a, b) => a.l - b.l || a.m - b.m || a.f - b.f)
    .map((mode) => {
      const signal = new Float64Array(BINS * PIXELS);
      signal.set(
        pixelCenters(NSIDE).map((center) => realHarmonic(mode, center)),
        mode.f * PIXELS,
      );
      return apply(signal);
    });
  return responses.map((a) => responses.map((b) => Number((dot(a, b) / norm(a) / norm(b)).toFixed(4))));
}

/** The rms of each pixel of a color map, from `M`. With `P` the projection on the null space, `M = (M^-1 + P)^-1 - P`. */
function expectedNoise({ entries, columns }: DenseSystem, color: readonly number[]): number[] {
  const binOf = (cell: number): number => Math.floor(cell / PIXELS);
  const sum = range(columns).map((i) => range(columns).map((j) => (Number(binOf(i) === binOf(j)) - 1 / BINS) / PIXELS));
  for (const row of entries) {
    for (const a of row) for (const b of row) sum[a.column][b.column] += (a.value * b.value) / SIGMA ** 2;
  }
  const pixels = new Matrix(
    range(columns).map((i) => range(PIXELS).map((p) => (i % PIXELS === p ? color[binOf(i)] : 0))),
  );
  // The two triangles may differ by rounding, which the decomposition refuses.
  const solved = new CholeskyDecomposition(
    sum.map((row, i) => row.map((value, j) => (j > i ? sum[j][i] : value))),
  ).solve(pixels);
  const inNullSpace = (1 - color.reduce((a, b) => a + b) ** 2 / BINS) / PIXELS;
  return range(PIXELS).map((p) => Math.sqrt(dot(pixels.getColumn(p), solved.getColumn(p)) - inNullSpace));
}
