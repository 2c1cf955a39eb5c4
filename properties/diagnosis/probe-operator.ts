// Measures a wrong `forward` or `adjoint`: where it differs, and one row of its matrix, read with unit vectors.
import { pixelCenter } from '../../analytic/pixels.js';
import type { Term } from '../../analytic/streaming-system.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { randomStream } from '../../engine/random.js';
import { dot, norm, range, subtract, sum } from '../../engine/vectors.js';
import { benchOf, largest, type Trial } from '../trials/trial.js';
import type { Subject } from '../subject.js';
import { confined, describeCell, describeCells, describeRow, describeRows, search, someOf } from './places.js';
import { unitVector, written, writtenRatio } from './places.js';

/** What a row of the implementation's `A` holds, in the columns where that differs from the oracle's. */
type Differences = ReadonlyMap<number, number>;

const CALLS = 160;
const DIFFERENCES_SPELLED_OUT = 2;

export async function* probeForward(subject: Subject, trial: Trial): AsyncGenerator<string> {
  const { observation, seed } = trial;
  const { system, rounding } = await benchOf(subject, trial);
  const sky = awayFromZero(system.columns, seed);
  const forward = (signal: Float64Array): Promise<Float64Array> => subject.forward({ observation, signal });
  const slack = rounding * largest(await system.forward(sky.map(Math.abs), 'bound'));
  const rows = beyond(subtract(await forward(sky), await system.forward(sky)), slack);
  if (rows.length === 0) return;
  yield `forward is wrong in ${describeRows(observation, rows)}.`;

  const [row] = rows;
  const terms = system.row(row);
  const { indices, complete } = await search(system.columns, { tests: CALLS, finds: Infinity }, async (from, to) => {
    const part = confined(sky, from, to);
    return Math.abs((await forward(part))[row] - sum(terms.map(({ column, value }) => value * part[column]))) > slack;
  });
  const differences = new Map<number, number>();
  for (const column of indices) differences.set(column, (await forward(unitVector(system.columns, column)))[row]);
  yield* describeDifferences(observation, row, terms, differences, complete, slack);
}

export async function* probeAdjoint(subject: Subject, trial: Trial): AsyncGenerator<string> {
  const { observation, seed } = trial;
  const { system, rounding } = await benchOf(subject, trial);
  const data = awayFromZero(system.rows, seed);
  const wrongCells = async (tod: Float64Array): Promise<[number[], Float64Array, number]> => {
    const slack = rounding * largest(await system.adjoint(tod.map(Math.abs), 'bound'));
    const actual = await subject.adjoint({ observation, tod });
    return [beyond(subtract(actual, await system.adjoint(tod)), slack), actual, slack];
  };
  const [cells] = await wrongCells(data);
  if (cells.length === 0) return;
  yield `adjoint is wrong in ${describeCells(observation, cells)}.`;

  const { indices, complete } = await search(
    system.rows,
    { tests: CALLS, finds: 4 },
    async (from, to) => (await wrongCells(confined(data, from, to)))[0].length > 0,
  );
  if (indices.length === 0) return;
  yield `The ${complete ? 'error comes' : 'first errors come'} from ${describeRows(observation, indices)}.`;
  const [columns, actual, slack] = await wrongCells(unitVector(system.rows, indices[0]));
  const differences = new Map(columns.map((column) => [column, actual[column]]));
  yield* describeDifferences(observation, indices[0], system.row(indices[0]), differences, true, slack);
}

function* describeDifferences(
  observation: Observation,
  row: number,
  terms: readonly Term[],
  differences: Differences,
  complete: boolean,
  slack: number,
): Generator<string> {
  const right = new Map<number, number>();
  for (const { column, value } of terms) right.set(column, (right.get(column) ?? 0) + value);
  const changes = [...differences].map(([column, value]) => ({ column, value, by: value - (right.get(column) ?? 0) }));
  if (changes.length === 0) return;
  const opening = `Read with unit vectors, ${describeRow(observation, row)}`;

  const expected = Float64Array.from(right.values());
  const actual = Float64Array.from(right, ([column, value]) => differences.get(column) ?? value);
  const factor = dot(actual, expected) / dot(expected, expected);
  const pixelsAreRight = changes.every(({ column }) => right.has(column));
  if (complete && pixelsAreRight && norm(actual.map((value, i) => value - factor * expected[i])) <= slack) {
    yield Math.abs(factor) <= slack
      ? `${opening} has no weight in any pixel: it is left out.`
      : `${opening} has the right pixels, with ${writtenRatio(factor)} times the right weights.`;
    return;
  }

  const moves = changes.flatMap((to) => {
    const isLoss = terms.some(({ column, value }) => column === to.column && Math.abs(value + to.by) <= slack);
    if (isLoss) return [];
    const holds = ({ column, value }: Term): boolean => column !== to.column && Math.abs(value - to.by) <= slack;
    const from = terms.find((term) => holds(term) && changes.some(({ column }) => column === term.column));
    return from ? [{ from: from.column, to: to.column, weight: from.value }] : [];
  });
  const unmoved = changes.filter(({ column }) => !moves.some(({ from, to }) => column === from || column === to));
  const clauses = [
    ...moves.map(
      ({ from, to, weight }) =>
        `its weight ${written(weight)} in ${describeCell(observation, to)} and not in ${describeCell(observation, from)}` +
        separation(observation, from, to),
    ),
    ...unmoved.map(({ column, value, by }) => {
      const [has, should] = [value, value - by].map(written);
      const amount =
        has === should ? `${writtenRatio(value / (value - by))} times ${should}` : `${has} in place of ${should}`;
      return `${amount} in ${describeCell(observation, column)}`;
    }),
  ];
  const more = clauses.length - DIFFERENCES_SPELLED_OUT;
  yield `${opening} has ${clauses.slice(0, DIFFERENCES_SPELLED_OUT).join('; and ')}${more > 0 ? `; and ${more} more` : ''}.`;
  if (complete) yield* missingPeaks(observation, terms, changes, slack);
}

/** Whether the row is what it would be without the weakest peaks, or without the last ones of each bin. */
function* missingPeaks(
  observation: Observation,
  terms: readonly Term[],
  changes: readonly { column: number; by: number }[],
  slack: number,
): Generator<string> {
  const explains = (dropped: readonly Term[]): boolean => {
    const left = new Map(changes.map(({ column, by }) => [column, by]));
    for (const { column, value } of dropped) left.set(column, (left.get(column) ?? 0) + value);
    return [...left.values()].every((value) => Math.abs(value) <= slack);
  };
  const strengths = [...new Set(terms.map(({ weight }) => Math.abs(weight)))].sort((a, b) => a - b);
  const weak = strengths.findIndex((limit) => explains(terms.filter(({ weight }) => Math.abs(weight) <= limit)));
  if (weak >= 0 && weak + 1 < strengths.length)
    yield `That is the right row without its peaks of weight ${written(strengths[weak])} or less; one of ${written(strengths[weak + 1])} is kept.`;
  const peaks = Math.max(...observation.beam.map(({ length }) => length));
  const kept = range(peaks).find((count) => count > 0 && explains(terms.filter(({ peak }) => peak >= count)));
  if (kept !== undefined)
    yield `That is the right row without ${someOf('peak', range(peaks).slice(kept), peaks)} in each bin.`;
}

function separation(observation: Observation, from: number, to: number): string {
  const { pixels } = dimensionsOf(observation);
  if (from % pixels === to % pixels) return '';
  const [a, b] = [from, to].map((column) => pixelCenter(observation.nside, column % pixels));
  const degrees = (Math.acos(Math.max(-1, Math.min(1, dot(a, b)))) * 180) / Math.PI;
  return ` (${written(Math.abs(to - from))} places and ${written(degrees)} degrees away)`;
}

/** From 1 to 2 in size, so that no wrong term hides behind a small value. */
function awayFromZero(length: number, seed: number): Float64Array {
  const random = randomStream(seed, 'probe');
  return new Float64Array(length).map(() => (random.uniform() < 0.5 ? -1 : 1) * (1 + random.uniform()));
}

function beyond(errors: Float64Array, slack: number): number[] {
  return range(errors.length).filter((i) => Math.abs(errors[i]) > slack);
}
