// The axes of the ladder. Each makes one thing large and keeps the rest cheap. A replay file holds only an axis's id
// and a size, so what a size means must never change; rungs may.
import type { Capability, Domain, OperationName } from '../../engine/implementation.js';
import type { Height } from '../result.js';
import { MODELS, using, type Scope, type Shape } from '../trials/scene.js';
import { OBSERVING, SOLVING, type Trial } from '../trials/trial.js';

/** All that a size stands for. */
export interface Plan extends Shape, Pick<Trial, 'sides' | 'maxIterations'> {
  readonly lmax?: number;
  /** `solve` is also given a prior, if it takes one. */
  readonly wiener?: boolean;
}

export interface Axis {
  readonly id: string;
  /** It completes "The results stay right ...". */
  readonly claim: string;
  /** A size in words, with `#` for the number. */
  readonly label: string;
  readonly operations: readonly OperationName[];
  readonly requires?: Capability | 'watchedInputs';
  /** It is not climbed while this property fails. */
  readonly restsOn?: string;
  /** The size is an nside, which a domain may hold to powers of 2. */
  readonly isNside?: boolean;
  /** The sizes that each height adds to those below. */
  readonly rungs: Readonly<Record<Exclude<Height, 'none'>, readonly number[]>>;
  readonly plan: (size: number, operation: OperationName, scope: Scope) => Plan;
  /** The time of a rung goes as its size to this power. Default 1. */
  readonly growth?: number;
  /** The smallest size that makes a sound case. Default 1. A failure is not bisected if it is `Infinity`. */
  readonly least?: number;
  /** The largest size that the implementation can be asked for, and why. */
  readonly ceiling?: (scope: Scope) => Ceiling;
  /** How far along this axis another axis's plan goes. */
  readonly sizeIn?: (plan: Plan) => number;
}

export interface Ceiling {
  readonly size: number;
  readonly by: 'domain' | 'precision' | 'capabilities';
}

const SMALL = { nside: 1, bins: 2, peaks: 2, samples: 601 };
const ISOTROPIC = ['harmonicBlocks', 'colors'] as const;
const ONE_SOLVE = ['forward', 'adjoint', 'solve'] as const;

const declared = (size = Infinity): Ceiling => ({ size, by: 'domain' });
const weighs = ({ sampleWeights = 'any' }: Domain): boolean => sampleWeights === 'any';
const solves = (operation: OperationName): boolean => SOLVING.some((name) => name === operation);

/** A long scan gets more pixels, so that no cell's sum is long enough for float32 to lose its way, and one bin. */
const scanOf = (samples: number): Plan => ({
  ...SMALL,
  ...(samples >= 20_000 && { nside: 8, bins: 1 }),
  samples,
  scan: 'poles',
});

function finePixels(nside: number, operation: OperationName): Plan {
  if (!solves(operation)) return { ...SMALL, nside, samples: Math.min(60_013, 3 * nside ** 2), scan: 'poles' };
  // So few attitudes seldom share a pixel, which keeps the system well conditioned with most of the sky unseen.
  const stays = Math.min(4001, Math.ceil(nside ** 2 / 6));
  const beam = operation === 'solve' ? SMALL : { bins: 1, peaks: 1 };
  return { ...beam, nside, samples: 12 * stays, dwell: 12, scan: 'poles' };
}

/** A chain of `n` pixels has `n` distinct eigenvalues, and a condition number of `(2 n / pi)^2`. */
const longestChain = (condition: number): number => Math.floor((Math.PI / 2) * Math.sqrt(condition));

export const AXES: readonly Axis[] = [
  {
    id: 'samples',
    claim: 'in a long scan',
    label: '# samples',
    operations: ['pixelize', ...OBSERVING],
    rungs: { low: [307, 5003], standard: [70_001, 1_100_009], paper: [4_300_003] },
    least: 101,
    plan: scanOf,
    sizeIn: ({ samples }) => samples,
  },
  {
    id: 'whole-chunks',
    claim: 'when the samples fill chunks of a round size exactly, and carry no weights',
    label: '# samples in whole chunks',
    operations: ['pixelize', ...ONE_SOLVE],
    rungs: { low: [1024, 3000], standard: [2 ** 17, 100_000], paper: [10 ** 6, 2 ** 21] },
    least: Infinity,
    plan: (samples) => ({ ...scanOf(samples), weights: 'equal' }),
  },
  {
    id: 'inputs-unchanged',
    claim: 'and the inputs unchanged in a long scan, where a copy is dear',
    label: '# samples left unchanged',
    operations: ONE_SOLVE,
    requires: 'watchedInputs',
    rungs: { low: [5003], standard: [70_001], paper: [1_100_009] },
    least: 101,
    plan: scanOf,
  },
  {
    id: 'iterations',
    claim: 'on a chain of pixels, each seen only with its neighbors, where conjugate gradients takes a step for each',
    label: '# iterations',
    operations: SOLVING,
    rungs: { low: [27, 131], standard: [1201], paper: [1567] },
    growth: 2,
    least: 2,
    plan(links, _, { domain }) {
      // A pixel with a dozen hits may not be masked.
      const dwell = domain.masksPixels || domain.polarizedOnly ? 6 : 2;
      const chain = { nside: 16, bins: 1, peaks: 2, scan: 'chain', weights: 'equal' } as const;
      return { ...chain, samples: dwell * links, dwell, maxIterations: Math.max(5000, 50 * links) };
    },
    ceiling: ({ domain: { onAxis, maxPeaks = 2, maxNside = 16 }, maxCondition }) =>
      onAxis || maxPeaks < 2 || maxNside < 16 ? declared(0) : { size: longestChain(maxCondition), by: 'precision' },
  },
  {
    id: 'nside',
    claim: 'with fine pixels, at an nside that is a power of 2 or not',
    label: 'nside #',
    isNside: true,
    operations: ['pixelize', 'patternPeaks', 'colorMaps', ...OBSERVING],
    rungs: { low: [12, 32], standard: [75, 256], paper: [600, 1024] },
    growth: 2,
    least: 4,
    plan: finePixels,
    ceiling: ({ domain }) => declared(domain.maxNside),
    sizeIn: ({ nside }) => nside,
  },
  {
    id: 'bins',
    claim: 'with many wavelength bins',
    label: '# bins',
    operations: [...OBSERVING, ...ISOTROPIC, 'colorMaps'],
    rungs: { low: [5, 11], standard: [35], paper: [67] },
    growth: 3,
    plan: (bins) => ({ ...SMALL, bins, samples: 60 * bins + 241 }),
    ceiling: ({ domain }) => declared(domain.maxBins),
    sizeIn: ({ bins }) => bins,
  },
  {
    id: 'peaks',
    claim: 'with many peaks in a bin',
    label: '# peaks in a bin',
    operations: ['patternPeaks', ...OBSERVING, ...ISOTROPIC],
    rungs: { low: [5, 19], standard: [131], paper: [263, 1031] },
    growth: 2,
    plan: (peaks) => ({ ...SMALL, nside: 2, peaks, samples: 601 }),
    ceiling: ({ domain }) => declared(domain.maxPeaks),
    sizeIn: ({ peaks }) => peaks,
  },
  {
    id: 'lmax',
    claim: 'to a high multipole',
    label: 'lmax #',
    operations: ISOTROPIC,
    rungs: { low: [37, 95], standard: [211, 523], paper: [1531] },
    growth: 2,
    plan: (lmax) => ({ ...SMALL, bins: 3, lmax }),
  },
  {
    id: 'hits',
    claim: 'when one pixel is stared at',
    label: '# hits in one pixel',
    operations: ['adjoint', ...SOLVING],
    // A counter that overflows is negative between 2^15 and 2^16, and 0 only at 2^16.
    rungs: { low: [211, 256, 307], standard: [40_009, 2 ** 16, 70_001], paper: [1_100_009] },
    least: 12,
    plan: (samples) => ({ nside: 2, bins: 1, peaks: 1, samples, dwell: samples, weights: 'unequal' }),
  },
  {
    id: 'peak-weights',
    claim: 'when some peaks are far weaker than others',
    label: '# decades of peak weight',
    operations: [...OBSERVING, ...ISOTROPIC],
    rungs: { low: [2, 4], standard: [8], paper: [] },
    growth: 0,
    plan: (peakDecades) => ({ ...SMALL, nside: 2, peaks: 5, samples: 997, peakDecades }),
    ceiling: ({ domain, stop }) =>
      domain.unitWeights || domain.maxPeaks === 1
        ? declared(0)
        : { size: Math.round(-Math.log10(stop.tolerance)) - 2, by: 'precision' },
  },
  {
    id: 'sample-weights',
    claim: 'when the weights of the samples in a pixel differ widely',
    label: '# decades of sample weight',
    operations: SOLVING,
    rungs: { low: [3, 6], standard: [12], paper: [] },
    growth: 0,
    plan: (weights) => ({ ...SMALL, samples: 3001, weights }),
    ceiling: ({ domain, maxCondition }) =>
      weighs(domain) ? { size: Math.floor(2 * Math.log10(maxCondition)), by: 'precision' } : declared(0),
  },
  {
    id: 'depth',
    claim: 'when half of the sky is observed with far less weight than the rest',
    label: '# decades of depth',
    operations: SOLVING,
    rungs: { low: [2], standard: [5], paper: [] },
    growth: 0,
    plan: (depthDecades) => ({ nside: 1, bins: 1, peaks: 1, samples: 601, depthDecades }),
    ceiling: ({ domain, maxCondition }) =>
      weighs(domain) && !domain.masksPixels
        ? { size: Math.round(Math.log10(maxCondition)) - 1, by: 'precision' }
        : declared(0),
  },
  {
    id: 'gap',
    claim: 'when whole chunks of samples are flagged, and hold ordinary numbers or NaN',
    label: '# flagged samples in a row',
    operations: ['solve', 'solveMany'],
    restsOn: 'use.flagged-nan',
    rungs: { low: [2203], standard: [140_009], paper: [2_200_013] },
    plan: (gap) => ({ ...SMALL, samples: gap + 601, gap, weights: 'unequal' }),
    ceiling: ({ domain }) => declared(weighs(domain) || domain.sampleWeights === 'flags' ? Infinity : 0),
  },
  {
    id: 'right-sides',
    claim: 'with many data vectors solved together',
    label: '# data vectors at once',
    operations: ['solveMany'],
    rungs: { low: [19], standard: [67], paper: [263] },
    plan: (sides) => ({ ...SMALL, sides }),
  },
  {
    id: 'detectors',
    claim: 'with many detectors',
    label: '# detectors',
    operations: OBSERVING,
    requires: 'detectors',
    rungs: { low: [5, 11], standard: [37, 131], paper: [263, 1031] },
    least: 2,
    plan: (detectors) => ({ ...SMALL, detectors, samples: 127 }),
    sizeIn: ({ detectors = 1 }) => detectors,
  },
  {
    id: 'polarization',
    claim: 'in a long polarized scan',
    label: '# polarized samples',
    operations: ONE_SOLVE,
    requires: 'polarization',
    rungs: { low: [1201, 5003], standard: [70_001], paper: [1_100_009] },
    least: 601,
    plan: (samples) => ({ ...scanOf(samples), bins: 2, scan: 'sphere', polarized: true }),
  },
  {
    id: 'polarized-nside',
    claim: 'with polarization in fine pixels',
    label: 'polarized nside #',
    isNside: true,
    operations: ONE_SOLVE,
    requires: 'polarization',
    rungs: { low: [12], standard: [80], paper: [256] },
    growth: 2,
    least: 4,
    plan: (nside, operation) => ({ ...finePixels(nside, operation), scan: 'sphere', polarized: true }),
    ceiling: ({ domain }) => declared(domain.maxNside),
  },
  {
    id: 'stretches',
    claim: 'with many stretches of noise',
    label: '# stretches of noise',
    operations: ['solve', 'solveMany'],
    requires: 'noise-stretches',
    rungs: { low: [19], standard: [263], paper: [4099] },
    plan: (stretches) => ({ ...SMALL, samples: 41 * stretches + 241, stretches }),
  },
  {
    id: 'correlation',
    claim: 'when the noise is correlated over a long time',
    label: 'a noise correlation of # samples',
    operations: ['solve', 'solveMany'],
    requires: 'correlated-noise',
    rungs: { low: [101, 1009], standard: [22_051], paper: [370_003] },
    least: 101,
    plan: (length) => ({ ...SMALL, samples: 3 * length + 2, correlation: { knee: 1 / length, slope: 1.5 } }),
  },
  {
    id: 'baselines',
    claim: 'with many short baselines',
    label: '# baselines',
    operations: ['solve', 'solveMany'],
    requires: 'baselines',
    rungs: { low: [131, 1031], standard: [35_003], paper: [270_001] },
    least: 41,
    plan: (runs) => ({ ...SMALL, bins: 1, nside: runs >= 4000 ? 4 : 1, samples: 6 * runs - 2, runs }),
  },
  {
    id: 'baseline-length',
    claim: 'with long baselines',
    label: '# samples in a baseline',
    operations: ['solve'],
    requires: 'baselines',
    rungs: { low: [307], standard: [70_001], paper: [1_100_009] },
    least: 101,
    plan: (length) => ({ ...scanOf(3 * length - 1), runs: 3, cut: 'fixed' }),
  },
  {
    id: 'bilinear',
    claim: 'with bilinear pointing in fine pixels',
    label: 'bilinear nside #',
    isNside: true,
    operations: ONE_SOLVE,
    requires: 'bilinear',
    rungs: { low: [12], standard: [80], paper: [256, 1024] },
    growth: 2,
    least: 4,
    plan: (nside, operation) => ({ ...finePixels(nside, operation), bins: 1, scan: 'sphere', bilinear: true }),
    ceiling: ({ domain }) => declared(domain.maxNside),
  },
  {
    id: 'mixing',
    claim: 'with many bins mixed from half as many maps',
    label: '# mixed bins',
    operations: ONE_SOLVE,
    requires: 'mixing',
    rungs: { low: [11], standard: [35], paper: [67] },
    growth: 3,
    plan: (bins) => ({ ...SMALL, bins, samples: 30 * bins + 241, mixed: true }),
    ceiling: ({ domain }) => declared(domain.maxBins),
  },
  {
    id: 'capabilities',
    claim: 'in a long scan that uses the declared capabilities of beams, polarization and noise at once',
    label: '# samples with all capabilities',
    operations: ONE_SOLVE,
    rungs: { low: [1201], standard: [22_050], paper: [140_009] },
    least: 601,
    plan: (samples, _, { capabilities }) => ({
      ...{ ...SMALL, nside: 2, samples, wiener: true },
      ...using(
        capabilities.filter((name) => !MODELS.includes(name)),
        { knee: 0.01, slope: 1 },
      ),
    }),
    ceiling: ({ capabilities }) => ({
      size: capabilities.some((name) => !MODELS.includes(name)) ? Infinity : 0,
      by: 'capabilities',
    }),
  },
  {
    id: 'half-sky',
    claim: 'when many unknowns cover half of the sky',
    label: 'half the sky at nside #',
    isNside: true,
    operations: ONE_SOLVE,
    rungs: { low: [4], standard: [16], paper: [32] },
    growth: 3,
    least: 2,
    plan: (nside) => ({ nside, bins: 3, peaks: 3, samples: 180 * nside ** 2 + 1, scan: 'half' }),
    ceiling: ({ domain }) => declared(domain.maxNside),
  },
  {
    id: 'experiment',
    claim: 'when all sizes grow together toward the paper’s: nside 32, 20 bins of 69 peaks, and 491,520 samples',
    label: 'the paper’s experiment scaled to nside #',
    isNside: true,
    operations: ONE_SOLVE,
    rungs: { low: [2], standard: [4, 8], paper: [16, 32] },
    growth: 5,
    plan: (nside) => ({
      nside,
      bins: 1 + Math.ceil((19 * nside) / 32),
      peaks: 1 + Math.ceil(68 * (nside / 32) ** 2),
      samples: 480 * nside ** 2,
    }),
    ceiling: ({ domain }) => declared(domain.maxNside),
  },
];
