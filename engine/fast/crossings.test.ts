import { describe, expect, test } from 'vitest';
import { dimensionsOf } from '../instrument/observation.js';
import { patternBeam } from '../instrument/patterns.js';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { referenceEngine } from '../mapmaking/reference.js';
import { randomStream } from '../random.js';
import { norm, range } from '../vectors.js';
import { suitsCrossings } from './crossings.js';
import { fastEngine } from './engine.js';
import { paperLike, relativeError, ROUNDING, withEverything } from './engine.testkit.js';

/** The band is so narrow that the peaks move a fraction of a pixel from bin to bin. */
function drifting({ kind = 'interferometer-2d', nside = 4, bins = 5, ...scan } = {}) {
  const band = { min: 0.3, max: 0.3 + (0.075 * (bins - 1)) / nside, bins };
  const beam = patternBeam({ kind, envelope: 1.32, cutoff: 1e-3 }, band, nside);
  return { ...paperLike({ kind, nside, bins, ...scan }), beam };
}

const base = drifting();
const observations = {
  'the full sky': base,
  'a patch with unseen cells': drifting({ kind: 'interferometer-1d', nside: 8, radius: 0.2, perCell: 0.02 }),
  'more pixels than 16 bits can number': drifting({ nside: 74, bins: 2, perCell: 0.001 }),
  'two detectors and flags': {
    ...base,
    otherBeams: [base.beam.map((peaks) => peaks.slice(5, 21).map((peak) => ({ ...peak, x: peak.x + 0.1 })))],
    noise: { sigma: 2, weights: withEverything(base).noise.weights },
  },
};

describe.each([{ threads: 1 }, { threads: 3 }, { threads: 2, memoryBudget: 0 }])('with %o', (options) => {
  test.each(Object.entries(observations))(
    '16 and 13 right sides equal the reference for %s',
    async (_, observation) => {
      expect(suitsCrossings(observation)).toBe(true);
      const hits = await withMapmaker(referenceEngine, observation, (m) => m.hits());
      const signals = range(29).map((i) => randomStream(i).normals(dimensionsOf(observation).columns));
      const expected = await withMapmaker(referenceEngine, observation, (m) => m.precision(signals));
      const marked = signals.map((signal) => signal.map((value, cell) => (hits[cell] > 0 ? value : -1.6375e30)));
      const actual = await withMapmaker(fastEngine(options), observation, (m) => m.precision(marked));
      expect(actual).toHaveLength(29);
      actual.forEach((product, i) => {
        expect(relativeError(product, expected[i])).toBeLessThan(ROUNDING);
        expect(norm(product.filter((_, cell) => hits[cell] === 0))).toBe(0);
      });
    },
  );
});

test.each([
  ['weights that differ between bins', base.beam.with(2, base.beam[2].with(0, { ...base.beam[2][0], weight: 1 }))],
  ['a bin with fewer peaks', base.beam.with(4, base.beam[4].slice(0, -1))],
  ['long steps', [base.beam[0], base.beam[4]]],
  ['one bin', base.beam.slice(0, 1)],
])('a beam with %s takes the plain pass', (_, beam) => {
  expect(suitsCrossings({ ...base, beam })).toBe(false);
  expect(suitsCrossings({ ...base, otherBeams: [beam] })).toBe(false);
});
