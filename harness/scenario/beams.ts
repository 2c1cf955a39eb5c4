import { InputError } from '../../engine/errors.js';
import { fringeSpacing, wavelengths } from '../../engine/instrument/band.js';
import {
  normalizePeaks,
  peakAngles,
  peakAt,
  peakDirection,
  type Beam,
  type Peak,
} from '../../engine/instrument/beam.js';
import { hornArrayPeaks } from '../../engine/instrument/horn-array.js';
import { MAX_PEAKS_PER_BIN, patternPeaks } from '../../engine/instrument/patterns.js';
import { pixelArea, pixelToVector } from '../../engine/sphere/healpix.js';
import { eulerRotation, radians, rotate } from '../../engine/sphere/rotation.js';
import { sum } from '../../engine/vectors.js';
import { readBandpass, readPeaks } from '../formats/instrument-tables.js';
import { readMaps } from '../formats/maps.js';
import { stokesOf } from '../formats/stokes.js';
import { convert, convertible } from '../formats/units.js';
import type { Source } from './experiment.js';

/** A beam map with nothing this near the boresight is likely centered elsewhere. */
const OFF_AXIS = radians(15);

/** The beam of each of the scenario's detectors, with the bandpass in its weights. */
export function scenarioBeams(source: Source): Beam[] {
  const { band, polarization, detectors = [{ x: 0, y: 0 }] } = source.scenario;
  const beamAt = beamByDetector(source);
  const gains = bandpassGains(source);
  return detectors.map(({ x, y }) =>
    checkBeam(beamAt({ x, y, weight: 1 }), band.bins).map((peaks, f) =>
      peaks.map((peak) => ({
        ...peak,
        weight: gains[f] * peak.weight,
        // Turned by its own azimuth, a peak's x axis points away from the boresight.
        ...(polarization?.basis === 'spherical' && { angle: peakAngles(peak)[1] }),
      })),
    ),
  );
}

/** The beam of a detector, from the direction that it looks in. */
function beamByDetector(source: Source): (look: Peak) => Beam {
  const { scenario, locate, warn } = source;
  const { antenna, band, nside } = scenario;
  const inGHz = band.unit === 'GHz';
  switch (antenna.kind) {
    case 'horn-array':
      if (!inGHz) throw new InputError('A horn-array antenna needs a band in gigahertz. Set band.unit to "GHz".');
      return (look) => wavelengths(band).map((frequency) => hornArrayPeaks(antenna, frequency, peakDirection(look)));
    case 'peaks': {
      const beam = antenna.peaks ?? readPeaks(locate(antenna.file ?? ''), band.bins, warn);
      const empty = beam.findIndex((peaks) => peaks.every(({ weight }) => weight === 0));
      if (empty >= 0)
        warn(`${antenna.file ?? 'antenna.peaks'}: bin ${empty} has no peaks, so the data say nothing of it.`);
      return carried(beam, band.bins);
    }
    case 'maps':
      return carried(
        antenna.files.flatMap((file) => peaksOfMaps(source, file, antenna.cutoff)),
        band.bins,
      );
    default: {
      const { baselineMm } = antenna;
      if (inGHz !== (baselineMm !== undefined)) {
        throw new InputError(
          'antenna.baselineMm turns frequencies into angles: give it if, and only if, band.unit is "GHz".',
        );
      }
      const angles = wavelengths(band).map((center) => (baselineMm ? fringeSpacing(center, baselineMm) : center));
      return carried(
        angles.map((wavelength) => patternPeaks(antenna, wavelength, nside)),
        band.bins,
      );
    }
  }
}

/** One pattern for all detectors, carried to each along a great circle. */
function carried(beam: Beam, bins: number): (look: Peak) => Beam {
  checkBeam(beam, bins);
  return (look) => {
    const [theta, phi] = peakAngles(look);
    if (theta === 0) return beam;
    const toDetector = eulerRotation(theta, phi, -phi);
    return beam.map((peaks) => peaks.map((peak) => peakAt(rotate(toDetector, peakDirection(peak)), peak.weight)));
  };
}

/** Each map of the file is one bin's beam, with the boresight at the north pole. Its brighter pixels become peaks. */
function peaksOfMaps({ locate, warn }: Source, file: string, cutoff: number): Beam {
  const { nside, maps, names, unit, chosen } = readMaps(locate(file), { warn });
  const stokes = stokesOf(names);
  const intensities = chosen ? maps : maps.filter((_, i) => stokes[i] !== 'Q' && stokes[i] !== 'U');
  if (intensities.length < maps.length) warn(`${file}: its Q and U are left out, since a beam is a map of intensity.`);
  return intensities.map((stored) => {
    const map = unit && convertible(unit, 'fraction') ? convert(stored, unit, 'fraction', file) : stored;
    const floor = cutoff * map.reduce((largest, value) => Math.max(largest, Math.abs(value) || 0), 0);
    const peaks: Peak[] = [];
    map.forEach((value, p) => {
      if (value !== 0 && Math.abs(value) >= floor && peaks.length <= MAX_PEAKS_PER_BIN)
        peaks.push(peakAt(pixelToVector(nside, p), value));
    });
    if (peaks.length > MAX_PEAKS_PER_BIN) {
      throw new InputError(
        `${file}: more than ${MAX_PEAKS_PER_BIN} pixels pass the cutoff. Raise antenna.cutoff, or regrade the beam.`,
      );
    }
    const nearest = peaks.reduce((least, peak) => Math.min(least, peakAngles(peak)[0]), Math.PI);
    if (peaks.length > 0 && nearest > OFF_AXIS + Math.sqrt(pixelArea(nside))) {
      throw new InputError(
        `${file}: the beam lies ${Math.round(nearest / radians(1))} degrees or more from the north pole, which is the ` +
          'boresight. If it is centered elsewhere, such as on the equator, rotate it to the pole. If not, give it as peaks.',
      );
    }
    if (sum(peaks.map(({ weight }) => weight)) > 0) return normalizePeaks(peaks);
    throw new InputError(`${file}: a beam map must have a positive sum. Is it in decibels?`);
  });
}

/** The transmission at each bin, interpolated linearly and scaled to a mean of 1. */
function bandpassGains({ scenario: { band }, locate, warn }: Source): number[] {
  const centers = wavelengths(band);
  if (band.bandpass === undefined) return centers.map(() => 1);
  const given =
    typeof band.bandpass === 'string' ? readBandpass(locate(band.bandpass), band.unit ?? 'rad', warn) : band.bandpass;
  const points = given.toSorted((a, b) => a[0] - b[0]);
  const [first, last] = [points.at(0)?.[0] ?? NaN, points.at(-1)?.[0] ?? NaN];
  if (!(first <= band.min && last >= band.max)) {
    throw new InputError(
      `band.bandpass runs from ${first} to ${last}, but must cover the band, ${band.min} to ${band.max}, in its unit.`,
    );
  }
  const gains = centers.map((center) => {
    const above = points.findIndex(([position]) => position >= Math.min(center, last));
    const [[x0, y0], [x1, y1]] = [points[Math.max(0, above - 1)], points[above]];
    return x1 === x0 ? y1 : y0 + ((y1 - y0) * (center - x0)) / (x1 - x0);
  });
  if (gains.some((gain) => gain < 0) || sum(gains) === 0) {
    throw new InputError('band.bandpass must not be negative in the band, nor zero all over it. Is it in decibels?');
  }
  return gains.map((gain) => (gain * gains.length) / sum(gains));
}

function checkBeam(beam: Beam, bins: number): Beam {
  if (beam.length !== bins) {
    throw new InputError(`antenna: peaks are given for ${beam.length} bins, but band.bins is ${bins}.`);
  }
  if (!beam.some((peaks) => peaks.some((peak) => peak.weight !== 0))) {
    throw new InputError('antenna: no peak has any weight, so the beam sees nothing.');
  }
  beam.forEach((peaks, f) => {
    if (peaks.length > MAX_PEAKS_PER_BIN) {
      throw new InputError(`antenna: bin ${f} has ${peaks.length} peaks, but the limit is ${MAX_PEAKS_PER_BIN}.`);
    }
    const far = peaks.find((peak) => peakAngles(peak)[0] > Math.PI);
    if (far) {
      throw new InputError(
        `antenna: the peak at (${far.x}, ${far.y}) in bin ${f} lies past pi from the boresight. Offsets are in radians.`,
      );
    }
  });
  return beam;
}
