import { InputError } from '../../engine/errors.js';

/** HEALPix's mark for a missing value. In memory, NaN takes its place. */
export const UNSEEN = -1.6375e30;

/** No sky or time stream comes near this in any usual unit, but UNSEEN stays above it in any. */
const HUGE = 1e15;

/** Allows for rounding to float32 or to text, as healpy does. */
export function isUnseen(value: number): boolean {
  return Math.abs(value / UNSEEN - 1) < 1e-5;
}

/** UNSEEN after a change of unit or of sign: its digits, with another exponent. */
export function isRescaledUnseen(value: number): boolean {
  if (!(Math.abs(value) > HUGE) || isUnseen(value)) return false;
  return isUnseen(-Math.abs(value) / 10 ** Math.round(Math.log10(Math.abs(value / UNSEEN))));
}

/** Puts NaN in place of UNSEEN. Says so where it was rescaled, and refuses values that arithmetic on it would give. */
export function clearUnseen(values: Float64Array, place: string, warn: (message: string) => void): void {
  let [rescaled, example, huge, ordinary] = [0, 0, 0, false];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (!(Math.abs(value) > HUGE && Math.abs(value) < Infinity))
      ordinary ||= Math.abs(value) > 0 && Math.abs(value) < 1e9;
    else if (isUnseen(value)) values[i] = NaN;
    else if (isRescaledUnseen(value)) [values[i], rescaled, example] = [NaN, rescaled + 1, value];
    else huge = value;
  }
  if (rescaled) {
    warn(
      `${place}: ${rescaled} values such as ${example.toPrecision(5)} look like UNSEEN, rescaled. They are taken as unseen.`,
    );
  }
  if (huge && ordinary) {
    throw new InputError(
      `${place}: holds ${huge.toPrecision(5)} among ordinary values. ` +
        'Was UNSEEN (-1.6375e30) scaled, smoothed or averaged? Make those values NaN.',
    );
  }
}
