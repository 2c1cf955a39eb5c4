import { InputError } from '../errors.js';
import { peakAngles, type Beam } from '../instrument/beam.js';
import { MAX_PEAKS_PER_BIN, patternBeam } from '../instrument/patterns.js';
import type { Source } from './experiment.js';

/** The beam of each of the scenario's detectors. */
export function scenarioBeams({ scenario: { antenna, band, nside } }: Source): Beam[] {
  return [checkBeam(antenna.kind === 'peaks' ? antenna.peaks : patternBeam(antenna, band, nside), band.bins)];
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
