// Slow noise hardly shows in the steps from one sample to the next, but a misplaced sky does. So the steps tell them apart.
import type { Mapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { dot, norm, product, subtract } from '../../../engine/vectors.js';
import type { Levels } from '../../error/fit.js';
import { spansOf, weightsOf, type Labeled } from './rows.js';

/** From a series of the data's length to its steps, over their white noise. They are 0 at flags and where a run begins. */
function stepsIn(data: Labeled): (values: Float64Array) => Float64Array {
  const [weights, { baselines, noise }] = [weightsOf(data), data.observation];
  const scales = weights.map((weight, row) => (1 / weight + 1 / weights[row - 1]) ** -0.5 / noise.sigma || 0);
  const lengths = baselines?.lengths ?? spansOf(data);
  for (let row = 0, run = 0; row < scales.length; row += lengths[run++ % lengths.length]) scales[row] = 0;
  return (values) => scales.map((scale, row) => scale && scale * (values[row] - values[row - 1]));
}

/** Noise of slope 1 in runs of 20 samples puts 0.55 of its excess over white in the steps. Steeper noise puts less. */
const IN_STEPS = 2 / 3;
/** Steps with twice the white variance would take a knee of a third of the sampling rate. */
const MOST_EXCESS = 1;

/** Whether the misfit of the best maps, which add `predicted` to the data, is slow noise. */
export function isDrift(data: Labeled, predicted: Float64Array, { fit, statedLevel }: Levels): boolean {
  const steps = stepsIn(data);
  // A wrong pointing shows where the sky changes, so each step counts by that change.
  const ofSky = steps(predicted);
  const excess = (norm(product(steps(subtract(data.tod, predicted)), ofSky)) / norm(ofSky) / statedLevel) ** 2 - 1;
  return excess < Math.min(MOST_EXCESS, IN_STEPS * (fit.chiSquared / fit.degreesOfFreedom - 1));
}

/** The steps fit best at the destriped maps, 1 on the way from ours to those. From 1/2 on, they fit better than ours. */
const [NEAREST, FARTHEST] = [0.5, 1.5];

/** Whether maps differ from ours, which have no baselines, by lacking the stripes that slow noise leaves in ours. */
export async function looksDestriped(
  data: Labeled,
  mapmaker: Mapmaker,
  theirs: Float64Array,
  ours: Float64Array,
): Promise<boolean> {
  if (data.observation.baselines || data.isExcerpt) return false;
  const steps = stepsIn(data);
  const left = steps(subtract(data.tod, await mapmaker.forward(ours)));
  const change = steps(await mapmaker.forward(subtract(theirs, ours)));
  const best = dot(left, change) / dot(change, change);
  return best > NEAREST && best < FARTHEST;
}

export const LOOK_DESTRIPED =
  'The maps look destriped: they lack the stripes that slow noise leaves in ours. If they are, give their baselines in the scenario.';
