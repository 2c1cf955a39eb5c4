// What a TOAST file says of the job that maps it: in the configuration that SaveHDF5 was given, and in its fields' names.
import { z } from 'zod';
import type { Frame } from '../../../engine/sphere/frames.js';
import type { Hdf5File } from '../hdf5.js';
import { showList } from '../wording.js';
import { attributeOf, type Reading } from './recording.js';

const BORESIGHT = 'shared/boresight_radec';
const FRAMES: Record<string, Frame | undefined> = { C: 'equatorial', E: 'ecliptic', G: 'galactic' };

/** Each trait is saved as `{ value, type }`, and its value as Python would print it. */
const trait = z.union([z.string(), z.object({ value: z.string() }).transform(({ value }) => value)]).catch('None');
const jobConfig = z.object({ operators: z.record(z.string(), z.record(z.string(), trait)).default({}) });

type Operator = Record<string, string | undefined>;

export class ToastJob {
  private readonly operators = new Map<string, Operator>();
  /** Those that make the final maps. */
  private readonly binners: Operator[];

  constructor(private readonly file: Hdf5File) {
    const { operators = {} } = file.attribute('', 'job_config')
      ? attributeOf(file, '', 'job_config', jobConfig, true)
      : {};
    for (const [name, operator] of Object.entries(operators))
      if (operator.enabled !== 'False') this.operators.set(name, operator);
    const final = this.ofClass('MapMaker').flatMap((maker) =>
      ['map_binning', 'binning'].flatMap((name) => this.follow([maker], name)).slice(0, 1),
    );
    this.binners = final.length ? final : this.ofClass('BinMap');
  }

  /** A trait of the binners, if they agree on it. */
  binning(name: string): string | undefined {
    const values = valuesOf(this.binners, name);
    return values.length === 1 ? values[0] : undefined;
  }

  /** Scripts often link their operators after the configuration is made. Then all that have the switch count. */
  conventions(): string[] {
    const linked = this.follow(this.binners, 'stokes_weights');
    const switches = valuesOf(linked.length ? linked : [...this.operators.values()], 'IAU');
    return switches.map((isIau) => (isIau === 'True' ? 'IAU' : 'COSMO'));
  }

  /** TOAST keeps a boresight that it has rotated, as from C to G, under its name with `_C2G` added. */
  boresight({ frame: wanted, warn, doubt }: Reading): { path: string; frame: Frame; mapFrame: Frame } {
    const rotated = this.file
      .members('shared')
      .flatMap((name) => /^boresight_radec_([CEG]2[CEG])$/.exec(name)?.[1] ?? []);
    const linked = this.follow(this.follow(this.binners, 'pixel_pointing'), 'detector_pointing');
    const [from = 'C'] = [
      ...rotated.map((turn) => turn[0]),
      ...valuesOf(linked, 'coord_in'),
      ...valuesOf(this.ofClass('SimSatellite'), 'coord'),
    ];
    const own = FRAMES[from] ?? 'equatorial';
    const letters = linked.length ? linked.map(({ coord_out: to = '' }) => to) : rotated.map((turn) => turn[2]);
    const frames = [...new Set(letters.map((letter) => FRAMES[letter] ?? own))];
    const mapFrame = wanted ?? frames.at(0) ?? own;
    if (!wanted && frames.length > 1)
      doubt(`${this.file.place}: its job works in the frames ${showList(frames)}. Give the scenario's "frame".`);
    else if (!wanted && mapFrame !== own)
      warn(
        `TOAST rotated its pointing to ${mapFrame}, so that is the maps' frame. For another, give the scenario's "frame".`,
      );
    const turn = rotated.find((one) => FRAMES[one[2]] === mapFrame);
    return { path: turn ? `${BORESIGHT}_${turn}` : BORESIGHT, frame: turn ? mapFrame : own, mapFrame };
  }

  private ofClass(name: string): Operator[] {
    return [...this.operators.values()].filter((operator) => operator.class?.endsWith(`.${name}`));
  }

  /** The operators that a trait of some others names. */
  private follow(operators: readonly Operator[], name: string): Operator[] {
    const names = valuesOf(operators, name).map((value) => /@config:\/operators\/([^']+)/.exec(value)?.[1]);
    return [...this.operators].filter(([key]) => names.includes(key)).map(([, operator]) => operator);
  }
}

function valuesOf(operators: readonly Operator[], name: string): string[] {
  return [...new Set(operators.map((operator) => operator[name] ?? 'None'))].filter((value) => value !== 'None');
}
