// How the accuracy of a cell differs from that of earlier measurements of the same problem.
import type { Cell, Measurement } from './result.js';

/** Where a solve stops within its last step moves the error by less than this. */
const ERROR_FACTOR = 3;
/** Below this, relative errors are the rounding of float64. */
const ERROR_FLOOR = 1e-12;
/** The same for errors over the noise, which a bright sky makes larger. */
const NOISE_ERROR_FLOOR = 1e-9;
/** What one rounding to float32 leaves of a relative error, and what long sums in it do. */
const FLOAT32_ERRORS = { low: 1e-9, high: 1e-5 };
const FLOAT32_CAUSE =
  'Likely cause: float32. The errors have the size of its rounding, as when an input, a table or a sum is kept in it.';

const ERRORS = {
  maps: ({ solution }: Measurement) => solution?.error,
  operator: ({ operatorError }: Measurement) => operatorError,
};

/** The largest error that raises no alarm. */
export function errorLimit({ size }: Cell, of: keyof typeof ERRORS, baseline: readonly Measurement[]): number {
  const floor = of === 'maps' && size.scenario !== undefined ? NOISE_ERROR_FLOOR : ERROR_FLOOR;
  return ERROR_FACTOR * Math.max(leastError(of, baseline), floor);
}

/** One entry for each error that grew. */
export function accuracyLosses(cell: Cell, baseline: readonly Measurement[]): { message: string; cause?: string }[] {
  const { measurement: now, size } = cell;
  if (!now) return [];
  const turnedSingle = (errorOf: (one: Measurement) => number | undefined): boolean => {
    const error = errorOf(now) ?? 0;
    const wasDouble = baseline.some((one) => (errorOf(one) ?? 1) < ERROR_FLOOR);
    return wasDouble && error > FLOAT32_ERRORS.low && error < FLOAT32_ERRORS.high;
  };
  // An iteration leaves a residual as large as its tolerance in any precision, and a direct solve does not.
  const isDirect = (now.solution?.iterations ?? 0) <= 1;
  const isFloat32 = turnedSingle(ERRORS.operator) || (isDirect && turnedSingle(({ solution }) => solution?.residual));
  // A scenario's solve is stopped as soon as its maps are right, so a larger error may only mean an earlier stop.
  const alike = baseline.filter(
    ({ solution }) => size.scenario === undefined || (solution?.iterations ?? 0) <= (now.solution?.iterations ?? 0),
  );
  return (['maps', 'operator'] as const).flatMap((of) => {
    const [error, earlier] = [ERRORS[of](now) ?? 0, of === 'maps' ? alike : baseline];
    if (error <= errorLimit(cell, of, earlier)) return [];
    const message = `The error of the ${of} went from ${leastError(of, earlier).toExponential(1)} to ${error.toExponential(1)}.`;
    return [{ message, ...(isFloat32 && { cause: FLOAT32_CAUSE }) }];
  });
}

function leastError(of: keyof typeof ERRORS, baseline: readonly Measurement[]): number {
  return Math.min(...baseline.map((one) => ERRORS[of](one) ?? Infinity));
}
