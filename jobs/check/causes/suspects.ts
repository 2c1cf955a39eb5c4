// Which faults are worth a solve, and in what order.
import type { Fault } from './detectors.js';
import type { Evidence } from './evidence.js';
import { SAME, screen } from './screen.js';

export interface Suspect extends Fault {
  readonly score: number;
}

/** A fault is worth a solve if it leaves less than the first share of the score, and at once if less than the second. */
const [PROMISING, STRIKING] = [0.7, 0.1];

/** Scores within this factor may be in the wrong order, while masked cells are only roughly fitted. */
const CLOSE = 2;

/** The steps of that fit: at first, and where the two best scores are close. */
const [FIRST_LOOK, CLOSER_LOOK] = [10, 30];

/**
 * Takes faults in rounds, and gives those to try now, the likeliest first. Unless a round is the `last`, or has a
 * striking fault, its faults wait for the next. `filled` is as for `screen`.
 */
export async function lineUp(
  evidence: Evidence,
  filled: Float64Array,
): Promise<(faults: readonly Fault[], last: boolean) => Promise<Suspect[]>> {
  const { standard, judgment } = evidence;
  const asGiven = await screen(evidence, {}, filled, { needed: 0, maxSteps: FIRST_LOOK });
  async function scored(faults: readonly Fault[], needed: number, maxSteps: number): Promise<Suspect[]> {
    const suspects = [];
    for (const fault of faults) {
      if (standard.abort?.aborted) break;
      const reading = fault.reading(fault.size);
      standard.onProgress?.(`Looking for a cause: ${reading.id}`);
      suspects.push({ ...fault, score: await screen(evidence, reading, filled, { needed, maxSteps }) });
    }
    return suspects;
  }
  let waiting: Suspect[] = [];
  let bar = PROMISING * asGiven;
  return async (faults, last) => {
    const all = [...waiting, ...(await scored(faults, CLOSE * asGiven, FIRST_LOOK))];
    const promising = byScore(all.filter(({ score }) => score < bar));
    const lowest = Math.min(...promising.map(({ score }) => score));
    waiting = last || lowest < STRIKING * asGiven ? [] : promising;
    if (waiting.length > 0) return [];
    // A later round is asked only if these fail, and must then do about as well.
    bar = Math.min(bar, CLOSE * lowest);
    const rival = promising.find(({ score }) => score > (1 + SAME) * lowest)?.score ?? Infinity;
    if (judgment.mask.cells === 0 || rival > CLOSE * lowest) return promising;
    const close = promising.filter(({ score }) => score <= (1 + SAME) * rival);
    // Forms of one slip that score so alike differ in a few samples, which no look tells apart.
    if (new Set(close.map(({ reading, size }) => reading(size).message)).size === 1) return promising;
    return byScore([...(await scored(close, Infinity, CLOSER_LOOK)), ...promising.slice(close.length)]);
  };
}

function byScore(suspects: readonly Suspect[]): Suspect[] {
  return suspects.toSorted((a, b) => a.score - b.score);
}
