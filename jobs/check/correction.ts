// The correction that maps need, and how far it is solved.
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import type { Progress } from '../solve/settle.js';
import type { Standard } from './judge.js';
import type { NormalEquations, Settled } from './normal-equations.js';

/** Maps fail only once the correction has found this many times what it has left. */
const MOSTLY = 3;

interface Goal {
  /** Our own maps have a chi-squared this much lower, so a correction that has gained less has yet to find something. */
  readonly least: number;
  /** Beyond this fall the maps have failed, and their error is needed only to a tenth of itself. */
  readonly decisive: number;
  /** Whether to go after nearly null modes too. */
  readonly thorough: boolean;
}

/** What remains is given in units of the noise, which is `standard.level`. */
export async function correctionOf(
  equations: NormalEquations,
  descent: Float64Array,
  standard: Standard,
  { least, decisive, thorough }: Goal,
  checkpoint?: Checkpoint,
): Promise<Settled> {
  const { yardstick, maxError, level, verdictOnly } = standard;
  // Solves settle to a tenth of their unit, so this one to a tenth of the limit.
  const unit = Math.min(1, maxError);
  let behind = false;
  const enough = ({ iteration, fallen, left, size }: Progress): boolean => {
    behind = fallen < least;
    if (fallen > decisive) {
      const overall = Math.sqrt(fallen / yardstick.modes) / level;
      return verdictOnly ? left < Infinity : left * unit <= SETTLED_ERROR * overall;
    }
    // An error in slow modes hardly moves at first. Noise is in every mode, and shows how long that can take.
    if (yardstick.mayRest || yardstick.draws.some(({ iterations }) => iteration < iterations)) return false;
    if (behind) return false;
    const [lowest, highest] = [size - left, size + left].map((error) => error * unit);
    return (
      left <= SETTLED_ERROR || (left <= size && highest <= maxError) || (left <= size / MOSTLY && lowest > maxError)
    );
  };
  const solved = await equations.solve(descent, { ...standard, level: level * unit }, { enough, thorough, checkpoint });
  const cutShort = solved.stopReason === 'max-iterations';
  return { ...solved, settled: solved.settled && !(cutShort && behind), remaining: solved.remaining * unit };
}
