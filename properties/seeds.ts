// Many seeds: whether right code is ever rejected, and whether the statistical tests are calibrated.
import { header } from '../harness/results/result.js';
import { isFailure, type PropertyResult, type SeedsResult } from './result.js';
import { uniformityTest } from './statistics.js';

/** How often calibrated tests fail the test of uniformity, over all the statistical properties. */
const UNIFORMITY_LEVEL = 1e-3;

export interface SeedRun {
  readonly seed: number;
  readonly properties: readonly PropertyResult[];
}

export function summarizeSeeds(
  seedRuns: readonly SeedRun[],
  about: Pick<SeedsResult, 'implementation' | 'runs' | 'seconds' | 'interrupted'>,
): SeedsResult {
  const ran = seedRuns.flatMap(({ properties }) => properties).filter(({ status }) => status !== 'skipped');
  const byProperty = [...new Set(ran.map(({ id }) => id))].map((id) => {
    const results = ran.filter((result) => result.id === id);
    const ratio = Math.max(...results.map((result) => result.ratio ?? 0));
    return { id, ratio, pValues: results.flatMap(({ pValues }) => pValues ?? []) };
  });
  const statistical = byProperty.filter(({ pValues }) => pValues.length > 0);
  const uniformity = statistical.map(({ id, pValues }) => {
    const test = uniformityTest(pValues);
    return { id, pValues, ...test, passed: test.pValue >= UNIFORMITY_LEVEL / statistical.length };
  });
  const held = ran.length > 0 && !ran.some(isFailure) && uniformity.every(({ passed }) => passed) && !about.interrupted;
  return {
    ...header('verify-seeds'),
    verdict: held ? 'passed' : 'failed',
    ...about,
    seeds: seedRuns.map(({ seed, properties }) => ({
      seed,
      failures: properties.filter(isFailure).map(({ id }) => id),
    })),
    ratios: byProperty.map(({ id, ratio }) => ({ id, ratio })),
    uniformity,
  };
}
