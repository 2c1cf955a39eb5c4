// The beam of a bolometric interferometer such as QUBIC, reduced to its peaks.
import { InputError } from '../errors.js';
import { radians, type Vector } from '../sphere/rotation.js';
import { range } from '../vectors.js';
import { fringeSpacing } from './band.js';
import { binGains, normalizePeaks, peakAt, type Peak } from './beam.js';
import { MAX_PEAKS_PER_BIN } from './patterns.js';

export interface HornArray {
  /** The horns stand on a square grid with this spacing, turned by this angle from the beam's x axis. */
  readonly spacingMm: number;
  readonly gridAngleDeg: number;
  /** One horn's Gaussian beam has this full width at half maximum at `primaryGHz`, and widens with wavelength. */
  readonly primaryFwhmDeg: number;
  readonly primaryGHz: number;
  /** Peaks lower than this share of the primary beam's maximum are dropped. */
  readonly cutoff: number;
  /** So are those of a higher diffraction order than this along either side of the grid. Default: none. */
  readonly maxOrder?: number;
  /** The like width of the beam that a horn casts on the focal plane. With it, throughput falls off the axis. */
  readonly secondaryFwhmDeg?: number;
}

/**
 * The peaks of a detector that looks along `u`. They lie at the direction cosines `u - (lambda / b) Rot (i, j)`, under
 * a primary beam that stays centered on the axis. Their weights sum to 1; with a secondary beam, only on the axis.
 */
export function hornArrayPeaks(array: HornArray, frequencyGHz: number, u: Vector): Peak[] {
  const peaks = underPrimary(array, frequencyGHz, u);
  if (array.secondaryFwhmDeg === undefined) return normalizePeaks(peaks);
  const offAxis = Math.asin(Math.hypot(u[0], u[1]));
  // A flat detector subtends a solid angle that falls as the cube of the cosine.
  const lit = u[2] ** 3 * gaussian(offAxis, widthAt(array, array.secondaryFwhmDeg, frequencyGHz));
  const [onAxis] = binGains([underPrimary(array, frequencyGHz, [0, 0, 1])]);
  return peaks.map((peak) => ({ ...peak, weight: (lit * peak.weight) / onAxis }));
}

/** Each peak has the height of the primary beam in its direction. */
function underPrimary(array: HornArray, frequencyGHz: number, u: Vector): Peak[] {
  const spacing = fringeSpacing(frequencyGHz, array.spacingMm);
  const width = widthAt(array, array.primaryFwhmDeg, frequencyGHz);
  const farthest = Math.sin(Math.min(Math.PI / 2, width * Math.sqrt(-2 * Math.log(array.cutoff))));
  const orders = Math.min(array.maxOrder ?? Infinity, Math.ceil((farthest + Math.hypot(u[0], u[1])) / spacing));
  if (Math.PI * orders ** 2 > MAX_PEAKS_PER_BIN) {
    throw new InputError(
      `antenna: the primary beam spans ${orders} orders at ${frequencyGHz} GHz, which is past the limit of ` +
        `${MAX_PEAKS_PER_BIN} peaks in a bin. Is spacingMm in millimeters?`,
    );
  }
  const [cos, sin] = [Math.cos(radians(array.gridAngleDeg)), Math.sin(radians(array.gridAngleDeg))];
  const steps = range(2 * orders + 1).map((i) => spacing * (i - orders));
  return steps.flatMap((i) =>
    steps.flatMap((j) => {
      const [x, y] = [u[0] - (cos * i - sin * j), u[1] - (sin * i + cos * j)];
      const sine = Math.hypot(x, y);
      const weight = sine < 1 ? gaussian(Math.asin(sine), width) : 0;
      return weight >= array.cutoff ? [peakAt([x, y, Math.sqrt(1 - sine ** 2)], weight)] : [];
    }),
  );
}

/** The standard deviation, in radians, of a beam that has this full width at `primaryGHz`. */
function widthAt({ primaryGHz }: HornArray, fwhmDeg: number, frequencyGHz: number): number {
  return (radians(fwhmDeg) * primaryGHz) / frequencyGHz / Math.sqrt(8 * Math.LN2);
}

function gaussian(angle: number, width: number): number {
  return Math.exp(-(angle ** 2) / (2 * width ** 2));
}
