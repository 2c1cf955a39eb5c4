// Other ways in which the data or the maps may have been read.
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { rotatePointing } from '../../../engine/sphere/frames.js';
import { hasNestedOrder } from '../../../engine/sphere/nested.js';
import { sum } from '../../../engine/vectors.js';
import {
  POLARIZATION_SLIPS,
  slipObservation,
  SLIPS,
  slipSignal,
  slipStokes,
} from '../../../properties/diagnosis/slips.js';
import { weightsOf, withObservation, withWeights, type Labeled } from './rows.js';
import { shifts } from './shifts.js';

export interface Cause {
  /** Public: it is the `id` of a finding. */
  readonly id: string;
  readonly message: string;
}

/** Several readings may share an id, where a slip can be made in more than one way. */
export interface Reading extends Cause {
  /** The data as the map-maker took them. */
  readonly data?: (data: Labeled) => Labeled;
  /** The maps as they should have been written. */
  readonly maps?: (maps: Float64Array) => Float64Array;
  /** `place` moves samples to other pixels; `angle` and `weight` leave them where they are. */
  readonly changes?: 'place' | 'angle' | 'weight';
}

/** Those that could make a difference to these data. */
export function readingsOf(data: Labeled): Reading[] {
  const { nside, stokes, bins } = { ...data.observation, ...dimensionsOf(data.observation) };
  const slips = [...(stokes === 3 ? POLARIZATION_SLIPS : []), ...SLIPS];
  const shared = slips.flatMap((slip): Reading[] => {
    const { id, message } = slip;
    if ((id === 'nested' && !hasNestedOrder(nside)) || (id === 'transposed' && stokes * bins === 1)) return [];
    if (slip.order) return [{ id, message, maps: (maps) => slipSignal(slip, 'undo', nside, maps) }];
    if (slip.stokes) return [{ id, message, maps: (maps) => slipStokes(slip, 'undo', maps) }];
    const misread = (given: Labeled): Labeled => ({
      ...given,
      observation: slipObservation(slip, 'commit', given.observation),
    });
    if (!slip.angle) return [{ id, message, data: misread, changes: 'place' }];
    return data.observation.polarizationAngles?.some(Boolean) ? [{ id, message, data: misread, changes: 'angle' }] : [];
  });
  return [
    ...shared,
    ...(stokes === 3 ? angleReadings(data) : []),
    ...shifts(data),
    ...FRAME_READINGS,
    ...weightReadings(data),
  ];
}

const FRAMES = ['galactic', 'equatorial', 'ecliptic'] as const;

/** Maps that were made of rotated pointing. Those that were rotated afterwards are interpolated, and never pass. */
const FRAME_READINGS = FRAMES.flatMap((from) =>
  FRAMES.filter((to) => to !== from).map((to): Reading => ({
    id: `frame-${from}-as-${to}`,
    message: `The maps are in another frame than the pointing: ${to}, if the pointing is ${from}.`,
    changes: 'place',
    data: (data) => withObservation(data, { pointing: rotatePointing(data.observation.pointing, from, to) }),
  })),
);

/** A detector at angle `a` behind a plate at angle `h` measures `2 h - a`. */
function angleReadings({ hasPlate, ownAngle }: Labeled): Reading[] {
  const reading = (id: string, fault: string, angle: (h: number, a: number) => number): Reading => ({
    id,
    message: `${fault}; a detector at angle a ${hasPlate ? 'behind a plate at angle h measures 2 h - a' : 'measures psi + a'}.`,
    changes: 'angle',
    data(data) {
      const { ownAngle: own, observation } = data;
      return withObservation(data, {
        polarizationAngles: observation.polarizationAngles?.map((total, row) =>
          angle((total + own[row]) / 2, own[row]),
        ),
      });
    },
  });
  const turned = ownAngle.some(Boolean);
  const ignored = 'The angles of the detectors were ignored';
  if (!hasPlate) return turned ? [reading('detector-angles-ignored', ignored, () => 0)] : [];
  const leftOut = 'The half-wave plate was left out';
  return [
    reading('plate-doubled', 'The angle of the half-wave plate is doubled once too often', (h, a) => 4 * h - a),
    reading('plate-halved', 'The angle of the half-wave plate is not doubled', (h, a) => h - a),
    reading('plate-negated', 'The half-wave plate turns the wrong way', (h, a) => -2 * h - a),
    reading('plate-ignored', leftOut, (_, a) => a),
    ...(turned
      ? [
          reading('plate-ignored', leftOut, (_, a) => -a),
          reading('detector-angles-ignored', ignored, (h) => 2 * h),
          reading('detector-angles-negated', 'The angles of the detectors have the wrong sign', (h, a) => 2 * h + a),
        ]
      : []),
  ];
}

function weightReadings(data: Labeled): Reading[] {
  const { weights, correlation, stretches } = data.observation.noise;
  const used = weights?.filter((weight) => weight > 0) ?? new Float64Array();
  const [flagged, unequal] = [used.length < (weights?.length ?? 0), used.some((weight) => weight !== used[0])];
  // Equal weights keep the mean, so that errors stay in the same units.
  const mean = sum(used) / used.length;
  const reading = (id: string, message: string, change: (given: Labeled) => Float64Array): Reading => ({
    id,
    message,
    changes: 'weight',
    data: (given) => withWeights(given, change(given)),
  });
  const white: Reading = {
    id: 'correlations-ignored',
    message: 'The noise was taken as white.',
    changes: 'weight',
    data: (given) => withObservation(given, { noise: { sigma: given.observation.noise.sigma, weights } }),
  };
  return [
    unequal &&
      reading('weights-ignored', 'The weights of the detectors or samples were ignored.', (given) =>
        weightsOf(given).map((weight) => weight && mean),
      ),
    flagged && reading('flags-ignored', 'Flagged samples were used.', unflagged),
    flagged &&
      unequal &&
      reading('weights-and-flags-ignored', 'Both the weights and the flags were ignored.', ({ tod }) =>
        tod.map(() => mean),
      ),
    (correlation ?? stretches) !== undefined && white,
  ].filter((entry) => entry !== false);
}

/** The weights, with each flagged sample given the mean weight of its detector, or of all where that has none. */
export function unflagged(data: Labeled): Float64Array {
  const weights = weightsOf(data);
  const [totals, counts] = [data.names.map(() => 0), data.names.map(() => 0)];
  weights.forEach((weight, row) => {
    totals[data.detector[row]] += weight;
    counts[data.detector[row]] += Math.sign(weight);
  });
  const means = totals.map((total, k) => (counts[k] ? total / counts[k] : sum(totals) / sum(counts)));
  return weights.map((weight, row) => weight || means[data.detector[row]]);
}
