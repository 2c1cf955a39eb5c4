import { InputError } from '../../engine/errors.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { readMaps, type SkyMaps } from '../formats/maps.js';
import type { Source } from './experiment.js';

/** A file's first map, or its first three as I, Q and U, at the scenario's nside. Unseen pixels become empty sky. */
export function readStokes({ scenario, locate, warn }: Source, file: string): SkyMaps {
  const read = readMaps(locate(file), { warn });
  const stokes = scenario.polarization ? 3 : 1;
  if (read.maps.length < stokes) {
    throw new InputError(
      `${file} holds ${read.maps.length} of the 3 maps, I, Q and U, that a polarized scenario needs.`,
    );
  }
  const maps = read.maps.slice(0, stokes).map((map) => regrade(map, read.nside, scenario.nside));
  const unseen = maps[0].filter(Number.isNaN).length;
  if (unseen > 0) warn(`${file}: ${unseen} unseen pixels are taken as zero.`);
  return {
    ...read,
    nside: scenario.nside,
    maps: maps.map((map) => map.map((value) => (Number.isNaN(value) ? 0 : value))),
  };
}
