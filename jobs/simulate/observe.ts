// What the instrument, and other experiments, record of a sky without noise.
import { InputError } from '../../engine/errors.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { withMapmaker, type Engine, type Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { acrossMaps } from '../../engine/mapmaking/operator.js';
import { paced, type Monitor } from '../../engine/pacing.js';
import { sampledSky } from '../../engine/sky/sampling.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import type { Sky } from '../../harness/scenario/skies.js';
import { overBins } from '../coverage.js';
import { targetsOf } from '../model/targets.js';

/** `observation` is the instrument's, with a beam for each bin. The hits are summed over the bins. */
export function observeSky(
  { scenario }: Experiment,
  observation: Observation,
  sky: Sky,
  engine: Engine,
  monitor?: Monitor,
): Promise<{ pure: Float64Array; hits: Float64Array }> {
  const { interpolation = observation.interpolation } = scenario;
  const work = async (mapmaker: Mapmaker): ReturnType<typeof observeSky> => ({
    pure: await (sky.fine ? paced(sampledSky(observation, sky.fine), monitor) : mapmaker.forward(sky.signal)),
    hits: overBins(await mapmaker.tally('hits'), observation.beam.length),
  });
  return withMapmaker(engine, { ...observation, interpolation: sky.fine ? 'nearest' : interpolation }, work, monitor);
}

/** I, and with polarization Q and U, at any frequency for a sky of components, and otherwise in the nearest bin. */
export function skyAt(experiment: Experiment, sky: Sky, frequencyGHz: number): Float64Array {
  if (sky.at) return sky.at(frequencyGHz);
  const { scenario } = experiment;
  const bin = targetsOf({ ...experiment, scenario: { ...scenario, solveFor: undefined } }).responseAt(frequencyGHz);
  if (bin) return acrossMaps([bin], scenario.polarization ? 3 : 1, pixelCount(scenario.nside)).apply(sky.signal);
  throw new InputError(
    `externalMaps: this sky is not known at ${frequencyGHz} GHz, outside the band. Give that map's file, or a sky of components.`,
  );
}
