import { InputError } from '../errors.js';
import { readMaps } from '../formats/maps.js';
import { gaussianSky, interpolateSky } from '../sky/gaussian.js';
import { regrade } from '../sphere/regrade.js';
import { concatenate } from '../vectors.js';
import type { Source } from './experiment.js';

export interface Sky {
  readonly signal: Float64Array;
  readonly unit?: string;
}

export function scenarioSky(source: Source): Sky {
  const { nside, band, sky, seed } = source.scenario;
  if (sky.kind === 'gaussian') return { signal: gaussianSky(nside, band.bins, seed, sky.spectralIndex) };
  if (sky.files.length !== 2 && sky.files.length !== band.bins) {
    throw new InputError(
      `sky.files lists ${sky.files.length} maps, but needs 2 (the ends of the band) or ${band.bins} (one for each bin).`,
    );
  }
  const skies = sky.files.map((file) => readSky(source, file));
  const units = new Set(skies.flatMap(({ unit }) => unit ?? []));
  if (units.size > 1) throw new InputError(`sky.files mix the units ${[...units].join(' and ')}. Convert them to one.`);
  const maps = skies.map(({ signal }) => signal);
  const signal = maps.length === band.bins ? concatenate(maps) : interpolateSky(maps[0], maps[1], band.bins);
  return { signal, unit: [...units].at(0) };
}

/** The first map of a file, at the scenario's nside. Unseen pixels become empty sky. */
function readSky({ scenario, locate, warn }: Source, file: string): Sky {
  const { nside, maps, unit } = readMaps(locate(file), { warn });
  const signal = regrade(maps[0], nside, scenario.nside);
  const unseen = signal.filter(Number.isNaN).length;
  if (unseen > 0) warn(`${file}: ${unseen} unseen pixels are taken as zero.`);
  return { signal: signal.map((value) => (Number.isNaN(value) ? 0 : value)), unit };
}
