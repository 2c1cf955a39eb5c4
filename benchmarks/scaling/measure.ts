// From planned cells to measured ones, through an executor.
import { runTasks, type Outcome, type TaskOptions } from '../../harness/tasks/tasks.js';
import { median } from '../statistics.js';
import { cellTask, type CellReply, type CellRequest } from './cell.js';
import type { Profile } from './profiles.js';
import { TIMINGS, type Cell, type Measurement, type Timing } from './result.js';

export type PlannedCell = Pick<Cell, 'implementation' | 'size' | 'base'>;

/** Rounding in float32 stays far below this, and any wrong entry of `A` far above. */
const MAX_OPERATOR_ERROR = 1e-4;
/** To ask of a cluster. Our engines need under a quarter of it in the largest cell. */
const CELL_BYTES = 2e9;

/**
 * Runs the cells in their order. The base cells run again in the middle and at the end, since one process may be
 * lucky in where its arrays fall, and one moment in what else the machine does.
 */
export async function measureCells(
  planned: readonly PlannedCell[],
  profile: Profile,
  tolerance: number,
  options: TaskOptions,
): Promise<Cell[]> {
  const runs = planned.map((cell, index) => ({
    index,
    request: { ...requestOf(cell, profile, tolerance), ladder: cell.base ? profile.base?.ladder : undefined },
  }));
  const again = runs.filter(({ index }) => planned[index].base);
  const { processes = 1 } = profile.base ?? {};
  for (let round = processes - 1; round > 0; round--) {
    const repeats = again.map(({ index, request }) => ({ index, request: { ...request, ladder: undefined } }));
    runs.splice(Math.max(again.length, Math.floor((planned.length * round) / processes)), 0, ...repeats);
  }
  const requests = runs.map(({ request }) => request);
  const outcomes = await runCells(requests, profile, options);
  return planned.map((cell, i) =>
    combine(outcomes.filter((_, run) => runs[run].index === i).map((outcome) => cellOf(cell, outcome))),
  );
}

/** Each cell in one process, with no ladder. */
export async function measureOnce(
  cells: readonly PlannedCell[],
  profile: Profile,
  tolerance: number,
  options: TaskOptions,
): Promise<Cell[]> {
  const requests = cells.map((cell) => requestOf(cell, profile, tolerance));
  const outcomes = await runCells(requests, profile, options);
  return outcomes.map((outcome, i) => cellOf(cells[i], outcome));
}

function runCells(requests: CellRequest[], profile: Profile, options: TaskOptions): Promise<Outcome<CellReply>[]> {
  const timeoutSeconds = profile.cellTimeoutSeconds;
  const cores = Math.max(1, ...requests.map(({ size }) => size.threads));
  const needs = { cores, bytes: CELL_BYTES, seconds: timeoutSeconds + 120, timed: true };
  return runTasks(cellTask, requests, { ...options, timeoutSeconds, needs });
}

function requestOf({ implementation, size, base }: PlannedCell, profile: Profile, tolerance: number): CellRequest {
  return { implementation, size, tolerance, effort: profile.effort, closely: base ? profile.base?.effort : undefined };
}

function cellOf({ implementation, size, base }: PlannedCell, outcome: Outcome<CellReply>): Cell {
  const cell = { implementation, size, base };
  if (outcome.status === 'refused') return { ...cell, status: 'skipped', message: outcome.message };
  if (outcome.status === 'cancelled') return { ...cell, status: 'skipped', message: 'The run ended before it did.' };
  if (outcome.status !== 'done') return { ...cell, status: outcome.status, message: `It ${outcome.message}` };
  if ('failure' in outcome.output) return { ...cell, status: 'failed', message: outcome.output.failure };
  const message = inaccuracy(outcome.output);
  return { ...cell, status: message === undefined ? 'measured' : 'inaccurate', message, measurement: outcome.output };
}

function inaccuracy({ solution, operatorError = 0 }: Measurement): string | undefined {
  if (operatorError > MAX_OPERATOR_ERROR) {
    return `Its operator differs from the reference's by ${operatorError.toExponential(1)}. Run polymap verify on it.`;
  }
  if (!solution || solution.stopReason === 'converged') return undefined;
  const { residual, tolerance, stopReason } = solution;
  return `Its maps have a residual of ${residual.toExponential(1)}, where ${tolerance.toExponential()} was asked for (${stopReason}).`;
}

/** One cell from several processes: any fault stands, and times are medians over those on like machines. */
function combine(runs: readonly Cell[]): Cell {
  const fault = runs.find(({ status }) => status === 'failed' || status === 'inaccurate');
  const first = fault ?? runs.find(({ status }) => status === 'measured') ?? runs[0];
  const { measurement } = first;
  if (fault || !measurement) return first;
  const like = runs.flatMap((run) => (run.measurement?.machine.id === measurement.machine.id ? run.measurement : []));
  const times = TIMINGS.map((phase) => [phase, combineTimings(like.flatMap((one) => one[phase] ?? []))] as const);
  const peaks = like.flatMap((one) => one.peakMemoryBytes ?? []);
  const peakMemoryBytes = peaks.length > 0 ? median(peaks) : undefined;
  const repeatable = like.every(
    (one) => one.repeatable && one.solution?.iterations === measurement.solution?.iterations,
  );
  return { ...first, measurement: { ...measurement, ...Object.fromEntries(times), repeatable, peakMemoryBytes } };
}

function combineTimings(timings: readonly Timing[]): Timing | undefined {
  if (timings.length === 0) return undefined;
  return {
    ...timings[0],
    seconds: median(timings.map(({ seconds }) => seconds)),
    low: Math.min(...timings.map(({ low }) => low)),
    high: Math.max(...timings.map(({ high }) => high)),
    samples: timings.reduce((count, { samples }) => count + samples, 0),
    ratio: median(timings.map(({ ratio }) => ratio)),
  };
}
