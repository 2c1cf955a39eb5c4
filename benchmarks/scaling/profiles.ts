// Which problems a benchmark runs, and how long it spends on each.
import { pixelCount } from '../../engine/sphere/healpix.js';
import type { Effort } from '../timing.js';
import type { Axis, Size } from './result.js';

export interface Profile {
  readonly budgetSeconds?: number;
  readonly cellTimeoutSeconds: number;
  readonly effort: Effort;
  /** The problem that a nightly run watches most closely. It is also solved to each tolerance of the ladder. */
  readonly base?: { size?: Size; effort: Effort; processes: number; ladder: readonly number[] };
  /** The sweep of threads gives one size, which is run on 1, 2, 4 and so on. */
  readonly sweeps: Partial<Record<Axis, readonly Size[]>>;
}

/**
 * A pass through `A` costs `Nt Nf K` operations for each right side, and so does building it, once. The sweep of pixels
 * keeps the samples in each pixel fixed, as a real survey does, so there `Nt` grows with `Np`.
 */
export const EXPECTED: Record<Axis, { setup: number; operator: number }> = {
  pixels: { setup: 1, operator: 1 },
  bins: { setup: 1, operator: 1 },
  samples: { setup: 1, operator: 1 },
  peaks: { setup: 1, operator: 1 },
  threads: { setup: -1, operator: -1 },
  rightSides: { setup: 0, operator: 1 },
};

const SAMPLES_PER_UNKNOWN = 3;

function size(nside: number, bins: number, peaks: number, others: Partial<Size> = {}): Size {
  const samples = SAMPLES_PER_UNKNOWN * bins * pixelCount(nside);
  return { nside, bins, samples, peaks, threads: 1, rightSides: 1, ...others };
}

export const PROFILES = {
  /** For a first look: it must fit in a quarter of a minute. */
  demo: {
    budgetSeconds: 15,
    cellTimeoutSeconds: 10,
    effort: { samples: 1, seconds: 0.03 },
    sweeps: {
      pixels: [4, 7, 13].map((nside) => size(nside, 2, 5)),
      bins: [1, 2, 10].map((bins) => size(4, bins, 5, { samples: 3840 })),
      samples: [1152, 3840, 11_520].map((samples) => size(4, 2, 5, { samples })),
    },
  },
  quick: {
    budgetSeconds: 240,
    cellTimeoutSeconds: 60,
    effort: { samples: 1, seconds: 0.06 },
    base: { size: size(16, 2, 5), effort: { samples: 18, seconds: 0.25 }, processes: 3, ladder: [1e-2, 1e-4, 1e-8] },
    sweeps: {
      pixels: [3, 6, 16].map((nside) => size(nside, 2, 5)),
      bins: [1, 3, 10].map((bins) => size(4, bins, 5, { samples: 5760 })),
      samples: [2592, 8208, 25_920].map((samples) => size(6, 2, 5, { samples })),
      peaks: [5, 21, 69].map((peaks) => size(6, 2, peaks)),
      threads: [size(16, 4, 21)],
      rightSides: [1, 4, 10].map((rightSides) => size(6, 2, 5, { rightSides })),
    },
  },
  full: {
    budgetSeconds: 1800,
    cellTimeoutSeconds: 600,
    effort: { samples: 1, seconds: 0.5 },
    base: {
      size: size(16, 3, 9),
      effort: { samples: 18, seconds: 0.5 },
      processes: 3,
      ladder: [1e-1, 1e-2, 1e-3, 1e-4, 1e-8, 1e-12, 1e-17],
    },
    sweeps: {
      pixels: [12, 16, 24, 40].map((nside) => size(nside, 3, 9)),
      bins: [2, 4, 8, 20].map((bins) => size(4, bins, 9, { samples: 11_520 })),
      samples: [15_552, 31_104, 77_760, 155_520].map((samples) => size(12, 3, 9, { samples })),
      peaks: [5, 9, 21, 69].map((peaks) => size(12, 3, peaks)),
      threads: [size(32, 4, 69)],
      rightSides: [1, 2, 4, 10].map((rightSides) => size(12, 3, 9, { rightSides })),
    },
  },
} as const satisfies Record<string, Profile>;

/** A scenario is the base problem, and the only one. A search for its stop takes several solves. */
export const SCENARIO_PROFILE: Profile = {
  cellTimeoutSeconds: 4 * 3600,
  effort: { samples: 3, seconds: 0.25 },
  base: { effort: { samples: 3, seconds: 0.25 }, processes: 3, ladder: [] },
  sweeps: {},
};

export type ProfileName = keyof typeof PROFILES;

export function valueOn(axis: Axis, of: Size): number {
  return axis === 'pixels' ? pixelCount(of.nside) : of[axis];
}

/** Proportional to the work of a pass. */
export function costOf({ samples, bins, peaks, rightSides }: Size): number {
  return samples * bins * peaks * rightSides;
}
