// What the instrument, and other experiments, record of a sky without noise.
import { InputError } from '../../engine/errors.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { withMapmaker, type Engine, type Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { acrossMaps } from '../../engine/mapmaking/operator.js';
import type { Monitor } from '../../engine/pacing.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { scale } from '../../engine/vectors.js';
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
  const seeing = sky.fine ? { ...observation, nside: sky.fine.nside } : { ...observation, interpolation };
  const work = async (mapmaker: Mapmaker): ReturnType<typeof observeSky> => {
    const pure = await mapmaker.forward((sky.fine ?? sky).signal);
    const hits = regrade(overBins(await mapmaker.tally('hits'), observation.beam.length), seeing.nside, scenario.nside);
    return { pure, hits: scale(hits, (seeing.nside / scenario.nside) ** 2) };
  };
  return withMapmaker(engine, seeing, work, monitor);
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
