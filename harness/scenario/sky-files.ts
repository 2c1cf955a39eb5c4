// Sky maps that a scenario names, brought to its nside and to one frame.
import { rotateStokes, type Frame } from '../../engine/sphere/frames.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { readMaps, type SkyMaps } from '../formats/maps.js';
import { oneSky } from '../formats/stokes.js';
import type { Source } from './experiment.js';

/** Rotating smooths a map, so it is done at up to this many times the scenario's nside. */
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

  /** A file's I, or I, Q and U. Unseen pixels become empty sky. */
  read(file: string): SkyFile {
    const read = this.readWithUnseen(file);
    const unseen = read.maps[0].filter((_, p) => read.maps.some((map) => Number.isNaN(map[p]))).length;
    if (unseen > 0) this.source.warn(`${file}: ${unseen} unseen pixels are taken as zero.`);
    return { ...read, maps: read.maps.map((map) => map.map((value) => (Number.isNaN(value) ? 0 : value))) };
  }

  /** The same, with NaN in unseen pixels. */
  readWithUnseen(file: string): SkyFile {
    const { scenario, locate, warn } = this.source;
    const read = readMaps(locate(file), { warn });
    let [maps, nside] = [oneSky(read, !!scenario.polarization, file, warn), read.nside];
    const frequencyGHz = read.frequenciesGHz[read.maps.indexOf(maps[0])];
    if (read.frame) this.frame ??= this.scanFrame() ?? read.frame;
    if (read.frame && this.frame && read.frame !== this.frame) {
      warn(`${file}: is ${read.frame}, and is rotated to ${this.frame}, which smooths it over about a pixel.`);
      nside = Math.min(nside, OVERSAMPLING * scenario.nside);
      const coarser = nside === read.nside ? maps : maps.map((map) => regrade(map, read.nside, nside));
      maps = rotateStokes(coarser, nside, read.frame, this.frame);
    }
    return {
      unit: read.unit,
      frequencyGHz,
      maps: maps.map((map) => regrade(map, nside, scenario.nside)),
      isRegraded: read.nside !== scenario.nside,
      isRotated: read.frame !== undefined && read.frame !== this.frame,
    };
  }
}
