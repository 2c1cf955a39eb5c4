// What the search for a cause starts from, and how a cause is proved.
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../../engine/mapmaking/mapmaker.js';
import { add, dot, known, scale } from '../../../engine/vectors.js';
import { SETTLED_ERROR } from '../../../harness/results/result.js';
import { fitOf } from '../best-fit.js';
import type { Coverage } from '../depth.js';
import { judge, type Judgment, type Standard } from '../judge.js';
import { colorsOver } from '../locate.js';
import { judgedCells, maskedValues } from '../masks.js';
import { normalEquations, type NormalEquations } from '../normal-equations.js';
import type { Reading } from './readings.js';
import { entriesOf, type Labeled } from './rows.js';

export interface Evidence {
  readonly engine: Engine;
  readonly options: SolveOptions;
  readonly standard: Standard;
  readonly data: Labeled;
  readonly mapmaker: Mapmaker;
  readonly equations: NormalEquations;
  /** The user's maps, with NaN where masked, and their judgment. */
  readonly maps: Float64Array;
  readonly judgment: Judgment;
  /** Our own maps, and the iterations that they took. */
  readonly ours: Float64Array;
  readonly iterations: number;
}

/** Our own maps under a reading. */
export interface Solved {
  readonly ours: Float64Array;
  /** The reading makes maps this many times as noisy, and the limit grows with that. */
  readonly noisier: number;
}

export interface Trial extends Judgment, Solved {
  /** The maps were divided by this. */
  readonly unit: number;
}

/** A change of unit that moves the maps by less than this share of the limit is none. */
const NO_UNIT = 1 / 3;

/** So many entries of `A` take some ten seconds to pass over. */
const ENTRIES_TRIED = 1e9;

/** With other weights the data still fit, so the limit stays as it is. But fewer data take longer to settle. */
const SOLVES_REWEIGHTED = 2;

/** How many solves like ours are cheap, and at least one. A reading's solves may take that many times its iterations. */
export function solvesAfforded({ data, iterations }: Evidence): number {
  return Math.max(1, ENTRIES_TRIED / entriesOf(data.observation) / Math.max(1, iterations));
}

/** Lends the equations of the data as a reading takes them. `coverage` spares finding theirs. */
export async function withOtherData<T>(
  { engine, data, mapmaker, equations, options }: Evidence,
  reading: Partial<Reading>,
  work: (equations: NormalEquations) => Promise<T>,
  coverage?: Coverage,
): Promise<T> {
  const other = reading.data?.(data) ?? data;
  if (other.observation === data.observation)
    return work(await normalEquations(mapmaker, other, options, equations.coverage));
  const lend = async (own: Mapmaker): Promise<T> => work(await normalEquations(own, other, options, coverage));
  return withMapmaker(engine, other.observation, lend, options);
}

/** Judges the maps under another reading; with `anyUnit`, in the unit that suits them best. Our solve starts `from`. */
export function tryReading(
  evidence: Evidence,
  reading: Partial<Reading>,
  anyUnit = false,
  from?: Solved,
): Promise<Trial> {
  const { options, judgment } = evidence;
  const maps = reading.maps?.(evidence.maps) ?? evidence.maps;
  async function under(equations: NormalEquations, { ours, noisier }: Solved): Promise<Trial> {
    const maxError = noisier * evidence.standard.maxError;
    const nearOurs = Math.min(maxError, judgment.error / 2);
    const standard = { ...evidence.standard, maxError, nearOurs, byOursAlone: noisier > 1 };
    const { factor, size } = anyUnit ? await unitOf(equations, maps, ours, standard) : { factor: 1, size: 0 };
    const shift = (Math.abs(factor - 1) * size) / standard.level;
    const matters = shift > NO_UNIT * maxError || (!reading.id && !judgment.meetsTolerance);
    const unit = matters && Number.isFinite(1 / factor) && Number.isFinite(factor) ? factor : 1;
    if (unit === 1 && !reading.maps && !reading.data) return { ...judgment, unit, ours, noisier };
    return { ...(await judge(equations, scale(maps, 1 / unit), ours, standard)), unit, ours, noisier };
  }
  if (!reading.data) return under(evidence.equations, { ours: evidence.ours, noisier: 1 });
  const solves = Math.max(solvesAfforded(evidence), reading.changes === 'weight' ? SOLVES_REWEIGHTED : 1);
  const affordable = Math.ceil(solves * Math.max(1, evidence.iterations));
  const limited = { ...options, maxIterations: Math.min(options.maxIterations, affordable) };
  return withOtherData({ ...evidence, options: limited }, reading, async (equations) =>
    under(
      equations,
      await solvedFrom(from ?? { ours: new Float64Array(maps.length), noisier: 1 }, equations, evidence.standard),
    ),
  );
}

/**
 * Under a slip the data may not fit, and their misfit enters the maps as noise does. Any solver's error grows with it,
 * and falls again once the slip is undone. So our own error shows how much noisier the maps are, at most the misfit.
 */
async function solvedFrom(start: Solved, equations: NormalEquations, standard: Standard): Promise<Solved> {
  const { descent } = await equations.misfit(start.ours);
  const step = await equations.solve(descent, { ...standard, level: start.noisier * standard.level });
  const ours = add(start.ours, step.maps);
  const grown = start.noisier * (step.settled ? 1 : step.remaining / SETTLED_ERROR);
  if (grown === 1) return { ours, noisier: 1 };
  const { fits, chiSquared, degreesOfFreedom } = fitOf(
    equations,
    standard.yardstick,
    (await equations.misfit(ours)).chiSquared,
  );
  return { ours, noisier: fits ? 1 : Math.min(grown, Math.sqrt(chiSquared / degreesOfFreedom)) };
}

/** The maps over the right ones, and how large the maps are for each mode, in units of the observation's noise. */
async function unitOf(
  equations: NormalEquations,
  maps: Float64Array,
  ours: Float64Array,
  standard: Standard,
): Promise<{ factor: number; size: number }> {
  const { coverage, b } = equations;
  const masked = maskedValues(maps, coverage);
  const whole = maps.map((value) => value || 0);
  const sizeOf = (right: Float64Array): number => Math.sqrt(Math.abs(dot(right, b)) / standard.yardstick.modes);
  if (!masked.includes(1)) {
    const product = await equations.apply(whole);
    const factor = dot(product, product) / dot(product, b);
    return { factor, size: sizeOf(scale(whole, 1 / factor)) };
  }
  const cells = judgedCells(coverage, masked);
  const [[theirs], [right]] = [whole, ours].map((signal) => firstColors(signal, cells, standard));
  return { factor: dot(theirs, right) / dot(right, right), size: sizeOf(ours) };
}

/** The best color of I, Q and U in the pixels of some cells. It has the least noise, and no part in the null space. */
export function firstColors(signal: Float64Array, cells: Float64Array, standard: Standard): Float64Array[] {
  const whole = signal.map((value) => value || 0);
  return colorsOver(whole, cells, standard).map(([map]) => known(map));
}

/**
 * Whether a trial proves its reading. The maps must pass, and by a margin that chance does not give to maps that
 * barely failed. A tolerance counts only if it is all that they missed.
 */
export function proves({ judgment, standard }: Evidence, trial: Trial): boolean {
  if (trial.doubt || !trial.mask.allowed || trial.error > trial.noisier * standard.maxError) return false;
  if (!judgment.mask.allowed) return true;
  return judgment.error > standard.maxError ? trial.error <= judgment.error / 2 : trial.meetsTolerance;
}
