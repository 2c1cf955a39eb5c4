// How the sky's components fall onto the colors, and how well the colors tell them apart.
import { Matrix } from 'ml-matrix';
import { binMatrix, colorBasis, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { inBasis, invertSeen, type IsotropicErrors } from '../../engine/mapmaking/forecast.js';
import { dot, range } from '../../engine/vectors.js';
import { scenarioComponents } from '../../harness/scenario/components.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import type { Separation } from './result.js';

const MOST_COLORS = 6;

/** Components this close to degenerate are not separated by any fit in float64. */
const DEGENERATE = 1e-11;

/** `errors` are those of the colors. Nothing, unless the sky is made of components. */
export function separation(scenario: Scenario, colors: BinMatrix, errors?: IsotropicErrors): Separation | undefined {
  const components = scenarioComponents(scenario).map(({ name, referenceGHz, spectrum }) => ({
    name,
    referenceGHz,
    spectrum,
    inColors: colors.map((v) => dot(v, spectrum)),
  }));
  if (components.length === 0) return undefined;
  const counts = range(Math.min(MOST_COLORS, colors.length) + 1).slice(components.length);
  const fits = counts.flatMap((count) => {
    if (!errors) return [];
    const first = (matrix: BinMatrix): BinMatrix => binMatrix(count, (i, j) => matrix[i][j]);
    const [weights, seen] = [
      invertSeen(first(errors.noise)),
      components.map(({ inColors }) => inColors.slice(0, count)),
    ];
    const fisher = inBasis(seen, weights);
    const aloneRms = fisher.map((row, i) => row[i] ** -0.5);
    const correlation = fisher.map((row, i) => row.map((entry, j) => entry * aloneRms[i] * aloneRms[j]));
    if (!aloneRms.every(Number.isFinite) || Math.min(...colorBasis(correlation).eigenvalues) < DEGENERATE) return [];
    const joint = invertSeen(correlation).map((row, i) => row.map((entry, j) => entry * aloneRms[i] * aloneRms[j]));
    const fit = new Matrix(joint).mmul(new Matrix(seen)).mmul(new Matrix(weights)).to2DArray();
    const rmsOf = (covariance: BinMatrix): number[] => covariance.map((row, i) => Math.sqrt(Math.max(0, row[i])));
    return [{ colors: count, aloneRms, jointRms: rmsOf(joint), leakRms: rmsOf(inBasis(fit, first(errors.leak))) }];
  });
  return { components, fits };
}
