// Cheap ways to rank readings, so that few need a solve. They only choose what is tried: none names a cause.
import { setImmediate } from 'node:timers/promises';
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { withMapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { add, divided, dot, known, norm, picked, split, subtract, sum } from '../../../engine/vectors.js';
import { markUnseen } from '../../coverage.js';
import { fitMasked, type FitRule } from '../fit-masked.js';
import { judgedCells, maskedValues } from '../masks.js';
import type { NormalEquations } from '../normal-equations.js';
import { withOtherData, type Evidence } from './evidence.js';
import type { Reading } from './readings.js';
import { entriesOf, thinned, weightsOf, type Labeled } from './rows.js';

/** Entries of `A` that a ranking may use for each reading, and that all the readings it keeps may have together. */
const [ENTRIES_RANKED, ENTRIES_KEPT] = [5e5, 2e7];
const [MIN_ROWS, MIN_KEPT] = [2000, 3];

/** Two misfits or scores this near come from the same equations: the instrument has that symmetry. */
export const SAME = 1e-9;

/** The true reading fits the data best, but beside a mask it can seem this much worse than none: more if it moves samples. */
const [WORSE, WORSE_MOVED] = [2, 10];

/**
 * The readings that are worth a screen. On large data those are the ones under which the maps predict a few of the data
 * tolerably, and of the many that move samples only the best. Other weights change no prediction.
 */
export async function likely(evidence: Evidence, readings: readonly Reading[]): Promise<Reading[]> {
  const { data, maps, standard } = evidence;
  const entries = entriesOf(data.observation);
  const few = thinned(data, Math.max(MIN_ROWS, (data.tod.length * ENTRIES_RANKED) / entries));
  const asGiven = await unexplained(evidence, few, maps);
  const misfits = new Map<string, number>();
  const affordable = Math.floor(ENTRIES_KEPT / entries);
  const inDoubt = readings.length > affordable ? readings : readings.filter(({ changes }) => changes === 'place');
  for (const { id, changes, ...undo } of inDoubt) {
    if (standard.abort?.aborted || changes === 'weight' || (changes === 'place' && misfits.has(id))) continue;
    standard.onProgress?.(`Looking for a cause: ${id}`);
    await setImmediate();
    const misfit = await unexplained(evidence, undo.data?.(few) ?? few, undo.maps?.(maps) ?? maps);
    misfits.set(id, Math.min(misfit, misfits.get(id) ?? Infinity));
  }
  const misfitOf = ({ id }: Reading): number => misfits.get(id) ?? 0;
  const moves = (reading: Reading): boolean => Math.abs(misfitOf(reading) - asGiven) > SAME * asGiven;
  const places = readings.filter((reading) => reading.changes === 'place' && moves(reading));
  const ranked = [...new Map(places.map((reading) => [reading.id, misfitOf(reading)])).values()].sort((a, b) => a - b);
  const last = ranked[Math.min(ranked.length, Math.max(MIN_KEPT, affordable)) - 1];
  const kept = [
    ...readings.filter(({ changes }) => changes !== 'place'),
    ...places.filter((reading) => misfitOf(reading) <= last * (1 + SAME)),
  ];
  if (kept.length <= affordable) return kept;
  return kept.filter((reading) => misfitOf(reading) <= (reading.changes === 'place' ? WORSE_MOVED : WORSE) * asGiven);
}

/** The share of the data's variance that the maps leave, whatever their unit, in the samples least touched by the mask. */
function unexplained({ engine }: Evidence, data: Labeled, maps: Float64Array): Promise<number> {
  return withMapmaker(engine, data.observation, async (mapmaker) => {
    const predicted = await mapmaker.forward(withMeans(maps, dimensionsOf(data.observation).pixels));
    const touched = (await mapmaker.forward(maps.map((value) => Number(Number.isNaN(value))))).map(Math.abs);
    const median = touched.toSorted()[Math.floor(touched.length / 2)];
    const weights = weightsOf(data).map((weight, row) => (touched[row] <= median ? weight : 0));
    const [x, y] = [predicted, data.tod].map((values) => {
      const mean = dot(values, weights) / sum(weights);
      return values.map((value, row) => (value - mean) * Math.sqrt(weights[row]));
    });
    const left = add(y, x, -dot(x, y) / dot(x, x));
    const share = dot(left, left) / dot(y, y);
    return share >= 0 ? share : 1;
  });
}

/** The maps, with the mean of each map in its masked pixels. The mean is over `counted` values, if there are any. */
function withMeans(maps: Float64Array, pixels: number, counted?: Float64Array): Float64Array {
  const means = meansOf(maps, pixels, counted);
  const whole = maps.slice();
  for (let i = 0; i < whole.length; i++) if (Number.isNaN(whole[i])) whole[i] = means[Math.floor(i / pixels)];
  return whole;
}

function meansOf(maps: Float64Array, pixels: number, counted?: Float64Array): number[] {
  const all = counted ? markUnseen(maps, counted) : maps;
  return split(all, maps.length / pixels)
    .map(known)
    .map((values) => sum(values) / (values.length || 1));
}

/** A fit whose step leaves more than this share of the score has stalled. */
const STALLED = 0.9;

/**
 * How far maps are from solving the equations of a reading, in the best unit and with their masked cells roughly fitted:
 * the mean of `descent^2 / diagonal` over the judged cells. The fit is given up if it stalls at a score above `needed`.
 * `filled` is the maps in the best unit, with their masked cells fitted as the data were given.
 */
export async function screen(
  evidence: Evidence,
  reading: Partial<Reading>,
  filled: Float64Array,
  look: { needed: number; maxSteps: number },
): Promise<number> {
  const { equations, ours, options } = evidence;
  await setImmediate();
  const maps = reading.maps?.(evidence.maps) ?? evidence.maps;
  const rule = { ...look, abort: options.abort };
  const guess = reading.maps ? ours : filled;
  if (!reading.data) return screened(equations, maps, rule, guess);
  if (reading.changes === 'place') return withOtherData(evidence, reading, (other) => screened(other, maps, rule));
  return withOtherData(evidence, reading, (other) => screened(other, maps, rule, guess), equations.coverage);
}

/** `guess` has the likely shape of the masked part. */
async function screened(
  equations: NormalEquations,
  maps: Float64Array,
  { needed, ...rule }: { needed: number } & FitRule,
  guess?: Float64Array,
): Promise<number> {
  const { coverage, apply, b } = equations;
  await setImmediate();
  const pixels = coverage.depth.length;
  const masked = maskedValues(maps, coverage);
  const judged = judgedCells(coverage, masked);
  const count = sum(judged.map(Math.sign));
  const scored: number[] = [];
  for (let i = 0; i < maps.length; i++) if (judged[i % judged.length] > 0 && coverage.diagonal[i] > 0) scored.push(i);
  const isMasked = masked.includes(1);
  const levels = guess && isMasked ? meansOf(guess, pixels, judged) : [];
  const shape = new Float64Array(masked.length);
  for (let i = 0; guess && i < shape.length; i++) if (masked[i]) shape[i] = guess[i] - levels[Math.floor(i / pixels)];
  const rest = guess && isMasked ? subtract(b, await apply(shape)) : b;
  const scaled = withMeans(maps, pixels, judged);
  const alongUnit = await apply(scaled);
  const roots = picked(coverage.diagonal, scored).map(Math.sqrt);
  const weighed = (values: Float64Array): Float64Array => divided(picked(values, scored), roots);
  const ofUnit = weighed(alongUnit);
  // The unit that suits the fit rests on the masked cells too, so the score takes its own.
  const scoreOf = (now: Float64Array): number => {
    const own = weighed(now);
    return count > 0 ? norm(add(own, ofUnit, -dot(own, ofUnit) / dot(ofUnit, ofUnit) || 0)) ** 2 / count : Infinity;
  };
  const curvature = dot(scaled, alongUnit);
  const inBestUnit = (descent: Float64Array): Float64Array =>
    add(descent, alongUnit, -dot(scaled, descent) / curvature || 0);
  const descent = inBestUnit(rest);
  if (!isMasked) return scoreOf(descent);
  let last = Infinity;
  const enough = (_: unknown, now: Float64Array): boolean => {
    const before = last;
    last = scoreOf(now);
    return last > needed && last > STALLED * before;
  };
  const withUnit = { coverage, apply: async (step: Float64Array) => inBestUnit(await apply(step)) };
  return scoreOf((await fitMasked(withUnit, masked, { maps: shape, descent }, { ...rule, enough })).descent);
}
