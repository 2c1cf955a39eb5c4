// A time raises an alarm only if it is too long tonight, and too long again when it is measured afresh.
import { isDeepStrictEqual } from 'node:util';
import { TIMINGS, type BenchResult, type Cell, type Measurement, type TimingName } from '../scaling/result.js';
import { median } from '../statistics.js';
import { areAlike, baselineRatio } from './baseline.js';
import type { SingleFinding } from './result.js';

/** Measures each cell in one more fresh process. A cell may be listed several times. */
export type MeasureAgain = (cells: readonly Cell[]) => Promise<Cell[]>;

/** For the base problem's short phases: about three standard deviations of a night, and half of a 30 % slowdown. */
export const CLOSE_LIMIT = 1.16;
/** A whole solve gets a sample or two, over which the machine's speed changes, so it is watched loosely. */
const LOOSE_LIMIT = 2;
const LOOSE_BASELINE_NIGHTS = 3;
/** A shorter solve, in calibration passes of under a millisecond, is over before its code is compiled. */
const SHORTEST_WHOLE_SOLVE = 100;
/** One cause slows many cells. Measuring the worst of them again is enough. */
const MAX_LOOSE_SUSPECTS = 2;
const CONFIRMATIONS = 5;
/** A cell that used to fit this often in its time limit has no innocent reason to pass it. */
const TIMEOUT_MARGIN = 10;

const PHASE_NAMES: Record<TimingName, string> = {
  setup: 'set-up',
  operator: 'operator',
  solve: 'solve',
  shortSolve: 'short solve',
};

interface Comparison {
  readonly index: number;
  readonly phase: TimingName;
  readonly baseline: number;
  readonly limit: number;
  /** Tonight's ratio over the baseline's. */
  readonly factor: number;
}

/** `baselines` has the like measurements of each cell, and `sound` every earlier cell that raised no alarm. */
export async function slowdownFindings(
  bench: BenchResult,
  baselines: readonly (readonly Measurement[])[],
  sound: readonly Cell[],
  measureAgain: MeasureAgain,
): Promise<SingleFinding[]> {
  const { cells } = bench;
  const comparisons = cells.flatMap((cell, index) => compare(cell, index, baselines[index]));
  const slow = comparisons.filter(({ factor, limit }) => factor > limit).sort((a, b) => b.factor - a.factor);
  const suspects = [
    ...slow.filter(({ phase }) => phase !== 'solve'),
    ...slow.filter(({ phase }) => phase === 'solve').slice(0, MAX_LOOSE_SUSPECTS),
  ];
  const indices = [...new Set(suspects.map(({ index }) => index))];
  // Taken in turn, so that one cell's measurements are spread over the longest time.
  const order = Array.from({ length: CONFIRMATIONS }, () => indices).flat();
  const again = order.length > 0 ? await measureAgain(order.map((index) => cells[index])) : [];

  const finding = ({ index, phase }: Comparison, level: SingleFinding['level'], text: string): SingleFinding => ({
    ...{ level, kind: 'time', subject: cells[index].implementation, cell: index },
    message: `The ${PHASE_NAMES[phase]} ${text}`,
  });
  const judged = suspects.map((suspect) => {
    const { index, phase, baseline, limit, factor } = suspect;
    const ratios = again.flatMap((cell) => (areAlike(cell, cells[index]) && cell.measurement?.[phase]?.ratio) || []);
    const first = `took ${times(factor)} its baseline`;
    if (ratios.length < CONFIRMATIONS / 2)
      return finding(suspect, 'note', `${first}, but could not be measured again.`);
    const second = median(ratios) / baseline;
    return second > limit
      ? finding(suspect, 'regression', `${first}, and ${times(second)} in ${ratios.length} more processes.`)
      : finding(suspect, 'note', `${first}, but ${times(second)} when measured again. That is noise.`);
  });
  const quicker = comparisons
    .filter(({ phase, factor }) => phase !== 'solve' && factor < 1 / CLOSE_LIMIT ** 2)
    .map((one) => finding(one, 'improvement', `took ${times(one.factor)} its baseline.`));
  return [...judged, ...quicker, ...(await timeoutFindings(bench, sound, measureAgain))];
}

function compare({ base, size, measurement }: Cell, index: number, earlier: readonly Measurement[]): Comparison[] {
  // A cell that lost accuracy is compared too, or `--accept` would take its time into the baseline unreported.
  // On several threads, the time says more about the other cores' load than about the code.
  if (size.threads > 1) return [];
  const watched = TIMINGS.filter((phase) => (phase === 'solve' ? earlier.length >= LOOSE_BASELINE_NIGHTS : base));
  return watched.flatMap((phase) => {
    const [ratio, baseline] = [measurement?.[phase]?.ratio, baselineRatio(earlier, phase)];
    if (ratio === undefined || baseline === undefined) return [];
    if (phase === 'solve' && baseline < SHORTEST_WHOLE_SOLVE) return [];
    return [{ index, phase, baseline, limit: phase === 'solve' ? LOOSE_LIMIT : CLOSE_LIMIT, factor: ratio / baseline }];
  });
}

/** The worst slowdown leaves no time to compare. The first such cell is tried once more. */
async function timeoutFindings(
  bench: BenchResult,
  sound: readonly Cell[],
  again: MeasureAgain,
): Promise<SingleFinding[]> {
  const limit = bench.cellTimeoutSeconds;
  const wasQuick = ({ implementation, size }: Cell): boolean => {
    const last = sound.findLast((old) => old.implementation === implementation && isDeepStrictEqual(old.size, size));
    return (last?.measurement?.seconds ?? Infinity) < limit / TIMEOUT_MARGIN;
  };
  const cell = bench.cells.findIndex((one) => one.status === 'timeout' && wasQuick(one));
  if (cell < 0 || (await again([bench.cells[cell]]))[0].status !== 'timeout') return [];
  const message = `Twice did not finish in ${limit} s. It used to take under ${limit / TIMEOUT_MARGIN} s.`;
  return [{ level: 'regression', kind: 'time', subject: bench.cells[cell].implementation, cell, message }];
}

function times(factor: number): string {
  return `${factor.toFixed(2)} times`;
}
