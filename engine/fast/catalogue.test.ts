import { describe } from 'vitest';
import { registerProperties } from '../../properties/vitest.js';
import { implementationOf } from '../engine-implementation.js';
import { fastEngine } from './engine.js';

// Generated cases are tiny, so the options force the paths that only large observations take by default.
describe('on three threads, recomputing most pixels', () => {
  registerProperties(implementationOf(fastEngine({ threads: 3, memoryBudget: 2000, preconditioner: 'none' })), {
    seed: 1,
    runs: 5,
    height: 'low',
  });
});

const harmonic = fastEngine({ threads: 2, preconditioner: 'harmonic' });
const blocks = fastEngine({ preconditioner: 'blocks' });

describe.each([
  blocks,
  { name: 'fast', prepare: (observation) => (observation.polarizationAngles ? blocks : harmonic).prepare(observation) },
])('preconditioned (%#)', (engine) => {
  // Forced on cases with fewer data than unknowns, a preconditioner gives up the minimum norm that covariance rows need.
  registerProperties(
    { ...implementationOf(engine, false), covarianceRow: undefined },
    { seed: 1, runs: 5, height: 'none' },
  );
});
