// What a file's header and names say of its frame, its Stokes parameters and its flags, in their many spellings.
import { InputError } from '../../engine/errors.js';
import type { Frame } from '../../engine/sphere/frames.js';
import { show } from './wording.js';

export type Stokes = 'I' | 'Q' | 'U';

/** Each thing that a file may state of all its contents, and the keys that state it. */
const KEYS = {
  frame: ['COORDSYS', 'COORD', 'COORDS', 'COORDINATES', 'FRAME'],
  convention: ['POLCCONV', 'POLCONV', 'POL_CONV'],
  ordering: ['ORDERING', 'NEST', 'NESTED'],
  unit: ['UNITS', 'UNIT', 'BUNIT'],
  frequency: ['NU_REF', 'FREQ'],
};

/** What a file says of itself: in FITS cards, HDF5 attributes, scalars of an npz, or comments above a text table. */
export type Statements = (about: keyof typeof KEYS) => string | undefined;

/** `lookUp` gives each value that a key has, in the headers that apply, the nearest first. Two that disagree are an error. */
export function statements(place: string, lookUp: (key: string) => (string | undefined)[]): Statements {
  return (about) => {
    const found = KEYS[about]
      .flatMap((key) => lookUp(key).map((value = '', distance) => ({ key, value, distance })))
      .filter(({ value }) => !/^(|unknown|none)$/i.test(value))
      .sort((a, b) => a.distance - b.distance);
    const isFreeText = about === 'unit' || about === 'frequency';
    const meanings = found.map(({ key, value }) => {
      if (key.startsWith('NEST')) return /^(t|true|1)$/i.test(value) ? 'NESTED' : 'RING';
      return isFreeText ? value : ((about === 'frame' ? frameNamed(value) : undefined) ?? value.toUpperCase());
    });
    // A column's or a table's own unit comes before the file's.
    const odd = isFreeText ? -1 : meanings.findIndex((meaning) => meaning !== meanings[0]);
    if (odd < 0) return meanings.at(0);
    const [first, other] = [0, odd].map((i) => `${found[i].key} = ${show(found[i].value)}`);
    throw new InputError(`${place}: states both ${first} and ${other}. Correct one of them.`);
  };
}

/** The one frame of some columns, each with what its part of the file states. */
export function statedFrame(parts: readonly Statements[], place: string): Frame | undefined {
  const [frame, other] = [...new Set([...new Set(parts)].map((states) => frameOf(states, place)))].filter(Boolean);
  if (other)
    throw new InputError(`${place}: its columns are in two frames, ${frame ?? ''} and ${other}. Rotate them to one.`);
  return frame;
}

/** Refuses angles of polarization that are stated in the IAU's sense. `wayOut` says how to convert them. */
export function requireCosmo(parts: readonly Statements[], place: string, wayOut: string): void {
  const other = parts.map((states) => states('convention') ?? 'COSMO').find((convention) => convention !== 'COSMO');
  if (other === undefined) return;
  throw new InputError(
    `${place}: POLCCONV is ${show(other)}, but angles are needed in COSMO's sense, from south toward east. ${wayOut}, and remove the card.`,
  );
}

function frameOf(states: Statements, place: string): Frame | undefined {
  const text = states('frame');
  // "coordinates: theta, phi" names no frame.
  if (text === undefined || /^(theta|phi|spherical)/i.test(text)) return undefined;
  const frame = frameNamed(text);
  if (frame) return frame;
  throw new InputError(
    `${place}: its frame ${show(text)} is not Galactic, equatorial or ecliptic. Name one of those, or none to use it unrotated.`,
  );
}

function frameNamed(text: string): Frame | undefined {
  if (/^(g|gal|galactic)$/i.test(text)) return 'galactic';
  if (/^(e|ecl|(barycentric)?(mean)?ecliptic)$/i.test(text)) return 'ecliptic';
  return /^(c|q|cel|celestial|eq|equ|equatorial|icrs|fk5|j2000|ra.?dec)$/i.test(text) ? 'equatorial' : undefined;
}

/** A spread or a weight of U is no U, and WMAP's Q band is no Q. */
const NOT_STOKES = /var|err|sigma|rms|cov|weight|mask|band/i;
const STOKES_NAMES: [Stokes, RegExp][] = [
  ['U', /(^|[^a-z]|stokes|map)u($|[^a-z]|stokes|pol|map)/i],
  ['Q', /(^|[^a-z]|stokes|map)q($|[^a-z]|stokes|pol|map)/i],
  ['I', /(^|[^a-z]|stokes|map)(i|t|temp|temperature|intensity)($|[^a-z]|stokes|map)/i],
];

export function stokesNamed(name: string): Stokes | undefined {
  return NOT_STOKES.test(name) ? undefined : STOKES_NAMES.find(([, pattern]) => pattern.test(name))?.[0];
}
