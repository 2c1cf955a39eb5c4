// What the search for a cause starts from, and how a cause is proved.
import type { Engine, Mapmaker, SolveOptions } from '../../../engine/mapmaking/mapmaker.js';
import { dot, scale } from '../../../engine/vectors.js';
import { judge, type Judgment, type Standard } from '../judge.js';
import { colorsOver } from '../locate.js';
import { judgedCells, maskedValues } from '../masks.js';
import { withEquations, type NormalEquations } from '../normal-equations.js';
import type { Reading } from './readings.js';
import type { Labeled } from './rows.js';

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
  readonly ours: Float64Array;
}

export interface Trial extends Judgment {
  /** The maps were divided by this. */
  readonly unit: number;
}

/** A change of unit that moves the maps by less than this share of the limit is none. */
const NO_UNIT = 1 / 3;

/** Judges the maps under another reading; with `anyUnit`, in the unit that suits them best. */
export function tryReading(
  evidence: Evidence,
  reading: Partial<Reading>,
  { anyUnit = false, verdictOnly = false },
): Promise<Trial> {
  const { engine, data, options, judgment } = evidence;
  const standard = { ...evidence.standard, verdictOnly };
  const maps = reading.maps?.(evidence.maps) ?? evidence.maps;
  async function under(equations: NormalEquations, known?: Float64Array): Promise<Trial> {
    const ours = async (): Promise<Float64Array> => (known ??= (await equations.solve(equations.b, standard)).maps);
    const { factor, size } = anyUnit ? await unitOf(equations, maps, ours, standard) : { factor: 1, size: 0 };
    const shift = (Math.abs(factor - 1) * size) / standard.level;
    const matters = shift > NO_UNIT * standard.maxError || (!reading.id && !judgment.meetsTolerance);
    const unit = matters && Number.isFinite(1 / factor) && Number.isFinite(factor) ? factor : 1;
    if (unit === 1 && !reading.maps && !reading.data) return { ...judgment, unit };
    return { ...(await judge(equations, scale(maps, 1 / unit), ours, standard)), unit };
  }
  if (!reading.data) return under(evidence.equations, evidence.ours);
  return withEquations(engine, reading.data(data), options, (equations) => under(equations));
}

/** The maps over the right ones, and how large the maps are for each mode, in units of the observation's noise. */
async function unitOf(
  equations: NormalEquations,
  maps: Float64Array,
  ours: () => Promise<Float64Array>,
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
  const [[theirs], [right]] = [whole, await ours()].map((signal) => firstColors(signal, cells, standard));
  return { factor: dot(theirs, right) / dot(right, right), size: sizeOf(await ours()) };
}

/** The best color of I, Q and U in the pixels of some cells. It has the least noise, and no part in the null space. */
export function firstColors(signal: Float64Array, cells: Float64Array, standard: Standard): Float64Array[] {
  const known = signal.map((value) => value || 0);
  return colorsOver(known, cells, standard).map(([map]) => map.filter((value) => !Number.isNaN(value)));
}

/**
 * Whether a trial proves its reading. The maps must pass, and by a margin that chance does not give to maps that
 * barely failed. A tolerance counts only if it is all that they missed.
 */
export function proves({ judgment, standard }: Evidence, trial: Judgment): boolean {
  if (trial.doubt || !trial.mask.allowed || trial.error > standard.maxError) return false;
  if (!judgment.mask.allowed) return true;
  return judgment.error > standard.maxError ? trial.error <= judgment.error / 2 : trial.meetsTolerance;
}
