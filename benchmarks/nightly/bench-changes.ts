// Benchmark cells against earlier nights. What is deterministic is gated exactly; times are left to `slowdowns.ts`.
import type { BenchResult, Cell, Measurement } from '../scaling/result.js';
import { areAlike, soundCells } from './baseline.js';
import type { Finding, Night } from './result.js';
import { slowdownFindings, type MeasureAgain } from './slowdowns.js';

/** Where a solve stops within its last step moves the error by less than this. */
const ERROR_FACTOR = 3;
/** Below this, errors are rounding. */
const ERROR_FLOOR = 1e-12;

export async function benchFindings(
  bench: BenchResult,
  earlier: readonly Night[],
  measureAgain: MeasureAgain,
): Promise<{ findings: Finding[]; cellsCompared: number }> {
  const sound = soundCells(earlier);
  const baselines = bench.cells.map((cell) => sound.flatMap((old) => (areAlike(old, cell) && old.measurement) || []));
  const exact = bench.cells.flatMap((cell, i) =>
    exactChanges(cell, baselines[i]).map((change) => ({ ...change, subject: cell.implementation, cell: i })),
  );
  // A cell that needs more iterations is slower too, which is no news.
  const alarmed = new Set(exact.flatMap(({ level, cell }) => (level === 'regression' ? [cell] : [])));
  const open = baselines.map((baseline, i) => (alarmed.has(i) ? [] : baseline));
  const slow = await slowdownFindings(bench, open, sound, measureAgain);
  return { findings: [...exact, ...slow], cellsCompared: baselines.filter(({ length }) => length > 0).length };
}

type Change = Pick<Finding, 'level' | 'kind' | 'message'>;

function exactChanges({ status, message = '', measurement }: Cell, baseline: readonly Measurement[]): Change[] {
  if (status === 'failed' || status === 'inaccurate') return [{ level: 'regression', kind: 'failure', message }];
  if (!measurement || baseline.length === 0) return [];
  return [...countChanges(measurement, baseline), ...errorChanges(measurement, baseline)];
}

function countChanges(now: Measurement, baseline: readonly Measurement[]): Change[] {
  const exact = now.repeatable && baseline.every(({ repeatable }) => repeatable);
  const changes = (['iterations', 'operatorCalls'] as const).flatMap((count): Change[] => {
    const before = baseline.flatMap(({ solution }) => solution?.[count] ?? []);
    const value = now.solution?.[count];
    if (value === undefined || before.length === 0) return [];
    // A solver whose sums depend on the timing of its threads is allowed a tenth over the most it has needed.
    const was = exact ? before[before.length - 1] : Math.max(...before);
    if (exact ? value === was : value <= 1.1 * was + 1) return [];
    const message = `${count === 'iterations' ? 'Iterations' : 'Operator calls'} went from ${was} to ${value}.`;
    return [{ level: value > was ? 'regression' : 'improvement', kind: 'iterations', message }];
  });
  const worse = changes.filter(({ level }) => level === 'regression');
  return (worse.length > 0 ? worse : changes).slice(0, 1);
}

function errorChanges(now: Measurement, baseline: readonly Measurement[]): Change[] {
  const errors = { maps: (one: Measurement) => one.solution?.error, operator: (one: Measurement) => one.operatorError };
  return Object.entries(errors).flatMap(([of, errorOf]): Change[] => {
    const best = Math.min(...baseline.map((one) => errorOf(one) ?? Infinity));
    const error = errorOf(now) ?? 0;
    if (error <= ERROR_FACTOR * Math.max(best, ERROR_FLOOR)) return [];
    const message = `The error of the ${of} went from ${best.toExponential(1)} to ${error.toExponential(1)}.`;
    return [{ level: 'regression', kind: 'accuracy', message }];
  });
}
