// Sizes in pairs: a few cases in which every two of the sizes and capabilities come together at least once.
import type { Capability, OperationName } from '../../engine/implementation.js';
import type { Scope } from '../trials/scene.js';
import { ISOTROPIC, ONE_SOLVE, SMALL, type Plan } from './plan.js';

/** A moderate size, or a capability. A replay file holds only names, so what one means must never change. */
export interface Factor {
  readonly words: string;
  readonly plan: Partial<Plan>;
  /** The axis whose limits it shares, and the size on it. */
  readonly axis?: readonly [id: string, size: number];
  readonly requires?: Capability;
}

const FACTORS = {
  samples: { words: '5,003 samples', plan: { samples: 5003 }, axis: ['samples', 5003] },
  nside: { words: 'nside 32', plan: { nside: 32, places: 29 }, axis: ['nside', 32] },
  bins: { words: '23 bins', plan: { bins: 23, places: 29 }, axis: ['bins', 23] },
  peaks: { words: '19 peaks in a bin', plan: { peaks: 19 }, axis: ['peaks', 19] },
  detectors: { words: '17 detectors', plan: { detectors: 17 }, axis: ['detectors', 17], requires: 'detectors' },
  lmax: { words: 'lmax 37', plan: { lmax: 37 }, axis: ['lmax', 37] },
  hits: { words: '307 hits in a row in one pixel', plan: { stare: 307 }, axis: ['hits', 307] },
  gap: { words: '523 flagged samples in a row', plan: { gap: 523 }, axis: ['gap', 523] },
  'right-sides': { words: '9 data vectors at once', plan: { sides: 9 }, axis: ['right-sides', 9] },
  'peak-weights': { words: '2 decades of peak weight', plan: { peakDecades: 2 }, axis: ['peak-weights', 2] },
  'sample-weights': { words: '3 decades of sample weight', plan: { weights: 3 }, axis: ['sample-weights', 3] },
  turns: { words: 'angles of 67 turns', plan: { turns: 67 }, axis: ['turns', 67] },
  stretches: {
    ...{ words: '19 stretches of noise', plan: { stretches: 19 } },
    ...{ axis: ['stretches', 19], requires: 'noise-stretches' },
  },
  baselines: { words: '67 baselines', plan: { runs: 67 }, axis: ['baselines', 67], requires: 'baselines' },
  polarization: { words: 'polarization', plan: { polarized: true }, requires: 'polarization' },
  efficiency: { words: 'efficiencies', plan: { polarized: true, efficiencies: true }, requires: 'efficiency' },
  'correlated-noise': {
    ...{ words: '1/f noise', plan: { correlation: { knee: 0.002, slope: 1 } } },
    requires: 'correlated-noise',
  },
  wiener: { words: 'a prior', plan: { priorOnly: true }, requires: 'wiener' },
  bilinear: { words: 'bilinear pointing', plan: { bilinear: true }, requires: 'bilinear' },
  mixing: { words: 'a mixing matrix', plan: { mixed: true }, requires: 'mixing' },
} as const satisfies Record<string, Factor>;

export type FactorName = keyof typeof FACTORS;
export const FACTOR_NAMES = Object.keys(FACTORS) as FactorName[];
export const factorOf = (name: FactorName): Factor => FACTORS[name];

/** No request holds the first two pairs. The oracle takes only a few baselines with 1/f noise, as in the `pairs` group. */
const APART = ['stretches correlated-noise', 'right-sides wiener', 'baselines correlated-noise', 'baselines stretches'];

function canMeet(a: FactorName, b: FactorName): boolean {
  if (a === 'lmax' || b === 'lmax') return [a, b].some((name) => name === 'bins' || name === 'peaks');
  return !APART.includes(`${a} ${b}`) && !APART.includes(`${b} ${a}`);
}

/**
 * The case in which these are large. With many unknowns the scan has so few attitudes that they seldom share a pixel,
 * which keeps it short and well conditioned.
 */
export function planWith(large: readonly FactorName[]): Plan {
  const plan = large.reduce<Plan>((all, name) => ({ ...all, ...factorOf(name).plan }), SMALL);
  return { ...plan, samples: plan.samples + (plan.gap ?? 0) + (plan.stare ?? 0) };
}

export function operationsWith(large: readonly FactorName[]): readonly OperationName[] {
  if (large.includes('lmax')) return ISOTROPIC;
  return large.includes('right-sides') ? [...ONE_SOLVE, 'solveMany'] : ONE_SOLVE;
}

/** About the multiplications in one iteration of a plain solver. */
function costOf(large: readonly FactorName[], scope: Scope): number {
  const plan = planWith(large);
  const { samples, detectors = 1, sides = 1, nside, polarized, bilinear, mixed, lmax, stretches = 1 } = plan;
  const { maxBins = Infinity, maxPeaks = Infinity } = scope.domain;
  const [bins, peaks] = [Math.min(plan.bins, maxBins), Math.min(plan.peaks, maxPeaks)];
  if (lmax) return (bins * peaks) ** 2;
  const terms = samples * detectors * bins * peaks * (bilinear ? 4 : 1) * (mixed ? Math.ceil(bins / 2) : 1);
  const cells = 12 * nside ** 2 * bins * detectors * stretches;
  const filtering = (plan.correlation ?? plan.stretches) ? 10 * samples * detectors : 0;
  return ((terms + cells) * (polarized ? 3 : 1) + filtering) * sides;
}

export interface Row {
  readonly large: readonly FactorName[];
  /** The pairs that it is the first to hold. */
  readonly pairs: number;
}

/**
 * Greedily, from the dearest pair on: each row takes in whatever adds the most new pairs, while it costs no more than
 * `budget` or than its first pair. Pairs that cost more than `dearest` are left out.
 */
export function coveringRows(names: readonly FactorName[], scope: Scope, budget: number, dearest: number): Row[] {
  let open = names
    .flatMap((a, i) => names.slice(i + 1).map((b) => [a, b] as const))
    .filter((pair) => canMeet(...pair) && costOf(pair, scope) <= dearest)
    .sort((a, b) => costOf(b, scope) - costOf(a, scope));
  // A case with an lmax has no scan, and so cannot stand for a pair without one.
  const held = (large: readonly FactorName[]): typeof open =>
    open.filter(
      (pair) => pair.every((name) => large.includes(name)) && pair.includes('lmax') === large.includes('lmax'),
    );
  const rows: Row[] = [];
  while (open.length > 0) {
    let large: readonly FactorName[] = open[0];
    const limit = Math.max(budget, 1.2 * costOf(large, scope));
    for (;;) {
      const before = large;
      const best = names
        .filter((name) => !before.includes(name) && before.every((other) => canMeet(name, other)))
        .map((name) => [...before, name])
        .filter((wider) => costOf(wider, scope) <= limit)
        .reduce((most, wider) => (held(wider).length > held(most).length ? wider : most), before);
      if (best === before) break;
      large = best;
    }
    const met = held(large);
    rows.push({ large: names.filter((name) => large.includes(name)), pairs: met.length });
    open = open.filter((pair) => !met.includes(pair));
  }
  return rows;
}
