import type { Measurement } from '../scaling/result.js';
import { areAlike } from './baseline.js';
import type { Night, TrendQuantity, Trends } from './result.js';
import { nightRows } from './result.js';

const MAX_NIGHTS = 120;

const OF_BASE_CELL: [TrendQuantity, (measurement: Measurement) => number | undefined][] = [
  ['error', ({ solution }) => solution?.error],
  ['iterations', ({ solution }) => solution?.iterations],
  ['ratio', ({ shortSolve, operator }) => (shortSolve ?? operator)?.ratio],
  ['seconds', ({ solve, operator }) => (solve ?? operator)?.seconds],
  ['peakMemoryBytes', ({ peakMemoryBytes }) => peakMemoryBytes],
];

/** Of the base problem, on the nights that are like the latest; and of the properties' largest ratio. */
export function trendsOf(history: readonly Night[]): Trends {
  const nights = history.slice(-MAX_NIGHTS);
  const bases = nights.map(({ bench }) => bench?.cells.filter((cell) => cell.base && cell.measurement) ?? []);
  const latest = new Map(bases.flat().map((cell) => [cell.implementation, cell]));
  const ofCells = [...latest].flatMap(([implementation, last]) => {
    const measurements = bases.map((cells) => cells.find((cell) => areAlike(cell, last))?.measurement);
    return OF_BASE_CELL.map(([quantity, valueOf]) => ({
      quantity,
      implementation,
      values: measurements.map((measurement) => (measurement && valueOf(measurement)) ?? null),
    }));
  });
  const verified = new Set(nights.flatMap(({ checks }) => checks.flatMap((check) => check.implementation ?? [])));
  const ofChecks = [...verified].map((implementation) => ({
    quantity: 'propertyRatio' as const,
    implementation,
    values: nights.map(({ checks }) => {
      const ratios = checks.flatMap((check) => (check.implementation === implementation ? (check.ratio ?? []) : []));
      return ratios.length > 0 ? Math.max(...ratios) : null;
    }),
  }));
  return {
    nights: nightRows(nights),
    series: [...ofCells, ...ofChecks].filter(({ values }) => values.some((value) => value !== null)),
  };
}
