// What every kind of benchmark shares: its problem, its budget and the fields of its result.
import { InputError } from '../../engine/errors.js';
import { header } from '../../harness/results/result.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { localExecutor } from '../../harness/tasks/local.js';
import type { TaskOptions } from '../../harness/tasks/tasks.js';
import { DEFAULT_MAX_ERROR } from '../../jobs/check/constants.js';
import { DEFAULT_TOLERANCE } from '../constants.js';
import type { Limits } from './fit.js';
import { atEqualError, type PlannedCell } from './measure.js';
import type { Plan } from './plan.js';
import type { Recipe } from './problem.js';
import { PROFILES, SCENARIO_PROFILE, type Profile, type ProfileName } from './profiles.js';
import type { BenchResult, Cell } from './result.js';
import { scenarioRecipes } from './scenario.js';
import { standardRecipe } from './standard.js';

export interface RunOptions {
  /** Default `quick`. */
  readonly profile?: ProfileName;
  /** A file or a built-in name. It takes the place of the profile's problems. */
  readonly scenario?: string;
  /** The residual to solve to. Without it, a scenario is solved to `maxError`, and other problems to 1e-6. */
  readonly tolerance?: number;
  /** Over the noise. Default 0.3, as for `check`. */
  readonly maxError?: number;
  /**
   * For a scenario, its threads; default 1. Otherwise the end of the sweep of threads; default this machine's cores, up
   * to 16, and on Slurm 1.
   */
  readonly threads?: number;
  /** Default: the profile's; on Slurm none, since the wait in the queue would count. */
  readonly budgetSeconds?: number;
  /** Default: on this machine, one cell at a time. */
  readonly execution?: TaskOptions;
}

export interface Run {
  readonly profile: Profile;
  readonly local: boolean;
  /** Its `abort` is also set when the budget runs out. */
  readonly execution: TaskOptions;
  readonly baseWithin?: (limits: readonly Limits[]) => Recipe;
  /** Says where each cell's solves stop. */
  readonly withStops: (cells: Plan['cells']) => Promise<PlannedCell[]>;
  readonly finish: (cells: Cell[], held: boolean) => Omit<BenchResult, 'implementations' | 'sweeps'>;
}

const MAX_ITERATIONS = 5000;

/** Refuses bad usage before other work is done, such as a night's. */
export function checkOptions({ scenario, tolerance, maxError }: RunOptions): void {
  if (maxError !== undefined && (scenario === undefined || tolerance !== undefined))
    throw new InputError('--max-error needs a --scenario and no --tolerance. Other runs go by the residual.');
  if (scenario !== undefined) loadScenario(scenario);
}

/** `own` replaces parts of the profile. */
export function openRun(options: RunOptions, own: Partial<Profile> = {}): Run {
  const { profile: name = 'quick', tolerance = DEFAULT_TOLERANCE, threads = 1 } = options;
  const started = performance.now();
  const given = { executor: localExecutor(1), ...options.execution };
  const { warn = (): void => undefined } = given;
  const scenario = options.scenario === undefined ? undefined : loadScenario(options.scenario);
  const atEqualResidual = !scenario || options.tolerance !== undefined;
  const maxError = atEqualResidual ? undefined : (options.maxError ?? DEFAULT_MAX_ERROR);
  const profile: Profile = { ...(scenario ? SCENARIO_PROFILE : PROFILES[name]), ...own };
  const local = given.executor.name === 'local';
  const { budgetSeconds = local ? profile.budgetSeconds : undefined } = options;
  const budget = budgetSeconds === undefined ? [] : [AbortSignal.timeout(Math.ceil(1000 * budgetSeconds))];
  const execution = { ...given, abort: AbortSignal.any([...budget, ...(given.abort ? [given.abort] : [])]) };
  const size = profile.base?.size;
  return {
    ...{ profile, local, execution },
    baseWithin: scenario
      ? scenarioRecipes(scenario, threads, warn)
      : size && ((limits) => standardRecipe(size, limits)),
    async withStops(cells) {
      for (const {
        size: { scenario: own, changes },
      } of cells) {
        if (own !== undefined && changes)
          warn(`A candidate cannot take ${own} as it is, and is timed with these changes: ${changes.join(', ')}.`);
      }
      const stop = { tolerance, maxIterations: scenario?.scenario.solver.maxIterations ?? MAX_ITERATIONS };
      const planned = cells.map((cell) => ({ ...cell, stop }));
      return maxError === undefined ? planned : atEqualError(planned, maxError, profile, execution);
    },
    finish(cells, held) {
      const interrupted = given.abort?.aborted ?? false;
      // Reading `budget` here also keeps its timer from being collected, which AbortSignal.any does not do on Node 20.
      if (budget.some(({ aborted }) => aborted) && (!held || cells.some(({ status }) => status === 'skipped')))
        warn('The time budget ran out before all trials were measured. Raise --budget, or go on with --resume.');
      return {
        ...header('bench'),
        verdict: held && !interrupted ? 'passed' : 'failed',
        interrupted,
        profile: scenario ? 'scenario' : name,
        ...(maxError === undefined ? { tolerance } : { maxError }),
        budgetSeconds,
        cellTimeoutSeconds: profile.cellTimeoutSeconds,
        seconds: (performance.now() - started) / 1000,
        cells,
      };
    },
  };
}
