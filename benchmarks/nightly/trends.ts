import { errorLimit } from '../scaling/accuracy.js';
import type { Cell, Measurement } from '../scaling/result.js';
import { areAlike, baselineOf, baselineRatio, soundCells } from './baseline.js';
import { countLimit } from './bench-changes.js';
import { nightRows, type Night, type TrendQuantity, type Trends } from './result.js';
import { CLOSE_LIMIT } from './slowdowns.js';

const MAX_NIGHTS = 120;

interface Watched {
  readonly quantity: TrendQuantity;
  readonly valueOf: (now: Measurement) => number | undefined;
  readonly limitOf?: (now: Measurement, baseline: readonly Measurement[], cell: Cell) => number | undefined;
}

const OF_BASE_CELL: Watched[] = [
  {
    quantity: 'error',
    valueOf: ({ solution }) => solution?.error,
    limitOf: (_, baseline, cell) => errorLimit(cell, 'maps', baseline),
  },
  {
    quantity: 'iterations',
    valueOf: ({ solution }) => solution?.iterations,
    limitOf: (now, baseline) => countLimit(now, 'iterations', baseline)?.limit,
  },
  {
    quantity: 'ratio',
    valueOf: ({ shortSolve, operator }) => (shortSolve ?? operator)?.ratio,
    limitOf: ({ shortSolve }, baseline, { size }) =>
      size.threads > 1
        ? undefined
        : CLOSE_LIMIT * (baselineRatio(baseline, shortSolve ? 'shortSolve' : 'operator') ?? Infinity),
  },
  { quantity: 'seconds', valueOf: ({ solve, operator }) => (solve ?? operator)?.seconds },
  { quantity: 'peakMemoryBytes', valueOf: ({ peakMemoryBytes }) => peakMemoryBytes },
];

/** Of the base problems, on the nights that are like the latest; and of the properties' largest ratio. */
export function trendsOf(history: readonly Night[]): Trends {
  const nights = history.slice(-MAX_NIGHTS);
  const bases = nights.map(({ bench }) => bench?.cells.filter((cell) => cell.base && cell.measurement) ?? []);
  const sound = nights.map((night) => soundCells(history.slice(0, history.indexOf(night))).filter(({ base }) => base));
  const names = new Map(nights.flatMap(({ bench }) => bench?.implementations.map(({ id, name }) => [id, name]) ?? []));
  const timed = new Set(bases.flat().map(({ implementation }) => implementation));
  const latest = [...timed].flatMap(
    (id) =>
      bases.map((cells) => cells.filter((cell) => cell.implementation === id)).findLast(({ length }) => length) ?? [],
  );
  const ofCells = latest.flatMap((last) => {
    const { implementation, size } = last;
    const measurements = bases.map((cells) => cells.find((cell) => areAlike(cell, last))?.measurement);
    const baselines = sound.map((cells) => baselineOf(last, cells));
    const each = (of: (now: Measurement, i: number) => number | undefined): (number | null)[] =>
      measurements.map((now, i) => now && of(now, i)).map((value = NaN) => (Number.isFinite(value) ? value : null));
    return OF_BASE_CELL.map(({ quantity, valueOf, limitOf }) => ({
      ...{ quantity, implementation, name: names.get(implementation), size, values: each(valueOf) },
      limits: limitOf && each((now, i) => limitOf(now, baselines[i], last)),
    }));
  });
  const verified = new Set(nights.flatMap(({ checks }) => checks.flatMap((check) => check.implementation ?? [])));
  const ofChecks = [...verified].map((implementation) => ({
    ...{ quantity: 'propertyRatio' as const, implementation, name: names.get(implementation) },
    values: nights.map(({ checks }) => {
      const ratios = checks.flatMap((check) => (check.implementation === implementation ? (check.ratio ?? []) : []));
      return ratios.length > 0 ? Math.max(...ratios) : null;
    }),
    limits: nights.map(() => 1),
  }));
  return {
    nights: nightRows(nights),
    series: [...ofCells, ...ofChecks].filter(({ values }) => values.some((value) => value !== null)),
  };
}
