// The pixels and the smoothing of the sky that the instrument observes.
import { InputError } from '../../engine/errors.js';
import { requireMemory } from '../../engine/memory.js';
import { skyDegree } from '../../engine/sky/smoothing.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { regrade } from '../../engine/sphere/regrade.js';
import type { Scenario } from './schema/scenario.js';
import type { Sky } from './skies.js';

export interface SkyDetail {
  readonly nside: number;
  /** In radians. Zero for a sky that is not smoothed. */
  readonly fwhm: number;
  /** The last multipole of a sky that is drawn at random. */
  readonly lmax: number;
}

/** Vectors of the finer signal's size that are held at once, while it is made or observed. */
const FINE_COPIES = 4;

export function skyDetail({ nside: solved, sky }: Scenario): SkyDetail {
  const { nside = solved, fwhmDeg = 0 } = sky;
  if (nside % solved !== 0) {
    throw new InputError(
      `sky.nside is ${nside}, but must be a multiple of nside, which is ${solved}. Try ${4 * solved}, or leave it out.`,
    );
  }
  const fwhm = (fwhmDeg * Math.PI) / 180;
  return { nside, fwhm, lmax: skyDegree(nside, fwhm) };
}

export function requireSkyMemory(scenario: Scenario): void {
  const [{ nside }, { band, polarization }] = [skyDetail(scenario), scenario];
  const bytes = 8 * FINE_COPIES * (polarization ? 3 : 1) * band.bins * pixelCount(nside);
  requireMemory(`sky.nside ${nside} with ${band.bins} bins`, bytes, 'Lower sky.nside or band.bins.');
}

/** Lists of maps at `sky.nside`, averaged over each pixel that is solved for. */
export function pixelMeans(scenario: Scenario, skies: readonly Float64Array[][]): readonly Float64Array[][] {
  const { nside } = skyDetail(scenario);
  return nside === scenario.nside ? skies : skies.map((maps) => maps.map((map) => regrade(map, nside, scenario.nside)));
}

export function ifFiner(scenario: Scenario, signal: () => Float64Array): Sky['fine'] {
  const { nside, fwhm } = skyDetail(scenario);
  return nside === scenario.nside
    ? undefined
    : { nside, signal: signal(), interpolation: fwhm ? 'bilinear' : 'nearest' };
}
