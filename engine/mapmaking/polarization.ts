import { peakAngles, peakDirection, type Peak } from '../instrument/beam.js';
import { rotationAt } from '../instrument/scans.js';
import type { Stream } from '../instrument/streams.js';
import { eulerRotation, rotate, type Vector } from '../sphere/rotation.js';
import { compose, diagonal, stackColumns, type Operator } from './operator.js';
import { pointingOperator, type PointingTable } from './pointing.js';

/**
 * Beside I, each peak sees `Q cos(2 gamma) + U sin(2 gamma)`, in HEALPix's (COSMO) sign: `gamma` runs from south toward east
 * at the peak's own place on the sky. It is the angle there of the peak's x axis, plus the sample's own.
 */
export function polarizedOperator(table: PointingTable, stream: Stream): Operator {
  const { beam, pointing, polarizationAngles: angles, polarizationEfficiencies: efficiencies } = stream;
  const twoGamma = beam.map((peaks) => {
    const [directions, axes] = [peaks.map(peakDirection), peaks.map(peakAxis)];
    const result = new Float64Array(table.samples * peaks.length);
    for (let t = 0; t < table.samples; t++) {
      const toSky = rotationAt(pointing, t);
      for (let k = 0; k < peaks.length; k++) {
        result[t * peaks.length + k] =
          2 * (skyAngle(rotate(toSky, directions[k]), rotate(toSky, axes[k])) + (angles?.[t] ?? 0));
      }
    }
    return result;
  });
  const [onQ, onU] = [Math.cos, Math.sin].map((wave) => twoGamma.map((entries) => entries.map(wave)));
  const ideal = stackColumns([pointingOperator(table, onQ), pointingOperator(table, onU)]);
  return efficiencies ? compose(diagonal(efficiencies), ideal) : ideal;
}

/** The beam's +x, carried from the boresight to the peak along a great circle (Ludwig's third definition), and turned by its `angle`. */
export function peakAxis(peak: Peak): Vector {
  const [theta, phi] = peakAngles(peak);
  return rotate(eulerRotation(theta, phi, (peak.angle ?? 0) - phi), [1, 0, 0]);
}

/** The angle of a tangent vector at `place`, from south toward east. */
export function skyAngle(place: Vector, tangent: Vector): number {
  const phi = Math.atan2(place[1], place[0]);
  const [cos, sin] = [Math.cos(phi), Math.sin(phi)];
  const south = place[2] * (cos * tangent[0] + sin * tangent[1]) - (cos * place[0] + sin * place[1]) * tangent[2];
  return Math.atan2(cos * tangent[1] - sin * tangent[0], south);
}
