// Faults in handling many observations and unequal detectors.
import type { Implementation } from '../../engine/implementation.js';
import type { Noise } from '../../engine/instrument/noise.js';
import { sum } from '../../engine/vectors.js';
import { misreading, mutant, type Mutant } from './mutant.js';

type Stretches = NonNullable<Noise['stretches']>;

export const streamMutants: readonly Mutant[] = [
  mutant(
    'efficiency-ignored',
    'Every detector is taken to be a perfect polarizer.',
    misreading((o) => ({ ...o, polarizationEfficiencies: undefined })),
  ),
  mutant(
    'one-knee-for-all',
    'Every stream gets the knee and slope of the first.',
    withStretches((stretches) => ({ stretches: stretches.map(({ length }) => ({ ...stretches[0], length })) })),
  ),
  mutant(
    'streams-of-one-length',
    'Every stream but the last is taken to be as long as the shortest, so noise is correlated across their ends.',
    withStretches((stretches) => {
      const lengths = stretches.map(({ length }) => length);
      const [shortest, last] = [Math.min(...lengths), stretches.length - 1];
      return {
        stretches: stretches.map((one, i) => ({
          ...one,
          length: i < last ? shortest : sum(lengths) - last * shortest,
        })),
      };
    }),
  ),
  mutant(
    'one-level-for-all',
    'Flags are kept, but all streams are weighted alike, whatever their noise.',
    withStretches((_, weights) => ({ weights: weights?.map(Math.sign) })),
  ),
  mutant(
    'flags-of-the-first-stream',
    'Only the first stream has its flags applied.',
    withStretches(([{ length }], weights) => ({
      weights: weights?.map((weight, t) => (t < length ? weight : weight || 1)),
    })),
  ),
];

/** Misreads only noise that comes in stretches. */
function withStretches(change: (stretches: Stretches, weights?: Float64Array) => Partial<Noise>): Implementation {
  return misreading((o) => {
    const { stretches, weights } = o.noise;
    return stretches ? { ...o, noise: { ...o.noise, ...change(stretches, weights) } } : o;
  });
}
