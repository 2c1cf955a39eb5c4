// Observations of any size that are well conditioned by construction, and lie inside a candidate's domain.
import { carrierToSky, directionOf } from '../../analytic/geometry.js';
import { locate } from '../../analytic/pixels.js';
import type { BaselineLengths, Capability } from '../../engine/implementation.js';
import type { Beam } from '../../engine/instrument/beam.js';
import type { Noise, NoiseCorrelation } from '../../engine/instrument/noise.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { randomStream, type Random } from '../../engine/random.js';
import { range } from '../../engine/vectors.js';
import { nsideWithin } from '../../harness/candidates/domain.js';
import { mixingOf, runLengths } from '../generators/extensions.js';
import type { Subject } from '../subject.js';
import { northernPixels, scanOf, wound, type Scan } from './scan.js';

/** What a case depends on, of the implementation that it is made for. */
export type Scope = Pick<Subject, 'domain' | 'capabilities' | 'rounding' | 'maxCondition' | 'stop'>;

export interface Shape extends Scan {
  readonly bins: number;
  /** In each bin. */
  readonly peaks: number;
  /** Default 1. */
  readonly detectors?: number;
  /** The most that a peak's x or y may be. Default 1.5, and 0.3 on half the sky. */
  readonly reach?: number;
  /** Default: it goes with the seed. */
  readonly sigma?: number;
  /** Powers of ten from the strongest peak of a bin to its weakest. */
  readonly peakDecades?: number;
  /** Default `flagged`: unequal, and some 0. With a number, spread evenly over that many powers of ten. */
  readonly weights?: 'equal' | 'unequal' | 'flagged' | number;
  /** Powers of ten by which the weights are lower in the south. */
  readonly depthDecades?: number;
  /** This many samples in a row are flagged, in the middle of the scan. */
  readonly gap?: number;
  readonly efficiencies?: boolean;
  readonly correlation?: NoiseCorrelation;
  /** Each detector's data fall into this many stretches, of unequal length and noise. */
  readonly stretches?: number;
  /** Each detector's data fall into this many baselines. */
  readonly runs?: number;
  /** Default `any`: of ragged lengths. */
  readonly cut?: BaselineLengths;
  /** The bins are mixed from fewer maps: one for every two, and one more if their number is odd. */
  readonly mixed?: boolean;
}

const FEW_RUNS = 7;

/** What a shape needs in order to use these capabilities. One spectrum for all the data leaves no room for stretches. */
export function using(used: readonly Capability[], correlation: NoiseCorrelation): Partial<Shape> {
  return {
    detectors: used.includes('detectors') ? 3 : 1,
    polarized: used.includes('polarization') || used.includes('efficiency'),
    efficiencies: used.includes('efficiency'),
    ...(used.includes('correlated-noise') ? { correlation } : used.includes('noise-stretches') && { stretches: 3 }),
    ...(used.includes('baselines') && { runs: FEW_RUNS }),
    ...(used.includes('bilinear') && { bilinear: true }),
    ...(used.includes('mixing') && { bins: 3, mixed: true }),
  };
}

const MODELS: readonly Capability[] = ['baselines', 'bilinear', 'mixing'];

/** The declared capabilities, in two groups that cases take apart: all at once would cost several times as much. */
export function capabilityGroups({ capabilities }: Scope): [ofInstrument: Capability[], ofModel: Capability[]] {
  return [capabilities.filter((name) => !MODELS.includes(name)), capabilities.filter((name) => MODELS.includes(name))];
}

/** The nearest shape that the domain allows. */
export function within<Given extends Shape>({ domain }: Scope, shape: Given): Given {
  return {
    ...shape,
    nside: nsideWithin(domain, shape.nside),
    bins: Math.min(shape.bins, domain.maxBins ?? Infinity),
    peaks: Math.min(shape.peaks, domain.maxPeaks ?? Infinity),
    polarized: shape.polarized === true || domain.polarizedOnly === true,
    ...(domain.baselinesOnly && { runs: shape.runs ?? FEW_RUNS }),
    ...((domain.baselineLengths ?? 'any') !== 'any' && { cut: domain.baselineLengths }),
  };
}

/** `1,201 samples, nside 1, 2 bins of 2 peaks`. */
export function describeShape(shape: Shape): string {
  const { samples, nside, bins, peaks, detectors = 1, polarized, efficiencies, correlation, stretches } = shape;
  return [
    counted(samples, 'sample'),
    `nside ${nside}`,
    `${counted(bins, 'bin')} of ${counted(peaks, 'peak')}`,
    detectors > 1 && counted(detectors, 'detector'),
    polarized && 'polarized',
    efficiencies && 'efficiencies',
    correlation && '1/f noise',
    stretches && 'stretches of noise',
    shape.runs && counted(shape.runs, 'baseline'),
    shape.bilinear && 'bilinear',
    shape.mixed && 'a mixing matrix',
  ]
    .filter(Boolean)
    .join(', ');
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

let last: { key: string; observation: Observation } | undefined;

/** The observation of a shape that lies within the domain. The last one is kept, since each operation asks for it. */
export async function sceneOf(scope: Scope, shape: Shape, seed: number): Promise<Observation> {
  const key = JSON.stringify([scope.domain, scope.rounding(1), shape, seed]);
  if (last?.key === key) return last.observation;
  last = undefined;
  const { nside, samples, detectors = 1, polarized, efficiencies, correlation, runs, cut = 'any' } = shape;
  const [beam, ...otherBeams] = range(detectors).map((detector) => beamOf(scope, shape, seed, detector));
  const pointing = await scanOf(scope, shape, [beam, ...otherBeams], randomStream(seed, 'scan'));
  const weights = weightsOf(scope, shape, beam, pointing, randomStream(seed, 'weights'));
  const random = randomStream(seed, 'angles');
  // A plate that turns by a sixth of a turn keeps Q and U well apart in every stay of three samples or more.
  const angle = (_: number, row: number): number => {
    const t = row % samples;
    return wound(shape, (Math.PI / 3) * ((shape.turns ? t : t % 3) + 0.3 * random.uniform()), t);
  };
  const efficiency = (_: number, row: number): number =>
    0.7 + 0.3 * Math.abs(Math.cos(Math.floor((3 * row) / samples)));
  const stretches = stretchesOf(shape, randomStream(seed, 'stretches'));
  const observation: Observation = {
    nside,
    beam,
    pointing,
    noise: {
      sigma: shape.sigma ?? [0.5, 3, 0.01][seed % 3],
      ...(weights && { weights }),
      ...(correlation && { correlation }),
      ...(stretches && { stretches }),
    },
    ...(detectors > 1 && { otherBeams }),
    ...(polarized && { polarizationAngles: new Float64Array(samples * detectors).map(angle) }),
    ...(efficiencies && { polarizationEfficiencies: new Float64Array(samples * detectors).map(efficiency) }),
    ...(runs && { baselines: { lengths: runLengths(cut, samples, Math.ceil(samples / runs), seed) } }),
    ...(shape.bilinear && { interpolation: 'bilinear' }),
    ...(shape.mixed && { mixing: mixingOf(shape.bins, Math.ceil(shape.bins / 2), seed) }),
  };
  last = { key, observation };
  return observation;
}

/** Every third is white. */
function stretchesOf({ samples, detectors = 1, stretches: count }: Shape, random: Random): Noise['stretches'] {
  if (count === undefined) return undefined;
  return range(detectors).flatMap(() => {
    const cuts = range(count - 1).map((i) => Math.floor((samples * (i + 0.75 + random.uniform() / 2)) / count));
    return [...cuts, samples].map((end, i) => ({
      length: end - (i === 0 ? 0 : cuts[i - 1]),
      ...(i % 3 !== 1 && { correlation: { knee: 0.01 + 0.04 * random.uniform(), slope: 0.5 + random.uniform() / 2 } }),
    }));
  });
}

/** Many pixels long at the nside of a chain, so that there is always a new one to step to. */
const CHAIN_STEP = 0.7;

/** The first peak of a bin is the strongest, so that no bin's gain cancels. */
export function beamOf({ domain }: Scope, shape: Shape, seed: number, detector = 0): Beam {
  const { bins, peaks, scan, peakDecades, reach = scan === 'half' ? 0.3 : 1.5 } = shape;
  if (scan === 'chain') return [[0, CHAIN_STEP].map((x) => ({ x, y: 0, weight: 1 }))];
  return range(bins).map((f) => {
    const random = randomStream(seed, 'beam', detector, f);
    return range(peaks).map((k) => {
      const onAxis = domain.onAxis === true || (scan === 'poles' && f + k === 0);
      const [x, y] = range(2).map(() => (onAxis ? 0 : reach * (2 * random.uniform() - 1)));
      const sign = k > 0 && (k + f) % 3 === 2 && !domain.positiveWeights ? -1 : 1;
      // The weakest peak is not the last, so that a lead can tell a cut by weight from a cut by number.
      const rank = k === 0 ? 0 : peaks - k;
      const size = peakDecades ? 10 ** ((-peakDecades * rank) / (peaks - 1)) : 0.2 + 0.6 * random.uniform();
      return { x, y, weight: k === 0 || domain.unitWeights ? 1 : sign * size };
    });
  });
}

function weightsOf(
  { domain: { sampleWeights = 'any' } }: Scope,
  { nside, samples, detectors = 1, weights = 'flagged', depthDecades, gap = 0 }: Shape,
  beam: Beam,
  pointing: Float64Array,
  random: Random,
): Float64Array | undefined {
  if (weights === 'equal' || sampleWeights === 'none') return undefined;
  const draw = (): number => 10 ** ((typeof weights === 'number' ? weights : 1) * (random.uniform() - 0.5));
  const levels = range(detectors).map(draw);
  const peak = directionOf(beam[0][0]);
  const isSouthern = (t: number): boolean =>
    locate(nside, carrierToSky([pointing[3 * t], pointing[3 * t + 1], pointing[3 * t + 2]])(peak)).pixel >=
    northernPixels(nside);
  return new Float64Array(samples * detectors).map((_, row) => {
    if (sampleWeights === 'per-detector') return levels[Math.floor(row / samples)];
    const [t, detector] = [row % samples, Math.floor(row / samples)];
    // No power of 2 or of 10 is a multiple of 7, so the first sample of a chunk is seldom flagged. Some detectors are dead.
    if (weights === 'flagged' && (t % 14 === 7 || detector % 14 === 7)) return 0;
    if (Math.abs(2 * t + 0.5 - samples) < gap) return 0;
    if (sampleWeights === 'flags') return 1;
    return depthDecades && isSouthern(t) ? draw() / 10 ** depthDecades : draw();
  });
}
