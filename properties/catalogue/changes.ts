// How one call may differ from the one before. No change brings a peak within rounding of a pixel's edge.
import type { Observation } from '../../engine/instrument/observation.js';
import { concatenate, split } from '../../engine/vectors.js';
import { cutIntoRuns, lengthsWithin } from '../../harness/candidates/domain.js';
import { besideEdge } from '../trials/scan.js';
import type { Scope } from '../trials/scene.js';

/** The least relative change that the stopping rule shows clearly: 1e-8 in float64. */
export function slightChange({ stop }: Scope): number {
  return 100 * stop.tolerance;
}

export const CHANGES: Record<string, (observation: Observation, scope: Scope) => Partial<Observation>> = {
  'two rows of the pointing'({ pointing }) {
    const [at, changed] = [3 * Math.floor(pointing.length / 6), pointing.slice()];
    changed.set([...pointing.subarray(at + 3, at + 6), ...pointing.subarray(at, at + 3)], at);
    return { pointing: changed };
  },
  'the order of the bins': ({ beam }) => ({ beam: beam.toReversed() }),
  'the weights': ({ noise, otherBeams = [] }) => ({
    noise: {
      ...noise,
      weights: noise.weights && concatenate(split(noise.weights, 1 + otherBeams.length).map((own) => own.toReversed())),
    },
  }),
  sigma: ({ noise }) => ({ noise: { ...noise, sigma: 2 * noise.sigma } }),
  'the knee': ({ noise }) => ({
    noise: { ...noise, correlation: noise.correlation && { ...noise.correlation, knee: 0.1 } },
  }),
  'the polarization angles': ({ polarizationAngles }) => ({
    polarizationAngles: polarizationAngles?.map((angle) => angle + 0.4),
  }),
  'the efficiencies': ({ polarizationEfficiencies }) => ({
    polarizationEfficiencies: polarizationEfficiencies?.toReversed(),
  }),
  'the baselines': ({ baselines, pointing }, { domain }) => {
    const lengths = cutIntoRuns('fixed', pointing.length / 3, 100);
    return { baselines: baselines && { lengths: lengthsWithin(domain, lengths) } };
  },
  'the mixing matrix': ({ mixing }) => ({ mixing: mixing?.toReversed() }),
  'the interpolation': () => ({ interpolation: undefined }),
  // As when a model of the instrument is refined.
  'one angle of the pointing': (observation, scope) => ({ pointing: besideEdge(scope, observation, -1) }),
  'a slight turn that takes one peak into the next pixel': (observation, scope) => ({
    pointing: besideEdge(scope, observation, 1),
  }),
  'a slight change of the weights': ({ noise }, scope) =>
    (scope.domain.sampleWeights ?? 'any') === 'any'
      ? { noise: { ...noise, weights: noise.weights && refined(noise.weights, scope) } }
      : {},
  'a slight change of the peaks’ weights': ({ beam }, scope) => {
    const factor = scope.domain.unitWeights ? 1 : 1 + slightChange(scope);
    return { beam: beam.map((peaks) => peaks.map((peak) => ({ ...peak, weight: factor * peak.weight }))) };
  },
  'a slight change of the polarization angles': ({ polarizationAngles }, scope) => ({
    polarizationAngles: polarizationAngles && refined(polarizationAngles, scope),
  }),
  'a slight change of the efficiencies': ({ polarizationEfficiencies }, scope) => ({
    polarizationEfficiencies: polarizationEfficiencies && refined(polarizationEfficiencies, scope),
  }),
  'a slight change of the knee': ({ noise: { correlation, ...noise } }, scope) => ({
    noise: { ...noise, correlation: correlation && { ...correlation, knee: correlation.knee + slightChange(scope) } },
  }),
};

/** Every other value is a little smaller. */
function refined(values: Float64Array, scope: Scope): Float64Array {
  return values.map((value, i) => (i % 2 ? value : value * (1 - slightChange(scope))));
}
