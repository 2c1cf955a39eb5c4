// Maps of two halves of the data, and the null test of their difference.
//
// The statistic is the sum over the halves of `(s_h - s)^T M_h^-1 (s_h - s)`, with `s` the maps of all the data. The sky
// cancels in it, and so does whatever a half cannot see. For white noise it is `(s_1 - s_2)^T (M_1 + M_2)^-1 (s_1 - s_2)`,
// a chi-squared. What noise gives for it comes from draws that go through all three solves.
import { InputError } from '../../engine/errors.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { withMapmaker, type Engine, type Mapmaker, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { streamsIn } from '../../engine/mapmaking/normal-equations.js';
import { everywhere, gathered } from '../../engine/ranks.js';
import { cephes } from '../../engine/special-functions.js';
import { dot, standardDeviation, subtract, sum } from '../../engine/vectors.js';
import type { Data } from '../../harness/scenario/data.js';
import { chanceOf } from '../error/fit.js';
import { problemOf } from '../error/problem.js';
import { settle, type Memory, type Settled, type SettleOptions } from '../error/settle.js';
import { NULL_TEST_RATE, type SplitKind } from '../constants.js';
import type { NoiseTest } from './result.js';

export interface Half {
  readonly solution: Solution;
  readonly noiseAlone: readonly Solution[];
  readonly seen: Float64Array;
  /** Unflagged values of the data. */
  readonly rows: number;
}

/** The data twice, each time with the other half flagged. */
export function halvesOf(data: Data, kind: SplitKind): Data[] {
  const { observation } = data;
  const { rows } = dimensionsOf(observation);
  const streams = streamsIn(data).map((own) => ({ file: '', detector: String(own.id), ...own }));
  const all = gathered(
    observation,
    streams.map(({ id, file, detector }) => ({ id, file, detector })),
  )
    .flat()
    .sort((a, b) => a.id - b.id);
  const [files, names] = (['file', 'detector'] as const).map((key) => [...new Set(all.map((own) => own[key]))]);
  let row = 0;
  const isSecond = new Uint8Array(rows);
  for (const { file, detector, length } of streams) {
    const [ofFile, ofDetector] = [files.indexOf(file) % 2, Number(2 * names.indexOf(detector) >= names.length)];
    const rule = {
      time: (t: number) => Number(2 * t >= length),
      samples: (t: number) => t % 2,
      detectors: () => ofDetector,
      observations: () => ofFile,
    }[kind];
    for (let t = 0; t < length; t++) isSecond[row++] = rule(t);
  }
  return [0, 1].map((half) => {
    const given = observation.noise.weights ?? new Float64Array(rows).fill(1);
    const weights = given.map((weight, i) => (isSecond[i] === half ? weight : 0));
    if (!everywhere(observation, !weights.some(Boolean)))
      return { ...data, observation: { ...observation, noise: { ...observation.noise, weights } } };
    const lack = { detectors: 'two detectors', observations: 'two files in --observation' };
    const needs =
      kind === 'time' || kind === 'samples' ? 'unflagged samples in both' : `${lack[kind]} with unflagged samples`;
    throw new InputError(`--split ${kind} leaves one half with no data. It needs ${needs}.`);
  });
}

/** They fill the fast engine's passes. Under correlated noise the draws must show the statistic's spread too. */
export function splitDraws(data: Data): number {
  return isCorrelated(data) ? 13 : 5;
}

/** `whole` is the solve of all the data. `level` is their noise, over the stated one, measured with so many degrees of freedom. */
export async function solveHalves(
  halves: readonly Data[],
  engine: Engine,
  whole: Settled,
  { level, freedom }: { level: number; freedom: number },
  options: SolveOptions & Omit<SettleOptions, 'memory'> & { memories: Memory[] },
): Promise<{ halves: Half[]; test: NoiseTest }> {
  const [solved, sizes] = [[] as Half[], [whole.solutions[0], ...whole.noiseAlone].map(() => 0)];
  let slack = whole.error.overall * whole.level * Math.sqrt(whole.modes);
  for (const [h, half] of halves.entries()) {
    options.onProgress?.(`Solving half ${h + 1}`);
    const work = async (mapmaker: Mapmaker): Promise<void> => {
      const problem = await problemOf(mapmaker, half, options);
      const own = await settle(problem, { ...options, draws: whole.noiseAlone.length, memory: options.memories[h] });
      options.abort?.throwIfAborted();
      const [all, part] = [whole, own].map(({ solutions, noiseAlone }) => [solutions[0], ...noiseAlone]);
      const gaps = part.map(({ maps }, k) => subtract(maps, all[k].maps));
      (await mapmaker.precision(gaps)).forEach((weighted, k) => (sizes[k] += Math.max(0, dot(gaps[k], weighted))));
      slack += own.error.overall * own.level * Math.sqrt(own.modes);
      solved.push({ solution: part[0], noiseAlone: own.noiseAlone, seen: problem.coverage.seen, rows: problem.rows });
    };
    await withMapmaker(engine, half.observation, work, options);
  }
  const [size, ...simulated] = sizes;
  const expected = sum(simulated) / simulated.length;
  // What the three solves have left could account for `slack` of the statistic's root.
  const least = (Math.max(0, Math.sqrt(size) - slack) / level) ** 2;
  const pValue = isCorrelated(halves[0])
    ? chanceAmong(least, simulated)
    : chanceOf(least, expected, 1 / (1 / simulated.length + expected / freedom)).above;
  const test = { chiSquared: size / level ** 2, expected, simulations: simulated.length, pValue };
  return { halves: solved, test: { ...test, passed: pValue >= NULL_TEST_RATE } };
}

function isCorrelated({ observation }: Data): boolean {
  const kinds = [observation.noise, observation.noise.ignored];
  return !everywhere(
    observation,
    kinds.every((own) => (own?.correlation ?? own?.stretches) === undefined),
  );
}

/** The chance of a value this high, by Student's test. The cube root of a sum of squares is close to normal. */
function chanceAmong(value: number, draws: readonly number[]): number {
  const [roots, { length }] = [Float64Array.from(draws, Math.cbrt), draws];
  const spread = standardDeviation(roots) * Math.sqrt((length + 1) / (length - 1));
  return cephes.stdtr(length - 1, (sum(roots) / length - Math.cbrt(value)) / spread || 0);
}
