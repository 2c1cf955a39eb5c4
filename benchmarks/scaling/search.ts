// The least work with which an implementation gives right maps of a scenario.
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import type { Task } from '../../harness/tasks/tasks.js';
import { isLessWait, rungOf, withContenders, type Failure } from './cell.js';
import type { Recipe } from './problem.js';
import type { Rung } from './result.js';

/** `stop` is the least that gave right maps, or else the last that was tried. */
export interface Found {
  readonly stop: StopRule;
  readonly ladder: Rung[];
}

type Request = Recipe & { readonly implementation: string; readonly maxIterations: number };

/** So small that the limit on iterations ends a solve. */
const TIGHT = 1e-12;
const STEPS_IN_DECADE = 4;
/** The count that is found exceeds the least by no more than this share. */
const RESOLUTION = 1 / 16;

export const searchTask: Task<Request, Found | Failure> = { module: import.meta.url, runTask };

export function runTask(request: Request, onStatus: (status: string) => void): Promise<Found | Failure> {
  return withContenders([request.implementation], request, (problem, all) =>
    problem.judged(async (judge) => {
      const [{ solve }] = all;
      if (!solve) return { stop: { tolerance: TIGHT, maxIterations: 1 }, ladder: [] };
      return leastStop(request.maxIterations, async (stop) => {
        onStatus(`Looking for the fewest iterations: ${stop.maxIterations}`);
        return rungOf(await solve(stop), stop, judge, isLessWait(all, request.size));
      });
    }),
  );
}

/**
 * Varies the limit on iterations. If one is enough, the solver is direct or ignores that limit, and then its tolerance
 * is varied instead.
 */
export async function leastStop(maxIterations: number, attempt: (stop: StopRule) => Promise<Rung>): Promise<Found> {
  async function vary(most: number, stopAt: (effort: number) => StopRule): Promise<Found & { first: boolean }> {
    const ladder: Rung[] = [];
    const isRight = async (effort: number): Promise<boolean> => {
      ladder.push(await attempt(stopAt(effort)));
      return ladder[ladder.length - 1].stopReason === 'converged';
    };
    let [wrong, right] = [0, 1];
    while (!(await isRight(right))) {
      const [before, last] = [ladder.at(-2), ladder[ladder.length - 1]];
      // Maps that did not move when their solver had reached the tightest tolerance will move no more.
      const stuck = last.tolerance === TIGHT && before && Math.abs(last.residual / before.residual - 1) < 1e-6;
      if (stuck || right === most) return { stop: stopAt(right), ladder, first: false };
      [wrong, right] = [right, Math.min(2 * right, most)];
    }
    while (right - wrong > Math.max(1, RESOLUTION * wrong)) {
      const middle = Math.floor((wrong + right) / 2);
      [wrong, right] = (await isRight(middle)) ? [wrong, middle] : [middle, right];
    }
    return { stop: stopAt(right), ladder, first: right === 1 };
  }
  const byCount = await vary(maxIterations, (count) => ({ tolerance: TIGHT, maxIterations: count }));
  const steps = -Math.log10(TIGHT) * STEPS_IN_DECADE;
  const { stop, ladder } = byCount.first
    ? await vary(steps, (step) => ({ tolerance: 10 ** (-step / STEPS_IN_DECADE), maxIterations: 1 }))
    : byCount;
  return { stop, ladder };
}
