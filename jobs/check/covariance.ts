// Are the error bars that a pipeline claims right? Maps of simulated noise, over those error bars, must have an rms of 1.
import { cholesky, forward } from '../../engine/small-matrices.js';
import { median, picked, rootMeanSquare, standardDeviation, sum } from '../../engine/vectors.js';
import type { Data } from '../../harness/scenario/data.js';
import { finite } from '../../properties/measurement.js';
import type { Assessment } from './assess.js';
import { ERROR_BAR_SLACK } from './constants.js';
import { claimsOf, type StatedCovariance } from './covariance-file.js';
import type { CheckResult, ErrorBarFactor } from './result.js';

/** Draws times pixels that give an rms to half a percent. With under 8 draws their scatter is not known. */
const [VALUES, FEWEST_DRAWS, MOST_DRAWS] = [2e4, 8, 48];
/** A factor fails only if it is this many of its standard errors beyond the slack. */
const SIGNIFICANT = 3;

export function drawsFor(pixels: number): number {
  return Math.max(FEWEST_DRAWS, Math.min(MOST_DRAWS, Math.ceil(VALUES / pixels)));
}

/** The result with the verdict on the error bars. `level` sets the null monopoles of maps by their well-seen pixels. */
export function withCovariance(
  result: CheckResult,
  assessed: Assessment,
  stated: StatedCovariance | undefined,
  data: Pick<Data, 'unit' | 'ofMaps'>,
  level = (maps: Float64Array) => maps,
): CheckResult {
  const { best, judgment, settling } = assessed;
  if (!stated || !best.settled || !best.levelKnown || result.doubt === 'interrupted') return result;
  const claimAt = claimsOf(stated, data);
  const pixels = judgment.view.pixels.filter((p) => claimAt(p));
  const { chiSquared, degreesOfFreedom } = best.fit;
  const size = settling.noise === 'unknown' && degreesOfFreedom ? Math.sqrt(chiSquared / degreesOfFreedom) : best.level;
  const raw = best.noiseAlone.map(({ maps }) => maps.map((value) => size * value));
  // The data say nothing of null monopoles, so error bars may be for either way to set them.
  const [factors] = [raw.map(level), raw]
    .map((draws) => factorsOf(draws.map(assessed.units.toUser), pixels, claimAt, stated, judgment.view.coverage.depth))
    .sort((a, b) => farthest(a) - farthest(b));
  const judged = judgment.view.pixels.length;
  const passed = 2 * pixels.length > judged && factors.every((own) => own.passed);
  const covariance = {
    passed,
    kind: stated.kind,
    limit: ERROR_BAR_SLACK,
    pixels: pixels.length,
    judged,
    draws: raw.length,
    factors,
  };
  return { ...result, covariance, ...(!passed && result.verdict === 'passed' && { verdict: 'failed' }) };
}

function farthest(factors: readonly ErrorBarFactor[]): number {
  return Math.max(...factors.map(({ factor }) => Math.abs(Math.log(factor))));
}

/** For each map; for the deeper and the shallower pixels; and for the mixes of the maps that are claimed to be independent. */
function factorsOf(
  draws: readonly Float64Array[],
  pixels: readonly number[],
  claimAt: ReturnType<typeof claimsOf>,
  { names, entries }: StatedCovariance,
  depth: Float64Array,
): ErrorBarFactor[] {
  const squares = new Map<string, { count: number; totals: Float64Array }>();
  const note = (name: string, values: readonly number[]): void => {
    const own = squares.get(name) ?? { count: 0, totals: new Float64Array(draws.length) };
    values.forEach((value, k) => (own.totals[k] += value ** 2));
    squares.set(name, { ...own, count: own.count + 1 });
  };
  const middle = median(picked(depth, pixels));
  for (const p of pixels) {
    const claim = claimAt(p) ?? [];
    const rms = claim.map((row, i) => Math.sqrt(row[i]));
    const scaled = draws.map((maps) => rms.map((own, i) => maps[i * depth.length + p] / own));
    names.forEach((name, i) => {
      note(
        name,
        scaled.map((own) => own[i]),
      );
    });
    note(depth[p] >= middle ? 'the deeper pixels' : 'the shallower pixels', scaled.map(rootMeanSquare));
    if (entries.length === names.length) continue;
    const root = cholesky(claim.map((row, i) => row.map((value, j) => value / rms[i] / rms[j])));
    note(
      'mixes of the maps',
      scaled.map((own) => rootMeanSquare(forward(root, own))),
    );
  }
  return [...squares].map(([name, { count, totals }]) => {
    const factor = Math.sqrt(sum(totals) / draws.length / count);
    const scatter = standardDeviation(totals) / count / Math.sqrt(draws.length - 1) / (2 * factor);
    const passed = Math.abs(factor - 1) <= ERROR_BAR_SLACK + SIGNIFICANT * scatter;
    return { name, factor: finite(factor), scatter: finite(scatter || 0), passed };
  });
}
