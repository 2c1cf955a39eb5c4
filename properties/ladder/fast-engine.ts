import { implementationOf, type CompleteImplementation } from '../../engine/engine-implementation.js';
import { fastEngine, type FastOptions } from '../../engine/fast/engine.js';

/** The default budget would keep every pixel number of the ladder, and leave untested the code that recomputes them. */
const MEMORY_BUDGET = 2 ** 21;

/** The fast engine, as `verify` tests it. */
export function fastUnderTest(options: FastOptions = {}): CompleteImplementation {
  return implementationOf(fastEngine({ memoryBudget: MEMORY_BUDGET, ...options }));
}
