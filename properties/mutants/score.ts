// Scores the properties themselves: they must catch every mutant and pass every right variant.
import { header } from '../../harness/results/result.js';
import { selectProperties } from '../catalogue.js';
import { axisOf } from '../ladder/rungs.js';
import type { Property } from '../property.js';
import { isFailure, type MutantsResult } from '../result.js';
import { DEFAULT_RUNS } from '../constants.js';
import { runProperty } from '../runner.js';
import type { VerifyOptions } from '../verify.js';
import { extensionMutants } from './extensions.js';
import { geometryMutants } from './geometry.js';
import { harmonicMutants } from './harmonics.js';
import { modelMutants } from './models.js';
import type { Mutant } from './mutant.js';
import { realUseMutants } from './real-use.js';
import { solverMutants } from './solvers.js';
import { streamMutants } from './streams.js';
import { variants } from './variants.js';

export const mutants: readonly Mutant[] = [
  ...geometryMutants,
  ...solverMutants,
  ...harmonicMutants,
  ...extensionMutants,
  ...streamMutants,
  ...realUseMutants,
  ...modelMutants,
];

export interface ScoreOptions extends Pick<VerifyOptions, 'seed' | 'runs' | 'only' | 'abort'> {
  /** Run every property against every mutant, instead of stopping at the first catch. */
  readonly matrix?: boolean;
  readonly onProgress?: (status: string) => void;
}

export async function scoreMutants(options: ScoreOptions = {}): Promise<MutantsResult> {
  const { seed = 1, runs = DEFAULT_RUNS, only, matrix = false, abort, onProgress } = options;
  const started = performance.now();
  // The comparisons with an oracle catch the most, so they go first.
  // The mutants show on small cases. Faults that show only at size are scored by scripts/size-faults.ts.
  const small = selectProperties(only).filter(({ id }) => !axisOf(id));
  const properties = small.toSorted((a, b) => Number(b.anchor ?? false) - Number(a.anchor ?? false));

  async function rejections(mutant: Mutant, right: boolean): Promise<string[]> {
    const ids = [];
    for (const property of properties) {
      onProgress?.(`${mutant.id}: ${property.id}`);
      const result = await runProperty(property, mutant.implementation, { seed, runs, abort });
      // An error is no catch: only a measured failure shows that a property can tell wrong from right.
      if (right ? isFailure(result) : result.status === 'failed') ids.push(property.id);
      if (ids.length > 0 && !matrix && !right) break;
    }
    return ids;
  }
  async function scoreAll(list: readonly Mutant[], right: boolean): Promise<[Mutant, string[]][]> {
    const scores: [Mutant, string[]][] = [];
    for (const mutant of list) {
      const ids = await rejections(mutant, right);
      if (abort?.aborted) break;
      scores.push([mutant, ids]);
    }
    return scores;
  }

  const wrong = await scoreAll(mutants, false);
  const right = await scoreAll(variants, true);
  const catches = ({ id }: Property): { id: string; catches: number } => ({
    id,
    catches: wrong.filter(([, ids]) => ids.includes(id)).length,
  });
  const perProperty = matrix ? small.map(catches) : [];
  const interrupted = abort?.aborted ?? false;
  const held =
    wrong.every(([, ids]) => ids.length > 0) &&
    right.every(([, ids]) => ids.length === 0) &&
    perProperty.every((property) => property.catches > 0);
  return {
    ...header('verify-mutants'),
    verdict: held && !interrupted ? 'passed' : 'failed',
    interrupted,
    seed,
    runs,
    seconds: (performance.now() - started) / 1000,
    matrix,
    mutants: wrong.map(([{ id, description }, caughtBy]) => ({ id, fault: description, caughtBy })),
    variants: right.map(([{ id, description }, rejectedBy]) => ({ id, difference: description, rejectedBy })),
    properties: perProperty,
  };
}
