// The time and memory of the engines and any candidates, and how they grow with each size of the problem.
import { isDeepStrictEqual } from 'node:util';
import { availableCores } from '../../engine/machine.js';
import type { TaskOptions } from '../../harness/tasks/tasks.js';
import { ENGINES } from '../constants.js';
import { fitExponent } from '../statistics.js';
import { entrantsOf } from './entrants.js';
import { measureCells, measureGroups } from './measure.js';
import { planOf, sweepsOf } from './plan.js';
import { EXPECTED, valueOn } from './profiles.js';
import { PHASES, type Axis, type BenchResult, type Cell, type Fit, type Size, type Sweep } from './result.js';
import { openRun, type RunOptions } from './run.js';

const MAX_DEFAULT_THREADS = 16;

export interface BenchOptions extends RunOptions {
  /** Default: both; for a scenario, on which the reference can take hours, `fast`. */
  readonly engines?: readonly string[];
  readonly candidates?: readonly string[];
  /** Default: all that the profile has. With none, only the base problem is run. */
  readonly sweeps?: readonly Axis[];
}

export async function bench(options: BenchOptions = {}): Promise<BenchResult> {
  return (await repeatableBench(options)).result;
}

/** `again` measures each of the result's cells that it is given in one more process. */
export async function repeatableBench(options: BenchOptions): Promise<{
  result: BenchResult;
  again: (cells: readonly Cell[], execution: TaskOptions) => Promise<Cell[]>;
}> {
  const run = openRun(options);
  const { engines = options.scenario === undefined ? ENGINES : ['fast'], candidates = [] } = options;
  const { threads = run.local ? Math.min(availableCores(), MAX_DEFAULT_THREADS) : 1 } = options;
  const entrants = await entrantsOf(engines, candidates, options.execution?.abort);
  const chosen = sweepsOf(run.profile, threads).filter(([axis]) => options.sweeps?.includes(axis) ?? true);
  const plan = planOf(entrants, run.baseWithin, chosen);
  const planned = await run.withStops(plan.cells);
  const cells = await measureCells(planned, run.profile, run.execution);

  const ids = entrants.map(({ id }) => id);
  const sound = cells.every(({ status }) => status !== 'failed' && status !== 'inaccurate');
  const shown = ids.every((id) => cells.some((cell) => cell.implementation === id && cell.status === 'measured'));
  return {
    result: {
      ...run.finish(cells, sound && shown),
      implementations: entrants.map(({ id, name }) => ({ id, name })),
      sweeps: plan.sweeps.map(({ axis, sizes }) => summarize(axis, sizes, cells, ids)),
    },
    async again(some, execution) {
      const groups = some.map((cell) => [planned[cells.indexOf(cell)]]);
      return (await measureGroups(groups, run.profile, execution)).flat();
    },
  };
}

function summarize(axis: Axis, sizes: readonly Size[], cells: readonly Cell[], ids: readonly string[]): Sweep {
  const points = sizes.map((size) => ({
    value: valueOn(axis, size),
    cells: cells.flatMap((cell, i) => (isDeepStrictEqual(cell.size, size) ? [i] : [])),
  }));
  const fits = ids.flatMap((implementation) =>
    [...PHASES, 'iterations' as const].flatMap((quantity): Fit[] => {
      const counted = points
        .flatMap((point) => point.cells.map((i) => cells[i]))
        .filter((cell) => cell.implementation === implementation && cell.status === 'measured');
      const fit = fitExponent(
        counted.map(({ size, measurement }) => ({
          x: valueOn(axis, size),
          y: (quantity === 'iterations' ? measurement?.solution?.iterations : measurement?.[quantity]?.seconds) ?? 0,
        })),
      );
      return fit ? [{ implementation, quantity, ...fit }] : [];
    }),
  );
  return { axis, points, expected: EXPECTED[axis], fits };
}
