// The usual slips of convention. The mutants commit them; the diagnosis undoes them to see whether that helps.
import type { Attitude } from '../../analytic/geometry.js';
import type { Beam, Peak } from '../../engine/instrument/beam.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { hasNestedOrder, nestedToRing, ringToNested } from '../../engine/sphere/nested.js';
import { range } from '../../engine/vectors.js';
import { withComponentsMoved } from './quaternion-order.js';

/** A change, and the change that undoes it. */
interface Reversible<T> {
  readonly commit: (value: T) => T;
  readonly undo: (value: T) => T;
}

export type Direction = keyof Reversible<unknown>;

export interface Slip {
  /** Public: it is the `id` of a finding. */
  readonly id: string;
  /** What is done wrong, and what is right. */
  readonly message: string;
  /** How a row of the pointing is misread. */
  readonly attitude?: Reversible<Attitude>;
  /** How the beam is misread. Doing so twice undoes it. */
  readonly beam?: (beam: Beam) => Beam;
  /** For each place in a misordered signal, the right place of its value; nothing where the slip has no meaning. */
  readonly order?: (nside: number, maps: number) => number[] | undefined;
  /** How a pixel given alone is numbered. */
  readonly pixel?: (nside: number) => Reversible<number>;
  /** Whether `attitude` also concerns a direction given alone, which has no psi. */
  readonly pixelizes?: boolean;
  /** What becomes of Q and U in the maps: a symmetric matrix. */
  readonly stokes?: Reversible<readonly [q: number, u: number]>;
  /** How a sample's polarization angle is misread. */
  readonly angle?: Reversible<number>;
}

export const SLIPS: readonly Slip[] = [
  {
    id: 'nested',
    message: 'Pixels are in NESTED order; they must be in RING order.',
    pixel: (nside) => ({ commit: (p) => ringToNested(nside, p), undo: (p) => nestedToRing(nside, p) }),
    order(nside, maps) {
      if (!hasNestedOrder(nside)) return undefined;
      const pixels = 12 * nside ** 2;
      return range(maps * pixels).map((i) => i - (i % pixels) + nestedToRing(nside, i % pixels));
    },
  },
  {
    id: 'transposed',
    message: 'The signal is pixel-major, (Np, Nf); it must be bin-major, (Nf, Np).',
    order: (nside, maps) =>
      range(maps * 12 * nside ** 2).map((i) => (i % maps) * 12 * nside ** 2 + Math.floor(i / maps)),
  },
  {
    id: 'bins-reversed',
    message: 'The wavelength bins are in reverse order; bin 0 must be the one at band.min.',
    beam: (beam) => beam.toReversed(),
  },
  {
    id: 'psi-sign',
    message: 'psi has the wrong sign; the rotation from beam to sky must be Rz(phi) Ry(theta) Rz(+psi).',
    attitude: involution(([theta, phi, psi]) => [theta, phi, -psi]),
  },
  ...[90, 180, -90].map(psiOffset),
  {
    id: 'psi-sign-and-offset',
    message:
      'psi is taken as pi - psi, an angle from north the other way round; at psi = 0 the beam’s +x must point south.',
    attitude: involution(([theta, phi, psi]) => [theta, phi, Math.PI - psi]),
  },
  {
    id: 'inverse-rotation',
    message:
      'The rotation is inverted; Rz(phi) Ry(theta) Rz(psi) must take the beam to the sky, unlike the paper’s R_t.',
    attitude: involution(([theta, phi, psi]) => [theta, Math.PI - psi, Math.PI - phi]),
  },
  {
    id: 'theta-phi-swapped',
    message: 'theta and phi are swapped; a row of the pointing is (theta, phi, psi).',
    attitude: involution(([theta, phi, psi]) => [phi, theta, psi]),
    pixelizes: true,
  },
  {
    id: 'phi-psi-swapped',
    message: 'phi and psi are swapped; psi acts first, in Rz(phi) Ry(theta) Rz(psi).',
    attitude: involution(([theta, phi, psi]) => [theta, psi, phi]),
  },
  {
    id: 'latitude',
    message: 'theta is taken as a latitude; it is the colatitude, 0 at the north pole.',
    attitude: involution(([theta, phi, psi]) => [Math.PI / 2 - theta, phi, psi]),
    pixelizes: true,
  },
  {
    id: 'beam-axes-swapped',
    message: 'The x and y of a peak are swapped; its azimuth must be atan2(y, x).',
    beam: eachPeak(({ x, y, weight }) => ({ x: y, y: x, weight })),
  },
  {
    id: 'beam-mirrored',
    message: 'The y of a peak has the wrong sign; the beam frame is right-handed about the boresight.',
    beam: eachPeak((peak) => ({ ...peak, y: -peak.y })),
  },
  quaternionOrder('xyzw', 'wxyz', 1),
  quaternionOrder('wxyz', 'xyzw', -1),
];

/** These show only in polarized data. */
export const POLARIZATION_SLIPS: readonly Slip[] = [
  {
    id: 'u-sign',
    message:
      'U has the wrong sign, as in the IAU’s convention; it must have that of HEALPix (COSMO), with angles from south toward east.',
    stokes: involution(([q, u]) => [q, -u]),
  },
  {
    id: 'q-sign',
    message:
      'Q has the wrong sign, as if angles ran from east toward south; a detector along the meridian reads I + Q.',
    stokes: involution(([q, u]) => [-q, u]),
  },
  {
    id: 'q-u-swapped',
    message: 'Q and U are swapped; Q goes with cos(2 gamma), U with sin(2 gamma), and the order is I, Q, U.',
    stokes: involution(([q, u]) => [u, q]),
  },
  {
    id: 'q-u-negated',
    message:
      'Q and U both have the wrong sign, so the polarization angle is off by 90 degrees; it is 0 along the beam’s +x.',
    stokes: involution(([q, u]) => [-q, -u]),
  },
  polarizationFactor('doubled', 2),
  polarizationFactor('halved', 1 / 2),
  {
    id: 'angle-sign',
    message: 'The polarization angle of a sample has the wrong sign; it runs from the beam’s +x toward +y.',
    angle: involution((angle) => -angle),
  },
  {
    id: 'angle-doubled',
    message: 'The polarization angle of a sample is doubled once too often; gamma is psi plus that angle.',
    angle: { commit: (angle) => 2 * angle, undo: (angle) => angle / 2 },
  },
];

/** The observation as the slip misreads it, or as it must be given for the misreading to come out right. */
export function slipObservation(slip: Slip, direction: Direction, observation: Observation): Observation {
  const { attitude, angle, beam = (same: Beam): Beam => same } = slip;
  const { otherBeams, polarizationAngles } = observation;
  const pointing = attitude ? observation.pointing.slice() : observation.pointing;
  for (let i = 0; attitude && i < pointing.length; i += 3) {
    pointing.set(attitude[direction]([pointing[i], pointing[i + 1], pointing[i + 2]]), i);
  }
  return {
    ...observation,
    pointing,
    beam: beam(observation.beam),
    otherBeams: otherBeams?.map(beam),
    polarizationAngles: angle ? polarizationAngles?.map((value) => angle[direction](value)) : polarizationAngles,
  };
}

/** `commit` puts a signal in the slip's order, and `undo` takes it back. */
export function slipSignal({ order }: Slip, direction: Direction, nside: number, signal: Float64Array): Float64Array {
  const places = order?.(nside, signal.length / (12 * nside ** 2));
  if (!places) return signal;
  if (direction === 'commit') return signal.map((_, i) => signal[places[i]]);
  const restored = new Float64Array(signal.length);
  places.forEach((place, i) => (restored[place] = signal[i]));
  return restored;
}

/** The same for Q and U, in a signal that holds I, Q and U. */
export function slipStokes({ stokes }: Slip, direction: Direction, signal: Float64Array): Float64Array {
  if (!stokes) return signal;
  const [changed, cells] = [signal.slice(), signal.length / 3];
  for (let i = cells; i < 2 * cells; i++) {
    [changed[i], changed[i + cells]] = stokes[direction]([signal[i], signal[i + cells]]);
  }
  return changed;
}

export function eachPeak(change: (peak: Peak) => Peak): (beam: Beam) => Beam {
  return (beam) => beam.map((peaks) => peaks.map(change));
}

function involution<T>(change: (value: T) => T): Reversible<T> {
  return { commit: change, undo: change };
}

function psiOffset(degrees: number): Slip {
  const by =
    (sign: number) =>
    ([theta, phi, psi]: Attitude): Attitude => [theta, phi, psi + (sign * degrees * Math.PI) / 180];
  return {
    id: `psi-offset-${degrees < 0 ? 270 : degrees}`,
    message: `psi is off by ${degrees} degrees; at psi = 0 the beam’s +x must point south.`,
    attitude: { commit: by(1), undo: by(-1) },
  };
}

function quaternionOrder(stored: string, read: string, places: number): Slip {
  return {
    id: `quaternion-${stored}-as-${read}`,
    message: `Quaternions in the order ${stored} are read as ${read}; the scalar part is w.`,
    attitude: {
      commit: (attitude) => withComponentsMoved(attitude, places),
      undo: (attitude) => withComponentsMoved(attitude, -places),
    },
  };
}

function polarizationFactor(word: string, factor: number): Slip {
  return {
    id: `polarization-${word}`,
    message: `Q and U are ${word} in the maps; a peak reads I + Q cos(2 gamma) + U sin(2 gamma), with no factor of 2.`,
    stokes: { commit: ([q, u]) => [q * factor, u * factor], undo: ([q, u]) => [q / factor, u / factor] },
  };
}
