import { turn, X, Z } from '../../analytic/geometry.js';
import { locate, pixelCenters } from '../../analytic/pixels.js';
import type { Observation } from '../../engine/instrument/observation.js';

export interface Turned {
  readonly observation: Observation;
  /** The same signal on the turned sky. */
  readonly turnSignal: (signal: Float64Array) => Float64Array;
}

/** The scan after one of the seven rotations that map HEALPix onto itself: maybe upside down, then quarter turns. */
export function turnedSky(observation: Observation, choice: number): Turned {
  const rotation = 1 + (choice % 7);
  const [flipped, angle] = [rotation >= 4, ((rotation % 4) * Math.PI) / 2];
  const pointing = observation.pointing.map((value, i) => {
    if (i % 3 === 0) return flipped ? Math.PI - value : value;
    const turned = i % 3 === 1 ? angle + (flipped ? -value : value) : value + (flipped ? Math.PI : 0);
    return (turned + 2 * Math.PI) % (2 * Math.PI);
  });
  const targets = pixelCenters(observation.nside).map(
    (center) => locate(observation.nside, turn(turn(center, X, flipped ? Math.PI : 0), Z, angle)).pixel,
  );
  const turnSignal = (signal: Float64Array): Float64Array => {
    const moved = new Float64Array(signal.length);
    signal.forEach((value, i) => (moved[i - (i % targets.length) + targets[i % targets.length]] = value));
    return moved;
  };
  return { observation: { ...observation, pointing }, turnSignal };
}
