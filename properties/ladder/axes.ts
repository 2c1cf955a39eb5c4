// The axes of the ladder. Each makes one thing large and keeps the rest cheap. A replay file holds only an axis's id
// and a size, so what a size means must never change; rungs may.
import type { Domain, OperationName } from '../../engine/implementation.js';
import type { Scope } from '../trials/scene.js';
import { OBSERVING, SOLVING } from '../trials/trial.js';
import { declared, finePixels, isSingle, scanOf, type Axis } from './axis.js';
import { CAPABILITY_AXES } from './capability-axes.js';
import { planWith } from './pairs.js';
import { ISOTROPIC, ONE_SOLVE, SMALL, solves, type Plan } from './plan.js';

const polarizes = ({ capabilities }: Scope): boolean => capabilities.includes('polarization');
const weighs = ({ sampleWeights = 'any' }: Domain): boolean => sampleWeights === 'any';

/** A solve gets one peak, since so short a track could not tell two apart. */
const creeping = (pace: number, operation: OperationName): Plan => ({
  ...(solves(operation) ? { bins: 1, peaks: 1 } : SMALL),
  ...{ nside: 64, samples: 12 * pace + 1, scan: 'smooth', pace },
});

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
    plan: (hits, _, { domain }) => ({
      ...{ bins: 1, peaks: 1, weights: 'unequal' },
      // Baselines would fit all of a scan that never moves.
      ...(domain.baselinesOnly
        ? { nside: 1, samples: hits + 601, stare: hits }
        : { nside: 2, samples: hits, dwell: hits }),
    }),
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
    id: 'units',
    claim: 'in units far from 1, such as watts or raw counts: for each input alone, and for several together',
    label: '# decades of units',
    operations: OBSERVING,
    rungs: { low: [6], standard: [18], paper: [] },
    growth: 0,
    plan: (unitDecades) => ({ ...SMALL, samples: 241, sigma: 1, wiener: true, unitDecades }),
    // The squares in a solver must stay within the range of float32.
    ceiling: (scope) => ({ size: isSingle(scope) ? 6 : Infinity, by: 'precision' }),
  },
  {
    id: 'turns',
    claim: 'in a smooth scan whose angles are never wrapped, and grow without end',
    label: 'angles of # turns',
    operations: ONE_SOLVE,
    rungs: { low: [1009], standard: [5_000_011], paper: [100_000_007] },
    growth: 0,
    plan: (turns, _, scope) => ({ ...SMALL, samples: 1201, scan: 'smooth', turns, polarized: polarizes(scope) }),
    ceiling: ({ rounding }) => ({ size: Math.floor(1e-3 / (2 * Math.PI * rounding(1))), by: 'precision' }),
  },
  {
    id: 'slow-scan',
    claim: 'in a scan that creeps across fine pixels',
    label: '# samples to cross a pixel',
    operations: ONE_SOLVE,
    rungs: { low: [127], standard: [1201], paper: [70_001] },
    least: 12,
    plan: (pace, operation, scope) => ({ ...creeping(pace, operation), polarized: polarizes(scope) }),
  },
  {
    id: 'peak-offsets',
    claim: 'when the peaks lie within a small fraction of a radian of the axis',
    label: '# decades of nearness to the axis',
    operations: ONE_SOLVE,
    rungs: { low: [2], standard: [4], paper: [] },
    growth: 0,
    plan: (decades, operation) => ({
      ...creeping(Math.max(31, 10 ** (decades - 1)), operation),
      reach: 10 ** -decades,
    }),
    // Near the axis, a right code may lose digits of the polarization angle.
    ceiling: ({ domain }) => declared(domain.onAxis === true || domain.polarizedOnly ? 0 : Infinity),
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
  ...CAPABILITY_AXES,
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
  {
    id: 'pairs',
    claim: 'when any two of the sizes and capabilities come together, at moderate sizes',
    label: '# pairs of sizes and capabilities',
    operations: [...ONE_SOLVE, 'solveMany', ...ISOTROPIC],
    rungs: { low: [1], standard: [], paper: [] },
    plan: (_size, _operation, _scope, large) => planWith(large),
  },
];
