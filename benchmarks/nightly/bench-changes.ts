// Benchmark cells against earlier nights. What is deterministic is gated exactly; times are left to `slowdowns.ts`.
import { accuracyLosses } from '../scaling/accuracy.js';
import type { BenchResult, Cell, Measurement } from '../scaling/result.js';
import { baselineOf, soundCells } from './baseline.js';
import type { Night, SingleFinding } from './result.js';
import { slowdownFindings, type MeasureAgain } from './slowdowns.js';

export async function benchFindings(
  bench: BenchResult,
  earlier: readonly Night[],
  measureAgain: MeasureAgain,
): Promise<{ findings: SingleFinding[]; cellsCompared: number }> {
  const sound = soundCells(earlier);
  const baselines = bench.cells.map((cell) => baselineOf(cell, sound));
  const exact = bench.cells.flatMap((cell, i) =>
    exactChanges(cell, baselines[i]).map((change) => ({ ...change, subject: cell.implementation, cell: i })),
  );
  const slow = await slowdownFindings(bench, baselines, sound, measureAgain);
  return { findings: [...exact, ...slow], cellsCompared: baselines.filter(({ length }) => length > 0).length };
}

type Change = Pick<SingleFinding, 'level' | 'kind' | 'message' | 'cause'>;
type Count = 'iterations' | 'operatorCalls';

function exactChanges(cell: Cell, baseline: readonly Measurement[]): Change[] {
  const { status, message = '', measurement } = cell;
  const losses = accuracyLosses(cell, baseline);
  if (status === 'failed' || status === 'inaccurate')
    return [{ level: 'regression', kind: 'failure', message, cause: losses.at(0)?.cause }];
  if (!measurement) return [];
  return [
    ...countChanges(measurement, baseline),
    ...losses.map((loss): Change => ({ level: 'regression', kind: 'accuracy', ...loss })),
  ];
}

/** The count so far, and the most that raises no alarm. */
export function countLimit(
  now: Measurement,
  count: Count,
  baseline: readonly Measurement[],
): { was: number; limit: number } | undefined {
  const before = baseline.flatMap(({ solution }) => solution?.[count] ?? []);
  if (before.length === 0) return undefined;
  const [last, most] = [before[before.length - 1], Math.max(...before)];
  // A solver whose sums depend on the timing of its threads is allowed a tenth over the most it has needed.
  const exact = now.repeatable && baseline.every(({ repeatable }) => repeatable);
  return exact ? { was: last, limit: last } : { was: most, limit: 1.1 * most + 1 };
}

function countChanges(now: Measurement, baseline: readonly Measurement[]): Change[] {
  const changes = (['iterations', 'operatorCalls'] as const).flatMap((count): Change[] => {
    const [value, held] = [now.solution?.[count], countLimit(now, count, baseline)];
    if (value === undefined || !held) return [];
    const { was, limit } = held;
    if (was === limit ? value === was : value <= limit) return [];
    const message = `${count === 'iterations' ? 'Iterations' : 'Operator calls'} went from ${was} to ${value}.`;
    return [{ level: value > was ? 'regression' : 'improvement', kind: 'iterations', message }];
  });
  const worse = changes.filter(({ level }) => level === 'regression');
  return (worse.length > 0 ? worse : changes).slice(0, 1);
}
