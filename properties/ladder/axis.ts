// What an axis of the ladder is, and the cases that several share.
import type { Capability, OperationName } from '../../engine/implementation.js';
import type { Height } from '../result.js';
import type { Scope } from '../trials/scene.js';
import type { FactorName } from './pairs.js';
import { SMALL, solves, type Plan } from './plan.js';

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
  readonly plan: (size: number, operation: OperationName, scope: Scope, large: readonly FactorName[]) => Plan;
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

export const declared = (size = Infinity): Ceiling => ({ size, by: 'domain' });

export const isSingle = ({ rounding }: Scope): boolean => rounding(1) > 2 ** -24;

/** A long scan gets more pixels, so that no cell's sum is long enough for float32 to lose its way, and one bin. */
export const scanOf = (samples: number): Plan => ({
  ...SMALL,
  ...(samples >= 20_000 && { nside: 8, bins: 1 }),
  samples,
  scan: 'poles',
});

export function finePixels(nside: number, operation: OperationName): Plan {
  if (!solves(operation)) return { ...SMALL, nside, samples: Math.min(60_013, 3 * nside ** 2), scan: 'poles' };
  // So few attitudes seldom share a pixel, which keeps the system well conditioned with most of the sky unseen.
  const stays = Math.min(4001, Math.ceil(nside ** 2 / 6));
  const beam = operation === 'solve' ? SMALL : { bins: 1, peaks: 1 };
  return { ...beam, nside, samples: 12 * stays, dwell: 12, scan: 'poles' };
}
