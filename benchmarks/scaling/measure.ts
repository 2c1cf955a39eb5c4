// From planned cells to measured ones, through an executor.
import { isDeepStrictEqual } from 'node:util';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { mapTasks, runTasks, type Outcome, type TaskOptions } from '../../harness/tasks/tasks.js';
import { median } from '../statistics.js';
import { cellTask, type CellRequest, type Failure } from './cell.js';
import type { Recipe } from './problem.js';
import type { Profile } from './profiles.js';
import { TIMINGS, type Cell, type Measurement, type Rung, type Timing } from './result.js';
import { standardTask } from './scenario.js';
import { searchTask } from './search.js';

export interface PlannedCell extends Recipe, Pick<Cell, 'implementation' | 'base'> {
  readonly stop: StopRule;
  /** The solves by which `stop` was found. */
  readonly ladder?: Rung[];
  /** Set if it came to an end before it could be timed. */
  readonly ended?: Ending;
}

type Ending = Pick<Cell, 'status' | 'message'>;

/** Rounding in float32 stays far below this, and any wrong entry of `A` far above. */
const MAX_OPERATOR_ERROR = 1e-4;
/** To ask of a cluster. Our engines need under a quarter of it in the largest standard cell. */
const CELL_BYTES = 2e9;

/** The cells of a scenario, each with the least stop at which its error over the noise is under `limit`. */
export async function atEqualError(
  planned: readonly PlannedCell[],
  limit: number,
  profile: Profile,
  options: TaskOptions,
): Promise<PlannedCell[]> {
  const orders = planned
    .filter((cell, i) => planned.findIndex(({ size }) => isDeepStrictEqual(size, cell.size)) === i)
    .flatMap(({ size, limits, scenario }) => (scenario ? [{ size, limits, scenario, limit }] : []));
  const within = limited(planned, profile, options);
  const standards = await mapTasks(standardTask, orders, within);
  const requests = planned.map(({ implementation, size, limits, scenario, stop: { maxIterations } }) => {
    const standard = standards[orders.findIndex((order) => isDeepStrictEqual(order.size, size))];
    return { implementation, size, limits, scenario, standard, maxIterations };
  });
  return (await runTasks(searchTask, requests, within)).map((outcome, i) => {
    const found = outputOf(outcome);
    return { ...planned[i], ...('status' in found ? { ended: found } : found), standard: requests[i].standard };
  });
}

/**
 * Runs the cells in their order. The base cells run again in the middle and at the end, since one process may be
 * lucky in where its arrays fall, and one moment in what else the machine does.
 */
export async function measureCells(
  planned: readonly PlannedCell[],
  profile: Profile,
  options: TaskOptions,
): Promise<Cell[]> {
  const runs = planned
    .filter(({ ended }) => !ended)
    .map((cell) => ({ cell, ladder: cell.base ? profile.base?.ladder : undefined }));
  const again = runs.filter(({ cell }) => cell.base).map(({ cell }) => ({ cell, ladder: undefined }));
  const { processes = 1 } = profile.base ?? {};
  for (let round = processes - 1; round > 0; round--)
    runs.splice(Math.max(again.length, Math.floor((planned.length * round) / processes)), 0, ...again);
  const requests = runs.map(({ cell, ladder }) => ({ ...requestOf([cell], profile), ladder }));
  const outcomes = await runTasks(cellTask, requests, limited(planned, profile, options));
  return planned.map((cell) =>
    cell.ended
      ? cellOf(cell, cell.ended)
      : combine(outcomes.filter((_, i) => runs[i].cell === cell).flatMap((outcome) => cellsOf([cell], outcome))),
  );
}

/** Each group of cells in one process, in which they take turns. A group shares its problem. */
export async function measureGroups(
  groups: readonly (readonly PlannedCell[])[],
  profile: Profile,
  options: TaskOptions,
): Promise<Cell[][]> {
  const requests = groups.map((group) => requestOf(group, profile));
  const outcomes = await runTasks(cellTask, requests, limited(groups.flat(), profile, options));
  return outcomes.map((outcome, i) => cellsOf(groups[i], outcome));
}

function limited(cells: readonly PlannedCell[], profile: Profile, options: TaskOptions): TaskOptions {
  const timeoutSeconds = profile.cellTimeoutSeconds;
  const cores = Math.max(1, ...cells.map(({ size }) => size.threads));
  const needs = { cores, bytes: CELL_BYTES, seconds: timeoutSeconds + 120, timed: true };
  return { ...options, timeoutSeconds, needs };
}

function requestOf(group: readonly PlannedCell[], { effort, base: watched }: Profile): CellRequest {
  const [{ size, limits, scenario, standard, base }] = group;
  return {
    ...{ size, limits, scenario, standard, effort, closely: base ? watched?.effort : undefined },
    implementations: group.map(({ implementation }) => implementation),
    stops: group.map(({ stop }) => stop),
  };
}

function outputOf<T extends object>(outcome: Outcome<T | Failure>): T | Ending {
  if (outcome.status === 'refused') return { status: 'skipped', message: outcome.message };
  if (outcome.status === 'cancelled') return { status: 'skipped', message: 'The run ended before it did.' };
  if (outcome.status !== 'done') return { status: outcome.status, message: `It ${outcome.message}` };
  return 'failure' in outcome.output ? { status: 'failed', message: outcome.output.failure } : outcome.output;
}

function cellsOf(group: readonly PlannedCell[], outcome: Outcome<Measurement[] | Failure>): Cell[] {
  const output = outputOf(outcome);
  return group.map((cell, i) => cellOf(cell, 'status' in output ? output : output[i]));
}

export function cellOf({ implementation, size, base, ladder, standard }: PlannedCell, got: Measurement | Ending): Cell {
  const cell = { implementation, size, base };
  if ('status' in got) return { ...cell, ...got };
  // A search that found no right maps has the last word, since the timed solves are judged with some play.
  const inVain = ladder?.every(({ stopReason }) => stopReason !== 'converged') ? ladder.at(-1) : undefined;
  const measurement = { ...got, ...(ladder?.length && { ladder }), ...(inVain && { solution: inVain }) };
  const message = inaccuracy(measurement, standard?.limit);
  return { ...cell, status: message === undefined ? 'measured' : 'inaccurate', message, measurement };
}

function inaccuracy({ solution, operatorError = 0 }: Measurement, maxError?: number): string | undefined {
  if (operatorError > MAX_OPERATOR_ERROR)
    return `Its operator differs from ours by ${operatorError.toExponential(1)}. Run polymap verify on it.`;
  if (!solution || solution.stopReason === 'converged') return undefined;
  const { residual, tolerance, stopReason, error = NaN, wronglyMasked } = solution;
  if (wronglyMasked) return `It masks ${wronglyMasked} cells, more than poor coverage explains.`;
  if (maxError === undefined)
    return `Its maps have a residual of ${residual.toExponential(1)}, where ${tolerance.toExponential()} was asked for (${stopReason}).`;
  return `Its maps were not shown to be right: their error is ${error.toPrecision(2)} of their noise, and the limit is ${maxError} (${stopReason}).`;
}

/** One cell from several processes: any fault stands, and times are medians over those on like machines. */
export function combine(runs: readonly Cell[]): Cell {
  const fault = runs.find(({ status }) => status === 'failed' || status === 'inaccurate');
  const first = fault ?? runs.find(({ status }) => status === 'measured') ?? runs[0];
  const { measurement } = first;
  if (!measurement) return first;
  const like = runs.flatMap((run) => (run.measurement?.machine.id === measurement.machine.id ? run.measurement : []));
  const times = TIMINGS.map((phase) => [phase, combineTimings(like.flatMap((one) => one[phase] ?? []))] as const);
  const peaks = like.flatMap((one) => one.peakMemoryBytes ?? []);
  const memory = peaks.length > 0 && {
    peakMemoryBytes: median(peaks),
    peakMemoryRange: { low: Math.min(...peaks), high: Math.max(...peaks) },
  };
  const repeatable = like.every(
    (one) => one.repeatable && one.solution?.iterations === measurement.solution?.iterations,
  );
  return { ...first, measurement: { ...measurement, ...Object.fromEntries(times), repeatable, ...memory } };
}

function combineTimings(timings: readonly Timing[]): Timing | undefined {
  if (timings.length === 0) return undefined;
  return {
    protocolSeconds: timings[0].protocolSeconds,
    seconds: median(timings.map(({ seconds }) => seconds)),
    low: Math.min(...timings.map(({ low }) => low)),
    high: Math.max(...timings.map(({ high }) => high)),
    samples: timings.reduce((count, { samples }) => count + samples, 0),
    ratio: median(timings.map(({ ratio }) => ratio)),
  };
}
