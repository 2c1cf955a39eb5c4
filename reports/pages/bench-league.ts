// The tables that a benchmark opens with, as text, for its page and for its Markdown summary.
import { isDeepStrictEqual } from 'node:util';
import type { BenchResult, Branch, Cell, Size, TimeChange } from '../../benchmarks/scaling/result.js';
import type { Html } from '../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';
import { paragraph, section } from '../parts/page.js';
import { table } from '../parts/table.js';
import { describeSize, errorLabel, nameOf, PHASE_LABELS } from './bench-words.js';

export interface TextTable {
  readonly caption: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

/** The cells of one form of the base problem. */
export interface League {
  readonly size: Size;
  /** The quickest first, and last those without right maps. */
  readonly cells: readonly Cell[];
}

interface Figure {
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

/** The one with the most implementations first. */
export function leaguesOf({ cells }: BenchResult): League[] {
  const base = cells.filter((cell) => cell.base);
  const seconds = (cell: Cell): number => timeOf(cell)?.value ?? Number.MAX_VALUE;
  return base
    .filter(({ size }, i) => base.findIndex((other) => isDeepStrictEqual(other.size, size)) === i)
    .map(({ size }) => ({
      size,
      cells: base.filter((cell) => isDeepStrictEqual(cell.size, size)).sort((a, b) => seconds(a) - seconds(b)),
    }))
    .sort((a, b) => b.cells.length - a.cells.length);
}

export function leagueTable(result: BenchResult, { size, cells }: League): TextTable {
  const [times, memories] = [cells.map(timeOf), cells.map(memoryOf)];
  const header = ['Time to a right map', 'Over the quickest', 'Memory (MB)', 'Over the least', 'Iterations'];
  return {
    caption: `With ${describeSize(size)}.`,
    header: ['Implementation', ...header, errorLabel(result)],
    rows: cells.map(({ implementation, status, measurement }, i) => {
      const [time, memory] = [times[i], memories[i]];
      return [
        nameOf(result, implementation),
        time ? formatSeconds(time.value) : status === 'measured' ? 'no solver' : status,
        overTheLeast(time, times),
        formatNumber(memory && Math.round(memory.value / 1e6)),
        overTheLeast(memory, memories),
        formatNumber(measurement?.solution?.iterations),
        formatNumber(measurement?.solution?.error, 2),
      ];
    }),
  };
}

/** What makes a map right in this run. */
export function rightMapWords({ maxError, tolerance }: BenchResult): string {
  return maxError === undefined
    ? `A map is right if its relative residual is at most ${formatNumber(tolerance)}.`
    : `A map is right if its error is at most ${formatNumber(maxError)} of its noise. Each solver is stopped as soon as it is.`;
}

export function leagueSection(result: BenchResult): Html | false {
  const tables = leaguesOf(result).map((league) => leagueTable(result, league));
  return (
    tables.length > 0 &&
    section(
      'League table',
      paragraph(
        rightMapWords(result),
        ' Times run from the data to the maps. Memory is that of the whole process. The interval of a ratio spans ',
        'those of its two figures, in all their processes.',
      ),
      tables.map(drawn),
    )
  );
}

export function drawn({ caption, header, rows }: TextTable): Html[] {
  return [paragraph(caption), table(header, rows)];
}

/** The candidate beside its base. */
export function branchTable(result: BenchResult, { times, rounds, limit }: Branch): TextTable {
  const [base, own] = result.cells.map(({ measurement }) => measurement);
  const row = (name: string, values: (number | undefined)[], digits?: number): string[][] => {
    const [before, now] = values;
    const ratio = before && now ? formatNumber(now / before) : '–';
    return (before ?? now) === undefined ? [] : [[name, ...values.map((one) => formatNumber(one, digits)), ratio]];
  };
  const both = [base, own];
  return {
    caption:
      `With ${describeSize(result.cells[0].size)}. The two took turns in ${countOf(rounds, 'round')}. A ratio of ` +
      `times may be up to ${formatNumber(limit)}.`,
    header: ['Quantity', 'Base', 'Candidate', 'Ratio'],
    rows: [
      ...times.map(({ phase, ...change }) => [
        `${PHASE_LABELS[phase]} time`,
        ...both.map((one) => (one?.[phase] ? formatSeconds(one[phase].seconds) : '–')),
        withInterval({ ...change, value: change.ratio }),
      ]),
      ...row(
        'Iterations',
        both.map((one) => one?.solution?.iterations),
      ),
      ...row(
        `${errorLabel(result)} of the maps`,
        both.map((one) => one?.solution?.error),
        2,
      ),
      ...row(
        'Relative error of the operator',
        both.map((one) => one?.operatorError),
        2,
      ),
      ...row(
        'Memory (MB)',
        both.map((one) => one?.peakMemoryBytes && Math.round(one.peakMemoryBytes / 1e6)),
      ),
    ],
  };
}

export function branchVerdict({ verdict, interrupted, cells }: BenchResult, { times, losses }: Branch): string {
  const own = cells[1];
  const isBroken = own.status !== 'measured' && own.status !== 'skipped';
  const regressed = isBroken || losses.length > 0 || times.some((time) => time.verdict === 'slower');
  const passed = times.some((time) => time.verdict === 'unclear') ? 'No regression shown.' : 'No regression.';
  return [
    interrupted ? 'Interrupted.' : verdict === 'passed' ? passed : regressed ? 'Regression.' : 'Not finished.',
    isBroken && `The candidate gave no right answer. ${own.message?.split('\n')[0] ?? ''}`,
    ...times.map(timeWords),
    ...losses.map(({ message }) => message),
    losses.find(({ cause }) => cause)?.cause,
  ]
    .filter(Boolean)
    .join(' ');
}

function timeWords({ phase, ratio, verdict, ...interval }: TimeChange): string {
  const doubt = verdict === 'unclear' ? ', which is too uncertain to hold against the limit' : '';
  return `The ${phase} takes ${withInterval({ value: ratio, ...interval })} times as long as the base’s${doubt}.`;
}

function timeOf({ status, measurement }: Cell): Figure | undefined {
  const solve = status === 'measured' ? measurement?.solve : undefined;
  return solve && { ...solve, value: solve.seconds };
}

function memoryOf({ status, measurement }: Cell): Figure | undefined {
  const value = status === 'measured' ? measurement?.peakMemoryBytes : undefined;
  return value ? { value, low: value, high: value, ...measurement?.peakMemoryRange } : undefined;
}

function overTheLeast(own: Figure | undefined, all: readonly (Figure | undefined)[]): string {
  if (!own) return '–';
  const least = all.reduce<Figure>((best, one) => (one && one.value <= best.value ? one : best), own);
  if (least === own) return '1';
  return withInterval({ value: own.value / least.value, low: own.low / least.high, high: own.high / least.low });
}

function withInterval({ value, low, high }: Figure): string {
  const text = (ratio: number): string => (ratio < 10 ? ratio.toFixed(2) : formatNumber(ratio));
  return low === high ? text(value) : `${text(value)} (${text(low)} to ${text(high)})`;
}
