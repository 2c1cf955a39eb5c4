import type { Random } from '../random.js';
import { synthesize, type Harmonics } from '../sphere/harmonics.js';
import { synthesizePolarization } from '../sphere/spin-harmonics.js';
import { add } from '../vectors.js';
import { gaussianHarmonics } from './gaussian.js';

/** Angular power spectra `C_l`, from l = 0, all of one length. */
export interface Spectra {
  readonly tt: readonly number[];
  readonly ee: readonly number[];
  readonly bb: readonly number[];
  readonly te: readonly number[];
}

/** E and B of the same shape as `tt`, with `Q^2 + U^2` about `fraction^2` of `I^2`, and that share of it in B. */
export function spectraLike(tt: readonly number[], fraction: number, shareInB: number): Spectra {
  const part = (share: number): number[] => tt.map((power, l) => (l < 2 ? 0 : share * fraction ** 2 * power));
  return { tt, ee: part(1 - shareInB), bb: part(shareInB), te: part(0) };
}

/** A Gaussian sky with these spectra: I, then Q and U if `polarized`. I is the same either way. */
export function gaussianStokes(
  { tt, ee, bb, te }: Spectra,
  nside: number,
  polarized: boolean,
  random: Random,
): Float64Array[] {
  const t = gaussianHarmonics(tt, random);
  if (!polarized) return [synthesize(t, nside)];
  // E is the part that follows T, and an independent rest.
  const slopes = te.map((cross, l) => (tt[l] > 0 ? cross / tt[l] : 0));
  const rest = gaussianHarmonics(
    ee.map((power, l) => Math.max(0, power - slopes[l] * te[l])),
    random,
  );
  const slopeAt = slopes.flatMap((slope, l) => new Array<number>(l + 1).fill(slope));
  const part = (name: 're' | 'im'): Float64Array =>
    add(
      rest[name],
      t[name].map((value, i) => slopeAt[i] * value),
    );
  const e: Harmonics = { lmax: t.lmax, re: part('re'), im: part('im') };
  return [synthesize(t, nside), ...synthesizePolarization(e, gaussianHarmonics(bb, random), nside)];
}
