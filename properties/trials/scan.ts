// The pointing of a scene. No peak comes so near a pixel's edge that rounding could take it across.
import { setImmediate } from 'node:timers/promises';
import { attitudeAt, carrierToSky, directionOf, toSky, type Attitude } from '../../analytic/geometry.js';
import { locate } from '../../analytic/pixels.js';
import type { Beam } from '../../engine/instrument/beam.js';
import { beamsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Random } from '../../engine/random.js';
import type { Vector } from '../../engine/sphere/rotation.js';
import type { Subject } from '../subject.js';

export interface Scan {
  readonly nside: number;
  readonly samples: number;
  /**
   * Default `sphere`: all attitudes alike. `half` keeps every peak in the northern half of the pixels. `poles` adds
   * visits to the tips of the caps. `chain` puts the first peak where the second was, and the second in a new pixel.
   * `smooth` moves steadily, as a telescope does.
   */
  readonly scan?: 'sphere' | 'half' | 'poles' | 'chain' | 'smooth';
  /** Samples in a row at each attitude. Default 1. */
  readonly dwell?: number;
  /** The samples that a `smooth` scan takes to cross a pixel. Default 4. */
  readonly pace?: number;
  /** The scan returns at random to this many attitudes. */
  readonly places?: number;
  /** It stays at its first attitude for this many samples. */
  readonly stare?: number;
  /** Its angles are not wrapped, and reach this many turns: forward in the first half, and backward in the second. */
  readonly turns?: number;
  readonly polarized?: boolean;
  readonly bilinear?: boolean;
}

type Rounding = Pick<Subject, 'rounding'>;

/** In radians: far above what float64 does to a direction by any route, and far below what float32 does. */
const LEAST_MARGIN = 1e-9;
const PEAKS_BETWEEN_PAUSES = 2 ** 18;

export async function scanOf(
  scope: Rounding,
  shape: Scan,
  beams: readonly Beam[],
  random: Random,
): Promise<Float64Array> {
  const { nside, samples, scan, dwell = 1, places = samples, stare = 0 } = shape;
  const directions = beams.flat(2).map(directionOf);
  const clearPixel = clearance(scope, shape, directions.length);
  const visited = new Set<number>();
  const allows = (place: Vector, k: number): boolean => {
    const pixel = clearPixel(place);
    if (pixel === undefined) return false;
    return scan === 'half' ? pixel < northernPixels(nside) : scan !== 'chain' || k === 0 || !visited.has(pixel);
  };
  const pointing = new Float64Array(3 * samples);
  const start = scan === 'smooth' ? 2 * Math.PI * random.uniform() : 0;
  let next: Vector | undefined;
  for (let t = 0, tries = 1; t < Math.min(samples, places); tries++) {
    if (tries % Math.ceil(PEAKS_BETWEEN_PAUSES / directions.length) === 0) await setImmediate();
    const [theta, phi, psi] = scan === 'smooth' ? glide(shape, start, tries) : drawAttitude(shape, random, next);
    const attitude: Attitude = [theta, wound(shape, phi, t), wound(shape, psi, t)];
    const carry = carrierToSky(attitude);
    if (!directions.every((direction, k) => allows(carry(direction), k))) continue;
    for (const end = Math.min(samples, t + dwell); t < end; t++) pointing.set(attitude, 3 * t);
    if (scan !== 'chain') continue;
    for (const direction of directions) visited.add(locate(nside, carry(direction)).pixel);
    next = carry(directions[1]);
  }
  for (let t = places; t < samples; t++)
    pointing.set(attitudeAt(pointing, Math.floor(places * random.uniform())), 3 * t);
  for (let t = 1; t < Math.min(stare, samples); t++) pointing.copyWithin(3 * t, 0, 3);
  return pointing;
}

/** An angle that grows from 0, as sample `t` of this scan holds it: counted down from the last of its turns. */
export function wound({ turns, samples }: Scan, angle: number, t: number): number {
  if (turns === undefined) return angle;
  const whole = 2 * Math.PI * turns;
  return (2 * t < samples ? 1 : -1) * (whole - (angle % whole));
}

export function northernPixels(nside: number): number {
  return 6 * nside ** 2 + 2 * nside;
}

/** The pixel of a place, unless rounding could change that or, near a pole, its angle. */
function clearance(scope: Rounding, shape: Scan, peaks: number): (place: Vector) => number | undefined {
  const { nside, turns = 1 } = shape;
  // South and east turn quickly near a pole. With many peaks, some must be allowed nearer.
  const poleMargin = shape.polarized === true || shape.bilinear ? Math.min(0.05, peaks ** -0.5) : 0;
  const rounding = scope.rounding(1);
  return (place) => {
    const { pixel, margin } = locate(nside, place);
    const sine = Math.sqrt(place[0] ** 2 + place[1] ** 2);
    // An angle is rounded in proportion to its size, and a colatitude taken from its cosine by 1 / sin(theta).
    const radians = Math.max(LEAST_MARGIN, rounding * (2 * Math.PI * turns + 1 / Math.max(sine, 1 / nside)));
    return margin <= 2 * nside * radians || sine < poleMargin ? undefined : pixel;
  };
}

/** The three angles move at rates with no common period. A pixel is about `1 / nside` wide. */
function glide({ nside, pace = 4, turns }: Scan, start: number, time: number): Attitude {
  const path = time / (nside * pace);
  const [phi, psi] = [start + 0.8 * path, start + 0.31 * path].map((angle) => (turns ? angle : angle % (2 * Math.PI)));
  return [Math.PI / 2 + 1.3 * Math.sin(start + 0.47 * path), phi, psi];
}

/** The share of a `poles` scan that goes to the first few rings of either cap. */
const POLAR_SHARE = 0.02;

function drawAttitude({ scan, nside }: Scan, random: Random, boresight?: Vector): Attitude {
  const psi = 2 * Math.PI * random.uniform();
  if (boresight) {
    const [x, y, z] = boresight;
    return [Math.acos(z), Math.PI + Math.atan2(-y, -x), psi];
  }
  const [z, phi] = [2 * random.uniform() - 1, 2 * Math.PI * random.uniform()];
  if (scan !== 'poles' || random.uniform() > POLAR_SHARE) return [Math.acos(z), phi, psi];
  return [(Math.PI + (3 * z) / nside) % Math.PI, phi, psi];
}

/**
 * The pointing with one unflagged sample moved east, until its first peak is just short of a pixel's edge (`side` -1)
 * or just past it (1). It comes as near as rounding allows.
 */
export function besideEdge(scope: Rounding, observation: Observation, side: -1 | 1): Float64Array {
  const { nside, pointing, noise } = observation;
  const directions = beamsOf(observation).flat(2).map(directionOf);
  const samples = pointing.length / 3;
  const t = noise.weights?.subarray(0, samples >> 1).findLastIndex((weight) => weight > 0) ?? samples >> 1;
  const [theta, start, psi] = attitudeAt(pointing, t);
  const pixelAt = (phi: number): number => locate(nside, toSky(directions[0], [theta, phi, psi])).pixel;
  let [inside, step] = [start, 0.05];
  while (step > LEAST_MARGIN / 10) {
    if (pixelAt(inside + step) === pixelAt(start)) inside += step;
    else step /= 2;
  }
  const clearPixel = clearance(scope, { nside, samples, polarized: true }, directions.length);
  for (let distance = LEAST_MARGIN; distance < 0.1; distance *= 2) {
    const moved: Attitude = [theta, inside + side * distance, psi];
    if (directions.every((direction) => clearPixel(toSky(direction, moved)) !== undefined))
      return pointing.with(3 * t + 1, moved[1]);
  }
  return pointing;
}
