// Slips of the pointing as a whole: its frame, its precision and its timing.
import { beamsOf } from '../../../engine/instrument/observation.js';
import type { Pointing } from '../../../engine/instrument/scans.js';
import { rotatePointing } from '../../../engine/sphere/frames.js';
import { weightsOf, withObservation, withWeights, type Labeled } from './rows.js';
import type { Slip } from './slips.js';

const FRAMES = ['galactic', 'equatorial', 'ecliptic'] as const;

/** Maps that were rotated after they were made are interpolated, and no slip makes them pass. */
export function pointingSlips(data: Labeled): Slip[] {
  const { observation } = data;
  const slip = (id: string, message: string, change: (pointing: Pointing) => Pointing, spoilsFit = false): Slip => ({
    id,
    message,
    spoilsFit,
    data: (given) => withObservation(given, { pointing: change(given.observation.pointing) }),
  });
  const psiMatters =
    observation.polarizationAngles ??
    beamsOf(observation)
      .flat(2)
      .some(({ x, y }) => x || y);
  const ofFrames = FRAMES.flatMap((from) =>
    FRAMES.filter((to) => to !== from).flatMap((to) => {
      const frame = `The maps are in another frame than the pointing: ${to}, if the pointing is ${from}.`;
      const left = `Theta and phi were rotated from ${from} to ${to}, but psi was left as it was.`;
      const [there, back] = [
        (own: Pointing) => rotatePointing(own, from, to),
        (own: Pointing) => rotatePointing(own, to, from),
      ];
      // The pointing that polymap has may be that from before the rotation, that from after it, or the faulty one.
      const ofPsi = [
        slip('psi-not-rotated', left, (own) => withPsi(there(own), own)),
        slip('psi-not-rotated', left, (own) => withPsi(own, back(own))),
        slip('psi-not-rotated', left, (own) => there(withPsi(back(own), own)), true),
      ];
      return [slip(`frame-${from}-as-${to}`, frame, there), ...(psiMatters ? ofPsi : [])];
    }),
  );
  const rounding = 'The pointing was stored in float32, which moves some samples to the next pixel.';
  return [...ofFrames, slip('pointing-float32', rounding, (own) => own.map(Math.fround), true), ...shifts(data)];
}

function withPsi(pointing: Pointing, other: Pointing): Pointing {
  return pointing.map((angle, i) => (i % 3 === 2 ? other[i] : angle));
}

/** What became of the sample that has no partner: it took the one from the other end, kept its own, or was left out. */
const ENDS = ['wrapped', 'repeated', 'dropped'] as const;
type End = (typeof ENDS)[number];

function shifts({ observation: { noise, polarizationAngles, baselines } }: Labeled): Slip[] {
  // Moving the data one way is moving the pointing the other, unless something else stays behind.
  const movers = (noise.weights ?? polarizationAngles ?? baselines) ? [movePointing, moveData] : [movePointing];
  return [1, -1].flatMap((late) =>
    movers.flatMap((move) =>
      ENDS.map((end) => ({
        id: late > 0 ? 'pointing-late' : 'pointing-early',
        message: `The data and the pointing are one sample apart: value t goes with row t ${late > 0 ? '-' : '+'} 1 of the pointing.`,
        spoilsFit: true,
        data: (data: Labeled) => move(data, late, end),
      })),
    ),
  );
}

function movePointing(data: Labeled, late: number, end: End): Labeled {
  const { pointing } = data.observation;
  const from = partners(data, -late, end);
  const moved = pointing.map((_, i) => pointing[3 * from(Math.floor(i / 3)) + (i % 3)]);
  return withoutEnds(withObservation(data, { pointing: moved }), -late, end);
}

function moveData(data: Labeled, late: number, end: End): Labeled {
  const from = partners(data, late, end);
  return withoutEnds({ ...data, tod: data.tod.map((_, row) => data.tod[from(row)]) }, late, end);
}

/** For each row, the one `step` further on in the same stretch of one detector's data. */
function partners({ detector }: Labeled, step: number, end: End): (row: number) => number {
  return (row) => {
    if (detector[row + step] === detector[row]) return row + step;
    let other = row;
    while (end === 'wrapped' && detector[other - step] === detector[row]) other -= step;
    return other;
  };
}

function withoutEnds(data: Labeled, step: number, end: End): Labeled {
  const { detector } = data;
  if (end !== 'dropped') return data;
  return withWeights(
    data,
    weightsOf(data).map((weight, row) => (detector[row + step] === detector[row] ? weight : 0)),
  );
}
