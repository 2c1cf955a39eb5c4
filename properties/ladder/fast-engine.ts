import { implementationOf, type CompleteImplementation } from '../../engine/engine-implementation.js';
import { fastEngine, type FastOptions } from '../../engine/fast/engine.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';

/** The default budget would keep every pixel number of the ladder, and leave untested the code that recomputes them. */
const MEMORY_BUDGET = 2 ** 21;
/** By default a second thread would join only the longest scans, and none on one core. */
const ROWS_FOR_TWO_THREADS = 10_000;

/** The fast engine, as `verify` tests it. */
export function fastUnderTest(options: FastOptions = {}): CompleteImplementation {
  const [one, two] = [1, 2].map((threads) => fastEngine({ threads, memoryBudget: MEMORY_BUDGET, ...options }));
  return implementationOf({
    ...one,
    prepare: (observation) => (dimensionsOf(observation).rows < ROWS_FOR_TWO_THREADS ? one : two).prepare(observation),
  });
}
