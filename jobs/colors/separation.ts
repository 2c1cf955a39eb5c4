// How the sky's components fall onto the colors, and how well the colors tell them apart.
import { colorBasis, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { inBasis, invertSeen } from '../../engine/mapmaking/forecast.js';
import { dot, range } from '../../engine/vectors.js';
import { scenarioComponents } from '../../harness/scenario/components.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import type { Separation } from './result.js';

const MOST_COLORS = 6;

/** Components this close to degenerate are not separated by any fit in float64. */
const DEGENERATE = 1e-11;

/** `covariance` is that of the colors in one pixel. Nothing, unless the sky is made of components. */
export function separation(scenario: Scenario, colors: BinMatrix, covariance?: BinMatrix): Separation | undefined {
  const components = scenarioComponents(scenario).map(({ name, referenceGHz, spectrum }) => ({
    name,
    referenceGHz,
    spectrum,
    inColors: colors.map((v) => dot(v, spectrum)),
  }));
  if (components.length === 0) return undefined;
  const counts = range(Math.min(MOST_COLORS, colors.length) + 1).slice(components.length);
  const fits = counts.flatMap((count) => {
    if (!covariance) return [];
    const weights = invertSeen(covariance.slice(0, count).map((row) => row.slice(0, count)));
    const fisher = inBasis(
      components.map(({ inColors }) => inColors.slice(0, count)),
      weights,
    );
    const aloneRms = fisher.map((row, i) => row[i] ** -0.5);
    const correlation = fisher.map((row, i) => row.map((entry, j) => entry * aloneRms[i] * aloneRms[j]));
    if (!aloneRms.every(Number.isFinite) || Math.min(...colorBasis(correlation).eigenvalues) < DEGENERATE) return [];
    return [
      { colors: count, aloneRms, jointRms: invertSeen(correlation).map((row, i) => aloneRms[i] * Math.sqrt(row[i])) },
    ];
  });
  return { components, fits };
}
