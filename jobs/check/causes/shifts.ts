// Data and pointing that are one sample apart.
import type { Reading } from './readings.js';
import { weightsOf, withObservation, withWeights, type Labeled } from './rows.js';

/** What became of the sample that has no partner: it took the one from the other end, kept its own, or was left out. */
const ENDS = ['wrapped', 'repeated', 'dropped'] as const;
type End = (typeof ENDS)[number];

export function shifts({ observation: { noise, polarizationAngles } }: Labeled): Reading[] {
  // Moving the data one way is moving the pointing the other, unless something else stays behind.
  const movers = noise.weights || polarizationAngles ? [movePointing, moveData] : [movePointing];
  return [1, -1].flatMap((late) =>
    movers.flatMap((move) =>
      ENDS.map((end) => ({
        id: late > 0 ? 'pointing-late' : 'pointing-early',
        message: `The data and the pointing are one sample apart: value t goes with row t ${late > 0 ? '-' : '+'} 1 of the pointing.`,
        changes: 'place' as const,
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
