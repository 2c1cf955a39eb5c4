// Is a candidate slower or less accurate than its base? The two take turns, call by call, so that whatever else the
// machine does slows both alike. Each round starts both afresh, since a process may be lucky in where its arrays fall.
import { InputError } from '../../engine/errors.js';
import { range } from '../../engine/vectors.js';
import { DEFAULT_MAX_SLOWDOWN_PERCENT } from '../constants.js';
import { median, medianInterval } from '../statistics.js';
import { accuracyLosses } from './accuracy.js';
import { entrantOf } from './entrants.js';
import { cellOf, combine, measureGroups, type PlannedCell } from './measure.js';
import type { Profile } from './profiles.js';
import type { BenchResult, Cell, TimeChange } from './result.js';
import { openRun, type Run, type RunOptions } from './run.js';

export interface BranchOptions extends RunOptions {
  readonly base: string;
  readonly candidate: string;
  /** Default 10. */
  readonly maxSlowdownPercent?: number;
}

/** Base and candidate. */
type Pair<T> = readonly [T, T];

const [FEWEST_ROUNDS, MOST_ROUNDS] = [4, 12];
/** To run out of time fails the run, which `git bisect` would take for a regression. So the limits are wide. */
const ROUND: Partial<Profile> = { effort: { samples: 9, seconds: 0.5 }, budgetSeconds: undefined };
const ROUND_SECONDS = 900;

export async function benchBranch(options: BranchOptions): Promise<BenchResult> {
  const run = openRun(
    options,
    options.scenario === undefined ? { ...ROUND, cellTimeoutSeconds: ROUND_SECONDS } : ROUND,
  );
  const limit = 1 + (options.maxSlowdownPercent ?? DEFAULT_MAX_SLOWDOWN_PERCENT) / 100;
  const { abort } = options.execution ?? {};
  const base = await entrantOf('--base', options.base, abort);
  const candidate = await entrantOf('--candidate', options.candidate, abort);
  const { phases } = base;
  const lost = phases.find((phase) => !candidate.phases.includes(phase));
  if (lost && !abort?.aborted)
    throw new InputError(
      `--candidate ${candidate.id} has no ${lost} to time, but --base has. Give two forms of one program.`,
    );
  const recipe = run.baseWithin?.([...base.limits, ...candidate.limits]);
  if (!recipe) throw new InputError('--base needs a profile that has a base problem.');
  const [first, second] = await run.withStops(
    [base, candidate].map(({ id }) => ({ ...recipe, implementation: id, base: true })),
  );

  const rounds: Pair<Cell>[] = [];
  const times = (): TimeChange[] =>
    phases.flatMap((phase) => {
      const ratios = rounds.flatMap(([a, b]) => {
        const [ofBase, own] = [a, b].map(({ measurement }) => measurement?.[phase]?.overFirst);
        return ofBase && own ? [own / ofBase] : [];
      });
      return ratios.length > 0 ? [{ phase, ...timeChange(ratios, limit) }] : [];
    });
  const isTimed = (): boolean => rounds.flat().every(({ measurement }) => measurement);
  // One round comes first, so that a program which fails does so once.
  for (let count = 1; count > 0 && isTimed();) {
    rounds.push(...(await measureRounds([first, second], rounds.length, count, run)));
    const open = times().some(({ verdict }) => verdict === 'unclear') && rounds.length < MOST_ROUNDS;
    count = Math.max(FEWEST_ROUNDS - rounds.length, Number(open));
  }

  const id = `base: ${base.id}`;
  const cells = [0, 1].map((side) => combine(rounds.map((pair) => pair[side])));
  cells[0] = { ...cells[0], implementation: id };
  if (['failed', 'inaccurate', 'timeout'].includes(cells[0].status))
    throw new InputError(`--base ${base.id} gives nothing to compare with. ${cells[0].message ?? ''}`);
  const losses = accuracyLosses(cells[1], cells[0].measurement ? [cells[0].measurement] : []);
  const complete = isTimed() && cells.every(({ status }) => status === 'measured');
  const held = complete && losses.length === 0 && times().every(({ verdict }) => verdict !== 'slower');
  return {
    ...run.finish(cells, held),
    implementations: [
      { id, name: `${base.name} (base)` },
      { id: candidate.id, name: candidate.name },
    ],
    sweeps: [],
    branch: { limit, rounds: rounds.filter(([{ measurement }]) => measurement).length, times: times(), losses },
  };
}

/**
 * `ratios` has the candidate's time over the base's in each round. Their median is `slower` if its interval lies above
 * `limit`, and `held` if below. After the last round it is also slower if it is over the limit, and surely over 1.
 */
export function timeChange(ratios: readonly number[], limit: number): Omit<TimeChange, 'phase'> {
  const [ratio, { low, high }] = [median(ratios), medianInterval(ratios)];
  const slower = low > limit || (ratios.length >= MOST_ROUNDS && ratio > limit && low > 1);
  const verdict = ratios.length < FEWEST_ROUNDS ? 'unclear' : slower ? 'slower' : high <= limit ? 'held' : 'unclear';
  return { ratio, low, high, verdict };
}

/** The two take turns to start first. If a round breaks down, each is run alone, to see whose fault it is. */
async function measureRounds(pair: Pair<PlannedCell>, done: number, count: number, run: Run): Promise<Pair<Cell>[]> {
  const profile: Profile = { ...run.profile, base: undefined };
  const alone = async (cell: PlannedCell): Promise<Cell> =>
    cell.ended ? cellOf(cell, cell.ended) : (await measureGroups([[cell]], profile, run.execution))[0][0];
  const apart = async (): Promise<Pair<Cell>> => [await alone(pair[0]), await alone(pair[1])];
  if (pair.some(({ ended }) => ended)) return [await apart()];

  const inOrder = <T>([a, b]: readonly T[], round: number): Pair<T> => ((done + round) % 2 === 0 ? [a, b] : [b, a]);
  const groups = range(count).map((round) => inOrder(pair, round));
  // These calls have equal inputs, so to resume would take one round for all.
  const rounds = (await measureGroups(groups, profile, { ...run.execution, resume: false })).map(inOrder);
  const broken = rounds.find(([{ status }]) => status === 'failed' || status === 'timeout');
  if (!broken) return rounds;
  const each = await apart();
  if (each.some(({ measurement }) => !measurement)) return [each];
  throw new InputError(`--base and --candidate each ran alone, but not in turns. ${broken[0].message ?? ''}`);
}
