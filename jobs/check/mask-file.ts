import { InputError } from '../../engine/errors.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { concatenate } from '../../engine/vectors.js';
import { readMaps } from '../../harness/formats/maps.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { mapCount } from '../../harness/scenario/signal.js';

/** A mask that is 0 or UNSEEN where maps are left out: one for all maps, one for each bin, or one for each map. */
export function readMask({ scenario, warn }: Experiment, file: string, mapsFrame?: Frame): Float64Array {
  const { nside, maps, frame } = readMaps(file, { warn });
  const counts = [...new Set([1, mapCount(scenario), mapCount(scenario) * (scenario.polarization ? 3 : 1)])];
  if (nside !== scenario.nside || !counts.includes(maps.length)) {
    throw new InputError(
      `${file} holds ${maps.length} maps of nside ${nside}, but a mask needs ${counts.join(' or ')} of nside ${scenario.nside}.`,
    );
  }
  if (frame && mapsFrame && frame !== mapsFrame)
    throw new InputError(`${file} is ${frame}, but the maps that it masks are ${mapsFrame}.`);
  return concatenate(maps);
}
