// One call on an observation of any size, held to the streaming oracle. properties/README.md derives the allowances.
import { colorPixel, mixBins } from '../../analytic/oracle.js';
import { streamingSystem, type StreamingSystem } from '../../analytic/streaming-system.js';
import { binGains } from '../../engine/instrument/beam.js';
import type { Observation } from '../../engine/instrument/observation.js';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { randomStream } from '../../engine/random.js';
import { add, dot, norm, range, scale, split, subtract, sum } from '../../engine/vectors.js';
import { arithmeticOf } from '../arithmetic.js';
import { runSpread } from '../generators/extensions.js';
import { randomColors, transpose } from '../generators/orthogonal.js';
import { POLE_MARGIN, shareMagnification } from '../generators/scans.js';
import type { Measurement } from '../measurement.js';
import type { Subject } from '../subject.js';
import { unmasked } from './masks.js';
import { inUnits, type Units } from './units.js';

export const SOLVING = ['solve', 'solveMany', 'filter', 'covarianceRow'] as const;
export const OBSERVING = ['forward', 'adjoint', ...SOLVING] as const;
export type Observing = (typeof OBSERVING)[number];

export interface Trial {
  readonly operation: Observing;
  readonly observation: Observation;
  readonly seed: number;
  readonly priorRms?: number;
  /** What flagged samples hold. Default: ordinary data. */
  readonly flagged?: number;
  /** The data vectors of `solveMany`. Default 2. */
  readonly sides?: number;
  /** In place of that of the subject's stopping rule. */
  readonly maxIterations?: number;
  /** The call is made in these, and its reply is taken back. */
  readonly units?: Units;
}

/** A measurement, with the two vectors that it sets against each other where it has them. */
export interface Comparison extends Measurement {
  readonly actual?: Float64Array;
  readonly expected?: Float64Array;
}

/** A trial with its oracle, its random inputs, and what its results are allowed. */
export interface Bench {
  readonly system: StreamingSystem;
  readonly stop: StopRule;
  /** The relative error of one product with `A` or its transpose. */
  readonly rounding: number;
  /** About as large as the noise. */
  readonly signal: (label?: number) => Float64Array;
  /** `A s + n`. Without the noise, wrong weights would still give the right maps. */
  readonly data: (label?: number) => Promise<Float64Array>;
  /** How well these maps solve the normal equations of these data. */
  readonly residual: (tod: Float64Array, maps: Float64Array, unit?: number) => Promise<Comparison[]>;
  /** The largest row sum of `|A|^T N^-1 |A|`, which bounds the norm of `M^-1`. */
  readonly matrixBound: () => Promise<number>;
}

/** The sizes of the data vectors that `solveMany` is given, in turn. */
const UNITS = [1, 1e-4, 30];

/** A covariance row has no place for Q and U, or for maps that are not bins. */
export function canBeAsked({ operation, observation }: Pick<Trial, 'operation' | 'observation'>): boolean {
  return operation !== 'covarianceRow' || !(observation.polarizationAngles ?? observation.mixing);
}

export async function runTrial(given: Subject, trial: Trial): Promise<Comparison[]> {
  const subject = trial.units ? inUnits(given, trial.units) : given;
  const { operation, observation, seed, priorRms, sides = 2 } = trial;
  const { system, stop, rounding, signal, data, residual, matrixBound } = await benchOf(subject, trial);
  switch (operation) {
    case 'forward': {
      const sky = signal();
      const actual = await subject.forward({ observation, signal: sky });
      const allowance = rounding * norm(await system.forward(sky.map(Math.abs), 'bound'));
      return [compared('A s against the oracle', actual, await system.forward(sky), allowance)];
    }
    case 'adjoint': {
      const tod = draws(system.rows, 1, seed, 'tod');
      const actual = await subject.adjoint({ observation, tod });
      const allowance = rounding * norm(await system.adjoint(tod.map(Math.abs), 'bound'));
      return [compared('A^T d against the oracle', actual, await system.adjoint(tod), allowance)];
    }
    case 'solve': {
      const tod = await data();
      const { maps } = await subject.solve({ observation, tod, stop, ...(priorRms && { priorRms }) });
      const nullPart = subject.minimumNorm && !priorRms ? await knownNullPart(subject, observation, maps) : [];
      return [...(await residual(tod, maps)), ...nullPart];
    }
    case 'solveMany': {
      const tods = [];
      for (const i of range(sides)) tods.push(scale(await data(i), UNITS[i % UNITS.length]));
      const estimates = await subject.solveMany({ observation, tods, stop });
      const comparisons = [];
      for (const [i, tod] of tods.entries()) {
        const ofOne = await residual(tod, estimates[i].maps, UNITS[i % UNITS.length]);
        comparisons.push(...ofOne.map((one) => ({ ...one, what: `${one.what} of data ${i + 1} of ${sides}` })));
      }
      return comparisons;
    }
    case 'filter': {
      const sky = signal();
      return residual(await system.forward(sky), await subject.filter({ observation, signal: sky, stop }));
    }
    case 'covarianceRow': {
      const colors = randomColors(observation.beam.length, seed);
      const terms = system.row(system.rows - 1);
      const [color, pixel] = [colors.length - 1, (terms.at(-1)?.column ?? 0) % (12 * observation.nside ** 2)];
      const unit = colorPixel(observation.nside, colors[color], pixel);
      const row = mixBins(transpose(colors), await subject.covarianceRow({ observation, colors, color, pixel, stop }));
      // M^-1 times the row is the pixel without its null part, which one more product removes from both sides. An
      // iterative row takes two solves, each with its tolerance.
      const bound = await matrixBound();
      const size = Math.min(bound * norm(row), subject.maxCondition);
      const allowance = bound * (2 * stop.tolerance + 2 * rounding * (1 + size));
      const twice = await system.precision(await system.precision(row));
      return [
        compared(
          'M^-1 M^-1 times the row against M^-1 times its pixel',
          twice,
          await system.precision(unit),
          allowance,
        ),
      ];
    }
  }
}

export async function benchOf(subject: Subject, trial: Trial): Promise<Bench> {
  const { observation, seed, priorRms = Infinity, flagged, maxIterations = subject.stop.maxIterations } = trial;
  const { system, hits, mostHits, largestAngle, matrixBound, remembered } = await oracleOf(observation);
  const { inverseVariances, rows, columns } = system;
  const { sigma } = observation.noise;
  const terms = system.longestRow + mostHits;
  // Equal terms round alike, so a long sum may reach the worst case. Running sums may go over all the data.
  const ofSums = Math.max(
    subject.rounding(terms),
    (terms * subject.epsilon) / 2,
    arithmeticOf('float64').rounding(rows + columns),
  );
  const magnified = Math.max(observation.polarizationAngles ? 1 / POLE_MARGIN : 1, shareMagnification(observation));
  // Where a result varies smoothly with the angles, it takes on their rounding, which grows with their size.
  const rounding = magnified > 1 ? magnified * Math.max(ofSums, 2 * subject.epsilon * largestAngle) : ofSums;
  const stop = { ...subject.stop, maxIterations };
  const signal = (label = 0): Float64Array => draws(columns, sigma, seed, 'signal', label);
  const noisy = async (label: number): Promise<Float64Array> => {
    const noise = draws(rows, 1, seed, 'noise', label);
    const clean = await system.forward(signal(label));
    return clean.map((value, t) => value + noise[t] / Math.sqrt(inverseVariances[t] || sigma ** -2));
  };
  return {
    system,
    stop,
    rounding,
    signal,
    matrixBound,
    async data(label = 0) {
      const tod = await remembered(`${seed} ${label}`, () => noisy(label));
      return flagged === undefined ? tod : tod.map((value, t) => (inverseVariances[t] === 0 ? flagged : value));
    },
    async residual(tod, given, unit = 1) {
      const { maps, judged, counts } = await unmasked(observation, system, hits, given);
      const b = await system.project(tod);
      const weighted = inverseVariances.map((weight, t) => weight && weight * Math.abs(tod[t]));
      // The condition number limits how much noise can enlarge the solution, so wild maps earn no wider allowance.
      const size = Math.min(norm(maps), unit * sigma * Math.sqrt(subject.maxCondition * columns));
      const ofRounding =
        ((await matrixBound()) + priorRms ** -2) * size + norm(await system.adjoint(weighted, 'bound'));
      const product = add(await system.precision(maps), maps, priorRms ** -2);
      const chiSquared = observation.baselines ? sum(weighted.map((value, t) => value && value * Math.abs(tod[t]))) : 0;
      const ofOffsets = runSpread(observation) * Math.sqrt((await matrixBound()) * chiSquared);
      const allowance = stop.tolerance * (norm(b) + ofOffsets) + rounding * ofRounding;
      return [compared('the residual', judged(product), judged(b), allowance), ...counts];
    },
  };
}

/** Uniform about zero, with that rms. Normal draws would take several times as long. */
export function draws(length: number, rms: number, ...stream: Parameters<typeof randomStream>): Float64Array {
  const [values, random] = [new Float64Array(length), randomStream(...stream)];
  for (let i = 0; i < length; i++) values[i] = Math.sqrt(12) * rms * (random.uniform() - 0.5);
  return values;
}

function compared(what: string, actual: Float64Array, expected: Float64Array, allowance: number): Comparison {
  return { what, error: norm(subtract(actual, expected)), allowance, actual, expected };
}

/** Cells that no peak hits are null, and so for one detector is a uniform sky whose spectrum it cannot see. */
async function knownNullPart(subject: Subject, observation: Observation, given: Float64Array): Promise<Measurement[]> {
  const { system, hits } = await oracleOf(observation);
  const { maps, counts } = await unmasked(observation, system, hits, given);
  const ofBins = binGains(observation.beam);
  const gains = observation.mixing ? transpose(observation.mixing).map((column) => dot(column, ofBins)) : ofBins;
  const levels = split(maps, system.columns / (12 * observation.nside ** 2))
    .slice(0, gains.length)
    .map((map) => sum(map) / Math.sqrt(map.length));
  const seenLevel = dot(levels, gains) / dot(gains, gains) || 0;
  // Masking takes a part of those levels away.
  const unseenLevels =
    observation.otherBeams || counts.length > 0 ? [] : levels.map((level, f) => level - seenLevel * gains[f]);
  const error = Math.hypot(norm(maps.map((value, i) => (hits[i] === 0 ? value : 0))), norm(unseenLevels));
  const allowance = subject.stop.tolerance * subject.maxCondition * norm(maps);
  return [{ what: 'the part of the maps in the null space', error, allowance }];
}

interface Oracle {
  readonly system: StreamingSystem;
  /** In each cell, flagged samples included. */
  readonly hits: Float64Array;
  readonly mostHits: number;
  readonly largestAngle: number;
  readonly matrixBound: () => Promise<number>;
  readonly remembered: (key: string, compute: () => Promise<Float64Array>) => Promise<Float64Array>;
}

const oracles = new WeakMap<Observation, Oracle>();

async function oracleOf(observation: Observation): Promise<Oracle> {
  const known = oracles.get(observation);
  if (known) return known;
  const system = streamingSystem(observation);
  const vectors = new Map<string, Float64Array>();
  const remembered: Oracle['remembered'] = async (key, compute) => {
    const vector = vectors.get(key) ?? (await compute());
    vectors.set(key, vector);
    return vector;
  };
  const rowSums = async (): Promise<Float64Array> => {
    const sums = await system.forward(new Float64Array(system.columns).fill(1), 'bound');
    return system.adjoint(
      sums.map((value, t) => value * system.inverseVariances[t]),
      'bound',
    );
  };
  const hits = await system.adjoint(new Float64Array(system.rows).fill(1), 'count');
  const oracle = {
    system,
    hits,
    mostHits: largest(hits),
    largestAngle: Math.max(
      largest(observation.pointing),
      largest(observation.polarizationAngles ?? new Float64Array()),
    ),
    remembered,
    matrixBound: async () => largest(await remembered('row sums', rowSums)),
  };
  oracles.set(observation, oracle);
  return oracle;
}

export function largest(values: Float64Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  return most;
}
