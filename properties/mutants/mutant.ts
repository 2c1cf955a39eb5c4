import { implementationOf, reference } from '../../engine/engine-implementation.js';
import type { Implementation } from '../../engine/implementation.js';
import type { Observation } from '../../engine/instrument/observation.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { wrap, type Overrides } from '../diagnosis/wrap.js';

/** An implementation that differs from the reference in one way. */
export interface Mutant {
  readonly id: string;
  readonly description: string;
  readonly implementation: Implementation;
}

export function mutant(id: string, description: string, implementation: Implementation): Mutant {
  return { id, description, implementation: { ...implementation, name: id } };
}

/** The reference, with some operations replaced. */
export function overriding(overrides: Overrides): Implementation {
  return wrap(reference, overrides);
}

/** The reference, with a change inside its map-maker, which reaches every operation built on that. */
export function altering(
  change: (right: Mapmaker, observation: Observation) => Partial<Mapmaker>,
  misread: (observation: Observation) => Observation = (observation) => observation,
): Implementation {
  return implementationOf({
    name: 'altered',
    async prepare(given) {
      const observation = misread(given);
      const right = await referenceEngine.prepare(observation);
      return { ...right, ...change(right, observation) };
    },
  });
}

/** The reference, run on an observation that it has misread. */
export function misreading(misread: (observation: Observation) => Observation): Implementation {
  return altering(() => ({}), misread);
}
