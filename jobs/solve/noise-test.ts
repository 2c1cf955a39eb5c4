import { cephes } from '../../engine/special-functions.js';
import { sum } from '../../engine/vectors.js';
import type { NoiseTest } from './result.js';

/** How often right maps fail the test. */
const FALSE_ALARM_RATE = 1e-6;

/**
 * Whether the filtered difference is noise. Its `delta^T M^-1 delta` is chi-squared with as many degrees of freedom as
 * the solve recovers modes. That number is not known at this size, so it is taken from simulations solved in the same
 * way, and the ratio of the two is held to the F distribution, on both sides. `slack` is the share by which the
 * solver's own error may have moved that ratio.
 */
export function noiseTest(chiSquared: number, simulated: readonly number[], slack = 0): NoiseTest {
  const total = sum(simulated);
  const expected = total / simulated.length;
  const modes = Math.max(1, expected);
  const nearest = Math.max(chiSquared / (1 + slack), Math.min(chiSquared * (1 + slack), expected));
  const share = total + nearest > 0 ? nearest / (total + nearest) : 1 / (1 + simulated.length);
  const [a, b] = [modes / 2, (simulated.length * modes) / 2];
  const pValue = Math.min(1, 2 * Math.min(cephes.incbet(a, b, share), cephes.incbet(b, a, 1 - share)));
  return { chiSquared, expected, simulations: simulated.length, pValue, passed: pValue >= FALSE_ALARM_RATE };
}
