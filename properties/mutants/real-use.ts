// Faults that one fresh call with one capability does not show.
import { beamsOf } from '../../engine/instrument/observation.js';
import { misreading, mutant, overriding, type Mutant } from './mutant.js';

/** The last pointing that `stale-pointing` built its matrix for. */
let kept: Float64Array = new Float64Array();

export const realUseMutants: readonly Mutant[] = [
  mutant(
    'flag-times-nan',
    'A flagged sample is multiplied by its weight of 0, which leaves NaN as it is; NaN in the maps is then set to 0.',
    overriding({
      async solve(request, inner) {
        const { maps } = await inner(request);
        return { maps: request.tod.some(Number.isNaN) ? maps.fill(0) : maps };
      },
    }),
  ),
  mutant(
    'data-weighted-in-place',
    'The solver leaves the caller’s data divided by the variance.',
    overriding({
      async solve(request, inner) {
        const [estimate, { tod, observation }] = [await inner(request), request];
        tod.set(tod.map((value) => value / observation.noise.sigma ** 2));
        return estimate;
      },
    }),
  ),
  mutant(
    'stale-pointing',
    'The matrix is built again only if the length or the first angle of the pointing has changed.',
    misreading((observation) => {
      const { pointing } = observation;
      if (pointing.length !== kept.length || pointing[0] !== kept[0]) kept = pointing;
      return { ...observation, pointing: kept };
    }),
  ),
  mutant(
    'white-with-detectors',
    'With several detectors, the 1/f filter is left out.',
    misreading((observation) =>
      beamsOf(observation).length > 1
        ? { ...observation, noise: { ...observation.noise, correlation: undefined } }
        : observation,
    ),
  ),
];
