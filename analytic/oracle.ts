import type { CompleteImplementation } from '../engine/engine-implementation.js';
import type { Observation } from '../engine/instrument/observation.js';
import type { BinMatrix, ColorBasis } from '../engine/mapmaking/colors.js';
import { blocksByAdditionTheorem, meritMatrix } from './addition-theorem.js';
import { sumOver, tabulate, type Numbers } from './arrays.js';
import { denseSystem, type DenseSystem } from './dense-system.js';
import { symmetricEigen } from './eigen.js';
import { toSky, Z } from './geometry.js';
import { expectedPeaks } from './patterns.js';
import { locate } from './pixels.js';
import { pseudoInverse, type PseudoInverse } from './pseudo-inverse.js';

/** The oracles as one map-maker, for up to about a hundred unknowns. It fills in what a candidate lacks. */
export const oracle: CompleteImplementation = {
  name: 'dense oracle',
  precision: 'float64',
  minimumNorm: true,
  capabilities: ['detectors', 'polarization', 'correlated-noise', 'wiener', 'baselines', 'bilinear', 'mixing'],
  pixelize: ({ nside, theta, phi }) => theta.map((_, i) => locate(nside, toSky(Z, [theta[i], phi[i], 0])).pixel),
  patternPeaks: ({ pattern, wavelength, nside }) => expectedPeaks(pattern, wavelength, nside),
  forward: ({ observation, signal }) => systemOf(observation).forward(signal),
  adjoint: ({ observation, tod }) => systemOf(observation).adjoint(tod),
  solve: ({ observation, tod, priorRms = Infinity }) => ({ maps: inverseOf(observation).solve(tod, priorRms ** -2) }),
  solveMany: ({ observation, tods }) => tods.map((tod) => ({ maps: inverseOf(observation).solve(tod) })),
  filter: ({ observation, signal }) => inverseOf(observation).filter(signal),
  harmonicBlocks: blocksByAdditionTheorem,
  colors: (experiment) => colorsOfBlocks(blocksByAdditionTheorem(experiment)),
  colorMaps: ({ colors, signal }) => mixBins(colors, signal),
  covarianceRow: ({ observation, colors, color, pixel }) =>
    mixBins(colors, inverseOf(observation).covariance(colorPixel(observation.nside, colors[color], pixel))),
};

export function colorsOfBlocks(blocks: readonly BinMatrix[]): ColorBasis {
  const pairs = symmetricEigen(meritMatrix(blocks));
  return { eigenvalues: pairs.map(({ value }) => value), colors: pairs.map(({ vector }) => vector) };
}

/** `U s`, with `U[(p i), (p f)] = colors[i][f]`. */
export function mixBins(colors: readonly Numbers[], signal: Numbers): Float64Array {
  const bins = colors[0].length;
  const pixels = signal.length / bins;
  return new Float64Array(colors.length * pixels).map((_, row) =>
    sumOver(bins, (f) => colors[Math.floor(row / pixels)][f] * signal[f * pixels + (row % pixels)]),
  );
}

/** The signal that is one color in one pixel, and zero elsewhere. */
export function colorPixel(nside: number, color: readonly number[], pixel: number): Float64Array {
  return Float64Array.from(color.flatMap((weight) => tabulate(12 * nside ** 2, (p) => (p === pixel ? weight : 0))));
}

/** The matrices of an observation, kept for a while: many properties meet the same one. */
export const systemOf: (observation: Observation) => DenseSystem = remembered(denseSystem);

export const inverseOf: (observation: Observation) => PseudoInverse = remembered((observation) =>
  pseudoInverse(systemOf(observation)),
);

const REMEMBERED = 400;

function remembered<T>(compute: (observation: Observation) => T): (observation: Observation) => T {
  const known = new Map<string, T>();
  return (observation) => {
    const key = JSON.stringify(observation, (_, value: unknown) =>
      value instanceof Float64Array
        ? Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('latin1')
        : value,
    );
    const result = known.get(key) ?? compute(observation);
    known.delete(key);
    known.set(key, result);
    if (known.size > REMEMBERED) known.delete([...known.keys()][0]);
    return result;
  };
}
