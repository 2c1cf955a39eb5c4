// Cheap ways to rank readings, so that few need a solve. They only choose what is tried: none names a cause.
import { setImmediate } from 'node:timers/promises';
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { withMapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { add, dot, scale, split, subtract, sum } from '../../../engine/vectors.js';
import { fitMasked } from '../fit-masked.js';
import { judgedCells, maskedValues } from '../masks.js';
import { normalEquations, type NormalEquations } from '../normal-equations.js';
import type { Evidence } from './evidence.js';
import type { Reading } from './readings.js';
import { entriesOf, thinned, weightsOf, type Labeled } from './rows.js';

/** Entries of `A` that a ranking may use for each reading, and that all the readings it keeps may have together. */
const [ENTRIES_RANKED, ENTRIES_KEPT] = [5e5, 2e7];
const [MIN_ROWS, MIN_KEPT] = [2000, 3];

/** Two misfits this near come from the same matrix: the beam has that symmetry. */
const SAME = 1e-9;

/** Of the readings that move samples, those under which the maps best predict a few of the data. */
export async function likelyPlaces(evidence: Evidence, readings: readonly Reading[]): Promise<Reading[]> {
  const { data, maps, standard } = evidence;
  const entries = entriesOf(data.observation);
  const few = thinned(data, Math.max(MIN_ROWS, (data.tod.length * ENTRIES_RANKED) / entries));
  const asGiven = await unexplained(evidence, few, maps);
  const misfits = new Map<string, number>();
  for (const { id, data: misread } of readings) {
    if (standard.abort?.aborted || misfits.has(id) || !misread) continue;
    standard.onProgress?.(`Looking for a cause: ${id}`);
    await setImmediate();
    misfits.set(id, await unexplained(evidence, misread(few), maps));
  }
  const ranked = [...misfits]
    .filter(([, misfit]) => Math.abs(misfit - asGiven) > SAME * asGiven)
    .sort((a, b) => a[1] - b[1]);
  const last = ranked[Math.min(ranked.length, Math.max(MIN_KEPT, Math.floor(ENTRIES_KEPT / entries))) - 1];
  return readings.filter(({ id }) => ranked.some(([other, misfit]) => other === id && misfit <= last[1] * (1 + SAME)));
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
  return maps.map((value, i) => (Number.isNaN(value) ? means[Math.floor(i / pixels)] : value));
}

function meansOf(maps: Float64Array, pixels: number, counted?: Float64Array): number[] {
  return split(maps, maps.length / pixels).map((map, m) => {
    const values = map.filter((value, p) => !Number.isNaN(value) && counted?.[(m * pixels + p) % counted.length] !== 0);
    return sum(values) / (values.length || 1);
  });
}

/** How far maps are from solving some equations, in the best unit and with their masked cells roughly fitted. */
export interface Screened {
  /** The mean of `descent^2 / diagonal` over the judged cells. */
  readonly score: number;
  readonly maps: Float64Array;
  readonly descent: Float64Array;
  /** `M^-1` times what a change of unit scales. */
  readonly alongUnit: Float64Array;
  /** What `score` weights each value by. */
  readonly weights: Float64Array;
}

const FIT_STEPS = 10;

/** A fit whose step leaves more than this share of the score has stalled. */
const STALLED = 0.9;

/** The fit is given up if it stalls at a score above `needed`. */
export async function screen(evidence: Evidence, reading: Partial<Reading>, needed = Infinity): Promise<Screened> {
  const { engine, data, equations, ours, options } = evidence;
  await setImmediate();
  const maps = reading.maps?.(evidence.maps) ?? evidence.maps;
  const rule = { needed, abort: options.abort };
  if (!reading.data) return screened(equations, maps, rule, ours);
  const other = reading.data(data);
  const moved = reading.changes === 'place';
  return withMapmaker(engine, other.observation, async (mapmaker) =>
    screened(
      await normalEquations(mapmaker, other, options, moved ? undefined : equations.coverage),
      maps,
      rule,
      moved ? undefined : ours,
    ),
  );
}

/** `guess` has the likely shape of the masked part. */
async function screened(
  equations: NormalEquations,
  maps: Float64Array,
  { needed, abort }: { needed: number; abort?: AbortSignal },
  guess?: Float64Array,
): Promise<Screened> {
  const { coverage, apply, b } = equations;
  await setImmediate();
  const pixels = coverage.depth.length;
  const masked = maskedValues(maps, coverage);
  const judged = judgedCells(coverage, masked);
  const count = sum(judged.map(Math.sign));
  const weights = coverage.diagonal.map((value, i) =>
    judged[i % judged.length] > 0 && value > 0 ? 1 / value / count : 0,
  );
  const isMasked = masked.includes(1);
  const levels = guess && isMasked ? meansOf(guess, pixels, judged) : [];
  const shape = masked.map((on, i) => (on && guess ? guess[i] - levels[Math.floor(i / pixels)] : 0));
  const rest = guess && isMasked ? subtract(b, await apply(shape)) : b;
  const scaled = withMeans(maps, pixels, judged);
  const alongUnit = await apply(scaled);
  const unit = weightedDot(weights, alongUnit, rest) / weightedDot(weights, alongUnit, alongUnit) || 0;
  const start = { maps: add(shape, scale(scaled, unit)), descent: add(rest, alongUnit, -unit) };
  let last = Infinity;
  const enough = (_: unknown, descent: Float64Array): boolean => {
    const before = last;
    last = weightedDot(weights, descent, descent);
    return last > needed && last > STALLED * before;
  };
  const fitted = isMasked ? await fitMasked(equations, masked, start, { maxSteps: FIT_STEPS, enough, abort }) : start;
  const score = count > 0 ? weightedDot(weights, fitted.descent, fitted.descent) : Infinity;
  return { score, maps: fitted.maps, descent: fitted.descent, alongUnit, weights };
}

export function weightedDot(weights: Float64Array, a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) if (weights[i] > 0) total += weights[i] * a[i] * b[i];
  return total;
}
