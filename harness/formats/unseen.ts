/** HEALPix's mark for a missing value. In memory, NaN takes its place. */
export const UNSEEN = -1.6375e30;

/** Allows for rounding to float32 or to text, as healpy does. */
export function isUnseen(value: number): boolean {
  return Math.abs(value / UNSEEN - 1) < 1e-5;
}
