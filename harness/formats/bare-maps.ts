// The maps in a format that knows nothing of HEALPix: npy, npz, text or HDF5.
import { STOKES } from '../../engine/constants.js';
import { InputError } from '../../engine/errors.js';
import { range } from '../../engine/vectors.js';
import { choose, columnOf, labelOf, readColumns, type Column } from './columns.js';
import { nsideOf, type StoredMaps } from './healpix-fits.js';
import { qualityNamed } from './quality.js';
import { columnsOf, requireChoice, type Source } from './source.js';
import { show, showShape, type Warn } from './wording.js';

const PIXEL_LABEL = /^(i?pix(el)?s?|index|theta|phi|lon|lat|ra|dec)$/;

export function bareMaps(source: Source, warn: Warn): StoredMaps {
  requireChoice(source);
  const { place, member } = source;
  const columns = source.kind === 'array' ? arrayColumns(source, warn) : columnsOf(source);
  const label = source.choices.length ? undefined : columns.find((column) => PIXEL_LABEL.test(labelOf(column).word));
  if (label) {
    throw new InputError(
      `${place}: column ${show(label.name)} is no map. If the rows are all pixels in RING order, write ${place}:NAME.`,
    );
  }
  const maps = readColumns(columns, place);
  const nside = nsideOf(maps[0].length);
  if (!nside) throw new InputError(`${place}: has ${maps[0].length} values a column, but a map has 12 nside^2.`);
  // QUBIC's software fills the pixels outside `seenpix` with 1.
  const seen = member?.others.find(({ name }) => name === 'seenpix')?.read();
  const masks = member?.others.filter(({ name }) => qualityNamed(name)?.kind === 'mask') ?? [];
  if (seen && seen.length !== maps[0].length) {
    throw new InputError(`${place}: has ${maps[0].length} pixels, but "seenpix" beside it has ${seen.length}.`);
  }
  for (const { name } of masks) {
    const unapplied = `${place}: ${show(name)} beside it may keep pixels or drop them, and is not applied.`;
    if (member?.isChosen) warn(unapplied);
    else throw new InputError(`${unapplied} Make masked pixels NaN, or write ${place} to read every pixel.`);
  }
  return {
    nside,
    columns: columns.map((column, i) => ({
      ...column,
      name: column.name ?? `MAP_${i}`,
      read: () => (seen ? maps[i].map((value, p) => (seen[p] ? value : NaN)) : maps[i]),
    })),
  };
}

/** qubicsoft's results state neither their frame nor their unit, but always have these. */
export function impliedByQubic({ member }: Source): { frame: 'galactic'; unit: string } | undefined {
  const isQubic = ['seenpix', 'nus'].every((needed) => member?.others.some(({ name }) => name === needed));
  return isQubic && member?.name.startsWith('maps') ? { frame: 'galactic', unit: 'uK_CMB' } : undefined;
}

/** Where the shape shows which axis is I, Q and U, the columns are named so: `I_0`, `I_1`, ... */
function arrayColumns(source: Source & { kind: 'array' }, warn: Warn): Column[] {
  const { array, place, choices } = source;
  const { values, shape } = array;
  if (shape.length < 3) return columnsOf(source, mapAxis(shape, place, warn));
  const stokesLast = shape.length === 3 && shape[2] === 3 && nsideOf(shape[1]) !== undefined;
  if (!stokesLast && !(shape.length === 3 && [1, 3].includes(shape[0]) && nsideOf(shape[2]))) {
    throw new InputError(
      `${place}: has shape ${showShape(shape)}, but must be (Np,), (n, Np) or, for I, Q, U, (3, Nf, Np) or (Nf, Np, 3).`,
    );
  }
  const [stokes, bins, pixels] = stokesLast ? [3, shape[0], shape[1]] : shape;
  const all = range(stokes).flatMap((s) =>
    range(bins).map((f) => ({
      name: stokesLast || (stokes === 3 && bins > 1) ? `${STOKES[s]}_${f}` : undefined,
      read: () =>
        stokesLast
          ? columnOf(values.subarray(3 * f * pixels), pixels, 3, s)
          : values.subarray((s * bins + f) * pixels, (s * bins + f + 1) * pixels),
    })),
  );
  return choices.length ? choices.map((choice) => choose(all, choice, place)) : all;
}

/** The axis that counts the maps. */
function mapAxis(shape: number[], place: string, warn: Warn): 0 | 1 {
  const transposable = shape.length === 2 && nsideOf(shape[0]) !== undefined;
  if (nsideOf(shape.at(-1) ?? 0)) {
    if (transposable && shape[0] >= shape[1]) {
      warn(`${place}: either axis of ${showShape(shape)} could be the pixels. It is read as (maps, pixels).`);
    }
    return 0;
  }
  if (!transposable) {
    throw new InputError(`${place}: has shape ${showShape(shape)}, but its last axis must have 12 nside^2 pixels.`);
  }
  warn(`${place}: has shape ${showShape(shape)}, so it is read as (pixels, maps) and transposed.`);
  return 1;
}
