// Sky maps that a scenario names, brought to its nside and to one frame.
import { smoothStokes } from '../../engine/sky/smoothing.js';
import { rotateStokes, type Frame } from '../../engine/sphere/frames.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { readMaps, type SkyMaps } from '../formats/maps.js';
import { oneSky } from '../formats/stokes.js';
import type { Source } from './experiment.js';
import { skyDetail } from './sky-detail.js';

/** Rotating smooths a map, so it is done at up to this many times the nside that is wanted. */
const OVERSAMPLING = 4;

interface SkyFile extends Pick<SkyMaps, 'maps' | 'unit'> {
  readonly frequencyGHz?: number;
  readonly isRegraded: boolean;
  readonly isRotated: boolean;
}

export class SkyFiles {
  /** That of the scan, or else of the first map to state one. It is not known until a map has. */
  frame?: Frame;

  constructor(
    private readonly source: Source,
    private readonly scanFrame: () => Frame | undefined,
  ) {}

  /** A file's I, or I, Q and U, as the sky to observe: at `sky.nside`, and smoothed. Unseen pixels become empty sky. */
  read(file: string): SkyFile {
    const { scenario, locate, warn } = this.source;
    const { nside, fwhm } = skyDetail(scenario);
    const stored = readMaps(locate(file), { warn });
    if (stored.nside <= scenario.nside && nside > scenario.nside && !fwhm) {
      warn(
        `${file}: has nside ${stored.nside}, so sky.nside finds no detail in it. Give a finer map, or sky.fwhmDeg to smooth this one.`,
      );
    }
    // Smoothing goes to finer pixels by itself, and leaves no steps at the edges of the file's.
    const read = this.regraded(file, stored, fwhm ? Math.min(nside, stored.nside) : nside);
    const unseen = read.maps[0].filter((_, p) => read.maps.some((map) => Number.isNaN(map[p]))).length;
    if (unseen > 0) warn(`${file}: ${unseen} unseen pixels are taken as zero.`);
    const maps = read.maps.map((map) => map.map((value) => (Number.isNaN(value) ? 0 : value)));
    return { ...read, maps: fwhm ? smoothStokes(maps, fwhm, nside) : maps };
  }

  /** A file's maps at the scenario's nside, with NaN in unseen pixels. */
  readWithUnseen(file: string): SkyFile {
    const { scenario, locate, warn } = this.source;
    return this.regraded(file, readMaps(locate(file), { warn }), scenario.nside);
  }

  private regraded(file: string, read: ReturnType<typeof readMaps>, to: number): SkyFile {
    const { scenario, warn } = this.source;
    let [maps, nside] = [oneSky(read, !!scenario.polarization, file, warn), read.nside];
    const frequencyGHz = read.frequenciesGHz[read.maps.indexOf(maps[0])];
    if (read.frame) this.frame ??= this.scanFrame() ?? read.frame;
    if (read.frame && this.frame && read.frame !== this.frame) {
      warn(`${file}: is ${read.frame}, and is rotated to ${this.frame}, which smooths it over about a pixel.`);
      nside = Math.min(nside, OVERSAMPLING * to);
      const coarser = nside === read.nside ? maps : maps.map((map) => regrade(map, read.nside, nside));
      maps = rotateStokes(coarser, nside, read.frame, this.frame);
    }
    return {
      unit: read.unit,
      frequencyGHz,
      maps: maps.map((map) => regrade(map, nside, to)),
      isRegraded: read.nside !== to,
      isRotated: read.frame !== undefined && read.frame !== this.frame,
    };
  }
}
