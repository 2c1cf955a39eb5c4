// Tables that describe an instrument or a sky: peaks, bandpasses and power spectra.
import { InputError } from '../../engine/errors.js';
import type { Beam } from '../../engine/instrument/beam.js';
import type { Spectra } from '../../engine/sky/polarized.js';
import { radians } from '../../engine/sphere/rotation.js';
import { range } from '../../engine/vectors.js';
import { readNamedColumns, type NamedColumn } from './named-columns.js';
import type { Warn } from './wording.js';

/** Rows of bin, x, y and weight. Offsets are in radians, unless their header says degrees. */
export function readPeaks(spec: string, bins: number, warn: Warn): Beam {
  const spellings = { bin: ['bin', 'f'], x: ['x'], y: ['y'], weight: ['weight', 'w', 'height', 'amplitude'] };
  const { bin, x, y, weight } = readNamedColumns(spec, spellings, warn);
  const outside = bin.values.find((f) => !Number.isInteger(f) || f < 0 || f >= bins);
  if (outside !== undefined) {
    throw new InputError(`${spec}: a peak is in bin ${outside}, but bins are numbered from 0 to ${bins - 1}.`);
  }
  const inRadians = ({ values, unit }: NamedColumn): Float64Array => {
    if (/^(deg|°)/.test(unit)) return values.map(radians);
    if (/^(rad|$)/.test(unit)) return values;
    throw new InputError(`${spec}: offsets are in "${unit}", but must be in radians or degrees.`);
  };
  const [xs, ys] = [inRadians(x), inRadians(y)];
  const rows = range(xs.length);
  return range(bins).map((f) =>
    rows.filter((i) => bin.values[i] === f).map((i) => ({ x: xs[i], y: ys[i], weight: weight.values[i] })),
  );
}

/** Rows of a place in the band and the transmission there. */
export function readBandpass(spec: string, warn: Warn): [position: number, transmission: number][] {
  const spellings = {
    frequency: ['frequency', 'freq', 'nu', 'ghz', 'wavelength', 'lambda'],
    transmission: ['transmission', 'response', 'bandpass', 'weight', 'gain'],
  };
  const { frequency, transmission } = readNamedColumns(spec, spellings, warn);
  return Array.from(frequency.values, (position, i) => [position, transmission.values[i]]);
}

/** Rows of l and TT, and of EE, BB and TE where a header names them. A multipole that is not listed has no power. */
export function readSpectra(spec: string, holds: 'Cl' | 'Dl', lmax: number, warn: Warn): Spectra {
  const spellings = { l: ['l', 'ell'], tt: ['tt'] };
  const table = readNamedColumns(spec, spellings, warn, { ee: ['ee'], bb: ['bb'], te: ['te'] });
  const degrees = table.l.values;
  const bad = degrees.findIndex((l, i) => !Number.isInteger(l) || l < 0 || (i > 0 && l !== degrees[i - 1] + 1));
  if (bad >= 0)
    throw new InputError(`${spec}: l is ${degrees[bad]} in row ${bad + 1}, but must count up by 1, unbinned.`);
  const spectrum = (column?: NamedColumn): number[] =>
    range(lmax + 1).map((l) => {
      const value = column?.values[l - degrees[0]] ?? 0;
      return holds === 'Cl' ? value : l && (2 * Math.PI * value) / (l * (l + 1));
    });
  const [tt, ee, bb, te] = [table.tt, table.ee, table.bb, table.te].map(spectrum);
  // Published spectra are rounded, so a correlation of 1 may come out a little above it.
  const impossible = tt.findIndex((_, l) => Math.min(tt[l], ee[l], bb[l]) < 0 || te[l] ** 2 > 1.001 * tt[l] * ee[l]);
  if (impossible >= 0) {
    throw new InputError(
      `${spec}: at l = ${impossible} a power is negative, or TE^2 exceeds TT * EE. Check the header.`,
    );
  }
  return { tt, ee, bb, te };
}
