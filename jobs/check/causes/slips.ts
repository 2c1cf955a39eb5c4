// The slips that `check` looks for: other ways in which the data or the maps may have been read.
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { hasNestedOrder } from '../../../engine/sphere/nested.js';
import { concatenate, split, sum } from '../../../engine/vectors.js';
import {
  POLARIZATION_SLIPS,
  slipObservation,
  SLIPS,
  slipSignal,
  slipStokes,
  type Slip as Convention,
} from '../../../properties/diagnosis/slips.js';
import type { Units } from '../assess.js';
import type { CheckResult } from '../result.js';
import { pointingSlips } from './pointing.js';
import { timesOf, unflagged, weightedAsWhite, weightsOf, withObservation, withWeights, type Labeled } from './rows.js';

/** How to change the data or the maps so that they agree. Slips that can be made in several ways share an id. */
export interface Slip {
  /** Public: it is the `id` of a finding. */
  readonly id: string;
  readonly message: string;
  /** The data as the map-maker took them. */
  readonly data?: (data: Labeled) => Labeled;
  /** The maps as they should have been written. */
  readonly maps?: (maps: Float64Array) => Float64Array;
  /** Data that polymap was given with this slip fit no maps. */
  readonly spoilsFit?: boolean;
  /** The maps are those of another model, whose noise is not that of ours. */
  readonly remodels?: boolean;
  /** What else the result is to say of maps with this slip. */
  readonly more?: () => Promise<Partial<CheckResult>>;
  /** It has a number that was fitted to the maps or the data. */
  readonly fitted?: boolean;
  /** That number, which is 0 for no slip, if trials are to improve on it. */
  readonly resize?: { readonly size: number; readonly to: (size: number) => Slip };
}

function conventions(data: Labeled): readonly Convention[] {
  return [...(data.observation.polarizationAngles ? POLARIZATION_SLIPS : []), ...SLIPS];
}

/** Slips in writing the maps down. */
export function layoutSlips(data: Labeled, { names, toSolver, toUser }: Units): Slip[] {
  const { nside, stokes, bins } = { ...data.observation, ...dimensionsOf(data.observation) };
  const reversed = (maps: Float64Array): Float64Array =>
    concatenate(split(maps, stokes).flatMap((part) => split(part, bins).reverse()));
  return conventions(data).flatMap((slip): Slip[] => {
    const undone = (undo: (maps: Float64Array) => Float64Array, message = slip.message): Slip[] => [
      { id: slip.id, message, maps: (maps) => toSolver(undo(toUser(maps))) },
    ];
    if (slip.id === REVERSED && bins > 1)
      return undone(reversed, names && `The maps are in reverse order; it must be ${names.join(', ')}.`);
    if ((slip.id === 'nested' && !hasNestedOrder(nside)) || (slip.id === 'transposed' && stokes * bins === 1))
      return [];
    if (slip.order) return undone((maps) => slipSignal(slip, 'undo', nside, maps));
    return slip.stokes ? undone((maps) => slipStokes(slip, 'undo', maps)) : [];
  });
}

/** Bins in reverse order fit any data as well as the right ones do, and only reorder the maps. */
const REVERSED = 'bins-reversed';

/** Slips in where the detectors look, and at which angle. */
export function geometrySlips(data: Labeled): Slip[] {
  const { polarizationAngles } = data.observation;
  const shared = conventions(data)
    .filter(
      ({ id, attitude, beam, angle }) =>
        id !== REVERSED && (attitude ?? beam ?? (angle && polarizationAngles?.some(Boolean))),
    )
    .map((slip): Slip => ({
      id: slip.id,
      message: slip.message,
      data: (given) => ({ ...given, observation: slipObservation(slip, 'commit', given.observation) }),
      spoilsFit: true,
    }));
  return [...shared, ...(polarizationAngles ? angleSlips(data) : []), ...pointingSlips(data)];
}

/** A detector at angle `a` behind a plate at angle `h` measures `2 h - a`. */
function angleSlips({ hasPlate, ownAngle }: Labeled): Slip[] {
  const slip = (id: string, fault: string, angle: (h: number, a: number) => number): Slip => ({
    id,
    message: `${fault}; a detector at angle a ${hasPlate ? 'behind a plate at angle h measures 2 h - a' : 'measures psi + a'}.`,
    spoilsFit: true,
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
  if (!hasPlate) return turned ? [slip('detector-angles-ignored', ignored, () => 0)] : [];
  const leftOut = 'The half-wave plate was left out';
  return [
    slip('plate-doubled', 'The angle of the half-wave plate is doubled once too often', (h, a) => 4 * h - a),
    slip('plate-halved', 'The angle of the half-wave plate is not doubled', (h, a) => h - a),
    slip('plate-negated', 'The half-wave plate turns the wrong way', (h, a) => -2 * h - a),
    slip('plate-ignored', leftOut, (_, a) => a),
    ...(turned
      ? [
          slip('plate-ignored', leftOut, (_, a) => -a),
          slip('detector-angles-ignored', ignored, (h) => 2 * h),
          slip('detector-angles-negated', 'The angles of the detectors have the wrong sign', (h, a) => 2 * h + a),
        ]
      : []),
  ];
}

const PARTS: Record<string, (time: number, length: number) => boolean> = {
  'the first half': (time, length) => time < Math.floor(length / 2),
  'the second half': (time, length) => time >= Math.floor(length / 2),
  'the even samples': (time) => time % 2 === 0,
  'the odd samples': (time) => time % 2 === 1,
};

/** Slips in which data count, and how much. */
export function weightSlips(data: Labeled): Slip[] {
  const { weights, correlation, stretches } = data.observation.noise;
  const used = weights?.filter((weight) => weight > 0) ?? new Float64Array();
  const [flagged, unequal] = [used.length < (weights?.length ?? 0), used.some((weight) => weight !== used[0])];
  // Equal weights keep the mean, so that errors stay in the same units.
  const mean = sum(used) / used.length;
  const slip = (id: string, message: string, change: (given: Labeled) => Float64Array): Slip => ({
    id,
    message,
    data: (given) => withWeights(given, change(given)),
  });
  const white: Slip = {
    id: 'correlations-ignored',
    message: 'The noise was taken as white.',
    data: weightedAsWhite,
  };
  return [
    unequal &&
      slip('weights-ignored', 'The weights of the detectors or samples were ignored.', (given) =>
        weightsOf(given).map((weight) => weight && mean),
      ),
    flagged && slip('flags-ignored', 'Flagged samples were used.', unflagged),
    flagged &&
      unequal &&
      slip('weights-and-flags-ignored', 'Both the weights and the flags were ignored.', ({ tod }) =>
        tod.map(() => mean),
      ),
    (correlation ?? stretches) !== undefined && white,
    ...Object.entries(PARTS).map(([name, holds]) =>
      slip('part-of-data', `The maps were made from ${name} of each detector’s data alone.`, (given) => {
        const [all, { times, lengths }] = [weightsOf(given), timesOf(given)];
        return all.map((weight, row) => (holds(times[row], lengths[given.detector[row]]) ? weight : 0));
      }),
    ),
  ].filter((entry) => entry !== false);
}
