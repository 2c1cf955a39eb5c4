// The one place where a unit that a file states is turned into the unit that its consumer needs.
import { InputError } from '../../engine/errors.js';
import { toMicrokelvinCmb } from '../../engine/sky/units.js';
import { show } from './wording.js';

export interface Unit {
  readonly quantity: keyof typeof FAMILIES;
  /** In radians, gigahertz, millimeters, waves per millimeter, microkelvin (squared), MJy/sr or watts. */
  readonly size: number;
  /** Of a temperature, if the unit says which. */
  readonly scale?: 'CMB' | 'RJ';
}

/** Each quantity, and what it can be turned into. */
const FAMILIES = {
  angle: 'angle',
  frequency: 'color',
  wavelength: 'color',
  wavenumber: 'color',
  temperature: 'brightness',
  intensity: 'brightness',
  'squared temperature': 'spectrum',
  power: 'power',
  ratio: 'ratio',
  decibels: 'ratio',
} as const;

/** The speed of light, in millimeters times gigahertz. */
const LIGHT = 299.792458;
const DEGREE = Math.PI / 180;

/** Powers of ten. */
const PREFIXES: Record<string, number | undefined> = {
  ...{ '': 0, a: -18, f: -15, p: -12, n: -9, nano: -9, u: -6, mu: -6, micro: -6, m: -3, milli: -3, c: -2, centi: -2 },
  ...{ k: 3, kilo: 3, mega: 6, g: 9, giga: 9, t: 12, tera: 12 },
};

/** Spellings, in lower case and without separators. A group takes a prefix, and then `size` is a power of ten. */
const SPELLINGS: [RegExp, Unit['quantity'], size: number][] = [
  [/^rad(?:ians?|s)?$/, 'angle', 1],
  [/^(?:deg(?:rees?|s)?|°)$/, 'angle', DEGREE],
  [/^(?:arcmin(?:ute)?s?|amin|['′])$/, 'angle', DEGREE / 60],
  [/^(?:arcsec(?:ond)?s?|asec|′′)$/, 'angle', DEGREE / 3600],
  [/^(m|u)rad$/, 'angle', 0],
  [/^(?:%|percent)$/, 'ratio', 0.01],
  [/^(?:fraction|dimensionless|linear)$/, 'ratio', 1],
  [/^db$/, 'decibels', 1],
  [/^(?:cm-1|1\/cm|\/cm|icm|invcm|percm)$/, 'wavenumber', 0.1],
  [/^(?:m-1|1\/m)$/, 'wavenumber', 0.001],
  [/^(?:mm-1|1\/mm)$/, 'wavenumber', 1],
  [/^microns?$/, 'wavelength', 0.001],
  [/^(?:angstroms?|å)$/, 'wavelength', 1e-7],
  [/^(.*)(?:hz|hertz)$/, 'frequency', -9],
  [/^(.*)(?:m|meters?|metres?)$/, 'wavelength', 3],
  [/^(.*)jy(?:\/sr|sr-1|oversr)$/, 'intensity', -6],
  [/^(.*?)(?:k|kelvin)$/, 'temperature', 6],
  [/^(.*)(?:w|watts?)$/, 'power', 0],
];

/** The text of a unit, unless it only says that there is none. */
export function statedUnit(text: string | undefined): string | undefined {
  const unit = text?.trim().replace(/^(in|1(\.0*)?) (?!\/)/i, '');
  return unit === undefined || /^(|-+|1(\.0*)?|unknown|none|n\/?a|arb.*|a\.?u\.?)(\^2)?$/i.test(unit)
    ? undefined
    : unit;
}

export function parseUnit(text: string): Unit | undefined {
  // astropy writes uK as "10**-6 K" in FITS, and a percent as "10**-2".
  const scaled = /^\s*(?:10\*\*|10\^|1e)\(?([+-]?\d+)\)?[\s*.]*(\D.*)?$/i.exec(text);
  if (!scaled || Number.isFinite(Number(text))) return parseNamedUnit(text);
  const unit = parseNamedUnit(scaled.at(2) ?? 'fraction');
  return unit && { ...unit, size: Number((unit.size * 10 ** Number(scaled[1])).toPrecision(15)) };
}

function parseNamedUnit(text: string): Unit | undefined {
  const plain = text
    .normalize('NFKC')
    .replace(/[μµ]|\\mu/g, 'u')
    .replace(/\u2212/g, '-')
    .replace(/^(MJ[Yy]|M[Hh][Zz]|mhz)/, (unit) => `mega${unit.slice(1)}`)
    .toLowerCase()
    .replace(/[\s_,.^*()[\]{}$]/g, '');
  const [, stem, before = '', squared, after = ''] =
    /^(.*?)(cmb|thermo(?:dynamic)?|rj|antenna)?(2?)(cmb|rj)?$/.exec(plain) ?? [];
  const named = before + after;
  const scale = named === '' ? undefined : /rj|antenna/.test(named) ? 'RJ' : 'CMB';
  for (const [pattern, quantity, size] of SPELLINGS) {
    const match = pattern.exec(stem);
    if (!match || ((scale ?? squared) && quantity !== 'temperature')) continue;
    if (match.length === 1) return { quantity, size };
    if (!Object.hasOwn(PREFIXES, match[1])) continue;
    const power = size + (PREFIXES[match[1]] ?? 0);
    return { quantity: squared ? 'squared temperature' : quantity, size: +`1e${squared ? 2 * power : power}`, scale };
  }
  return undefined;
}

/**
 * Values in the `needed` unit. If either side names no unit they are taken as they are. `what` starts the error, as in
 * `peaks.csv: column "x"`. Only at a frequency can Rayleigh-Jeans temperatures, CMB temperatures and MJy/sr be exchanged.
 */
export function convert(
  values: Float64Array,
  stated: string | undefined,
  needed: string | undefined,
  what: string,
  frequencyGHz?: number,
): Float64Array {
  if (stated === undefined || needed === undefined || sameUnit(stated, needed)) return values;
  const [from, to] = [parseUnit(stated), parseUnit(needed)];
  const change = from && to && conversion(from, to, frequencyGHz);
  if (change) return values.map(change);
  const cause =
    !from || !to
      ? `polymap does not know the unit ${show(from ? needed : stated)}`
      : FAMILIES[from.quantity] === FAMILIES[to.quantity]
        ? 'Converting between them needs a frequency'
        : `One is a unit of ${from.quantity}, the other of ${to.quantity}`;
  throw new InputError(`${what} is in ${show(stated)}, but is needed in ${show(needed)}. ${cause}.`);
}

/** Whether two spellings can mean one unit, as `K` and `K_CMB` can. */
export function sameUnit(one: string, other: string): boolean {
  const [a, b] = [parseUnit(one), parseUnit(other)];
  if (!a || !b) return one.toLowerCase() === other.toLowerCase();
  return a.quantity === b.quantity && a.size === b.size && (a.scale ?? b.scale) === (b.scale ?? a.scale);
}

/** Whether `convert` can do it with no frequency. */
export function convertible(stated: string, needed: string): boolean {
  const [from, to] = [parseUnit(stated), parseUnit(needed)];
  return sameUnit(stated, needed) || (!!from && !!to && conversion(from, to) !== undefined);
}

function conversion(from: Unit, to: Unit, frequencyGHz?: number): ((value: number) => number) | undefined {
  if (FAMILIES[from.quantity] !== FAMILIES[to.quantity]) return undefined;
  if (from.quantity === to.quantity && (from.scale ?? to.scale) === (to.scale ?? from.scale)) {
    // Dividing by a whole power of ten keeps 130000 MHz at exactly 130 GHz.
    const divisor = Number((to.size / from.size).toPrecision(15));
    return Number.isInteger(Math.log10(divisor)) && divisor > 1 ? (v) => v / divisor : (v) => (v * from.size) / to.size;
  }
  if (from.quantity === 'decibels') return (value) => 10 ** (value / 10) / to.size;
  if (to.quantity === 'frequency') {
    return (value) =>
      (from.quantity === 'wavelength' ? LIGHT / (value * from.size) : LIGHT * value * from.size) / to.size;
  }
  if (FAMILIES[from.quantity] !== 'brightness' || frequencyGHz === undefined) return undefined;
  const inCmb = ({ quantity, size, scale = 'CMB' }: Unit): number =>
    size * toMicrokelvinCmb(quantity === 'intensity' ? 'MJy/sr' : `uK_${scale}`, frequencyGHz);
  const factor = inCmb(from) / inCmb(to);
  return (value) => value * factor;
}
