// Which of a file's maps are I, Q and U: by their names where those say, and else by their order.
import { STOKES } from '../../engine/constants.js';
import { InputError } from '../../engine/errors.js';
import { range } from '../../engine/vectors.js';
import { labelOf } from './columns.js';
import { stokesNamed, type Stokes } from './conventions.js';
import { mapAs, type SkyMaps } from './maps.js';
import { qualityNamed } from './quality.js';
import { showList, showShape, type Warn } from './wording.js';

/** Names that only count: ours, for a file that has none, and healpy's. */
const UNNAMED = /^(MAP_|COLUMN_?)\d+$/;
/** What `healpy.write_map` calls any three maps. */
const HEALPY_NAMES = 'TEMPERATURE,Q_POLARISATION,U_POLARISATION';
const BINS = /^(bin|color|band|freq|hits)_?\d|\d\s*_?ghz/i;

/** One sky: its I, or its I, Q and U. */
export function oneSky(read: SkyMaps, polarized: boolean, place: string, warn: Warn): Float64Array[] {
  const { maps, names, shape, chosen } = read;
  const needed = STOKES.slice(0, polarized ? 3 : 1);
  const refuse = (wayOut: string): never => {
    const found = shape ? `has shape ${showShape(shape)}` : `has the columns ${showList(names)}`;
    throw new InputError(`${place}: ${found}, but one sky's ${needed.join(', ')} is needed. ${wayOut}`);
  };
  const choice = `Choose by writing ${place}:${polarized ? 'NAME,NAME,NAME' : 'NAME'}, with names or positions.`;
  if (maps.length < needed.length) {
    throw new InputError(
      `${place} holds ${maps.length} of the 3 maps, I, Q and U, that a polarized scenario needs: ${showList(names)}.`,
    );
  }
  const stokes = stokesOf(names);
  if (shape && maps.length > 3 && !chosen) refuse(`That is several bins. ${choice}`);
  const byName = needed.map((s) => stokes.indexOf(s));
  // A map that is not named for any of them may be I, if it comes first.
  if (byName[0] < 0 && stokes[0] === undefined) byName[0] = 0;
  const isNamed = !byName.includes(-1);
  const contradicts = needed.some(
    (s, i) =>
      (stokes[i] ?? s) !== s || (polarized && (BINS.test(names[i]) || /^(stokes_?)?v(_stokes)?$/i.test(names[i]))),
  );
  if (!isNamed && contradicts && !chosen) refuse(choice);
  const places = isNamed ? byName : needed.map((_, i) => i);
  if (!chosen && places.some((i) => qualityNamed(names[i]))) refuse(choice);
  const used = showList(places.map((i) => names[i]));
  const rest = names.filter((_, i) => !places.includes(i) && stokes[i] !== 'Q' && stokes[i] !== 'U');
  const isPlain = names.every((name) => UNNAMED.test(name)) && maps.length === 3;
  if (rest.length && !isPlain)
    warn(`${place}: reading ${used} as ${needed.join(', ')}, and leaving out ${showList(rest)}.`);
  else if (!isNamed && !isPlain && !chosen) warn(`${place}: ${used} are read as ${needed.join(', ')}, in that order.`);
  return places.map((i, s) => mapAs(read, i, s === 2, place));
}

/**
 * Which of the maps is each bin's: I in each, then with polarization Q in each, then U. A file of Q and U alone gives
 * only those.
 */
export function everyBin(read: SkyMaps, polarized: boolean, bins: number, place: string, warn: Warn): number[] {
  const { names, chosen } = read;
  const needed = STOKES.slice(0, polarized ? 3 : 1);
  const [stokes, inOrder] = [stokesOf(names), range(names.length)];
  const groups = STOKES.map((s) => inOrder.filter((i) => (stokes[i] ?? 'I') === s));
  if (polarized && groups.every(({ length }, s) => length === (s ? bins : 0))) return groups.flat();
  const wanted = polarized ? 'I in each bin, then Q, then U' : 'one for each bin';
  if (names.length !== needed.length * bins) {
    const hint = !polarized && stokes.includes('U') ? ' For Q and U, add "polarization": {} to the scenario.' : '';
    throw new InputError(
      `${place} holds ${names.length} maps (${showList(names)}), but the scenario needs ${needed.length * bins}: ${wanted}.${hint}`,
    );
  }
  if (!stokes.includes('Q') && !stokes.includes('U') && !(polarized && stokes.every((s) => s === 'I'))) return inOrder;
  if (needed.every((_, s) => groups[s].length === bins)) return groups.flat();
  if (chosen) return inOrder;
  if (names.join() === HEALPY_NAMES) {
    warn(`${place}: its columns have the names that healpy gives to any three maps. They are read as the three bins.`);
    return inOrder;
  }
  throw new InputError(`${place}: has the columns ${showList(names)}, but the scenario needs ${wanted}.`);
}

/** A lone Q among other names is more likely a band, as in WMAP's K, Ka, Q, V and W. */
export function stokesOf(names: readonly string[]): (Stokes | undefined)[] {
  const stokes = names.map((name) => stokesNamed(labelOf({ name }).word));
  const isBand = !stokes.includes('U') && names.some((name) => /^(ka?|v|w)$/i.test(name));
  return stokes.map((s) => (isBand ? undefined : s));
}
