import { describe, expect, test } from 'vitest';
import { fixedRuns } from '../instrument/baselines.js';
import { dimensionsOf } from '../instrument/observation.js';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { referenceEngine } from '../mapmaking/reference.js';
import { randomStream } from '../random.js';
import { pixelCount } from '../sphere/healpix.js';
import { range } from '../vectors.js';
import { fastEngine } from './engine.js';
import { paperLike, relativeError, ROUNDING, withEverything } from './engine.testkit.js';

const small = paperLike({ kind: 'interferometer-2d', nside: 3, bins: 3 });
const white = { ...withEverything(small), noise: { ...withEverything(small).noise, correlation: undefined } };
const observations = {
  'the 2-D interferometer': small,
  'the great circle on a patch': paperLike({ kind: 'great-circle', radius: 0.3, perCell: 0.1 }),
  'more pixels than 16 bits can number': paperLike({ nside: 80, bins: 2, perCell: 0.005 }),
  'detectors, polarization, flags and correlated noise': withEverything(small),
  'polarization and white noise on a patch': {
    ...withEverything(paperLike({ nside: 80, bins: 2, radius: 0.1, perCell: 0.002 })),
    noise: { sigma: 3 },
  },
  'correlated noise over a power of two samples': {
    ...small,
    pointing: small.pointing.slice(0, 3 * 256),
    noise: { sigma: 2, correlation: { knee: 0.1, slope: 2 } },
  },
  'efficiencies, an angle for each peak, and stretches of noise': {
    ...withEverything(small),
    beam: small.beam.map((peaks) => peaks.map((peak, k) => ({ ...peak, angle: k }))),
    polarizationEfficiencies: randomStream(3).normals(1296),
    noise: { sigma: 2, stretches: [{ length: 296 }, { length: 1000, correlation: { knee: 0.1, slope: 1 } }] },
  },
  'a bin without peaks': { ...small, beam: [small.beam[0], [], small.beam[2]] },
  'baselines, with a run of one sample': { ...small, baselines: { lengths: [1, ...fixedRuns(647, 50)] } },
  'polynomials on the runs of flagged, polarized detectors': {
    ...white,
    baselines: { lengths: fixedRuns(648, 6), order: 2, heldShare: 0.5 },
  },
  'baselines under correlated noise': { ...withEverything(small), baselines: { lengths: fixedRuns(648, 100) } },
  'bilinear pointing': { ...small, interpolation: 'bilinear' },
  'an interpolated gray map on a patch': {
    ...paperLike({ nside: 16, radius: 0.2, perCell: 0.02 }),
    interpolation: 'bilinear-gray',
  },
  'a mixing with polarization, an interpolated gray map and an outside map': {
    ...white,
    polarizationEfficiencies: randomStream(3).normals(1296),
    interpolation: 'bilinear-gray',
    mixing: range(3).map((f) => [1, f - 0.5]),
    outside: [
      {
        response: [1, 3],
        weights: randomStream(4)
          .normals(324)
          .map((value) => Math.max(0, value)),
      },
    ],
  },
};

describe.each([{ threads: 1 }, { threads: 3 }, { threads: 1, memoryBudget: 0 }, { threads: 2, memoryBudget: 10_000 }])(
  'with %o the operators equal the reference',
  (options) => {
    test.each(Object.entries(observations))('for %s', async (_, observation) => {
      const { rows, columns } = dimensionsOf(observation);
      const random = randomStream(1);
      const [data, signals] = [random.normals(rows), range(11).map(() => random.normals(columns))];
      const results = (engine) =>
        withMapmaker(engine, observation, async (m) => [
          await m.forward(signals[0]),
          await m.adjoint(data),
          await m.project(data),
          await m.tally('hits'),
          ...(await m.precision(signals)),
          ...(await m.precision(signals.slice(0, 2))),
          ...(await m.precision(signals.slice(0, 1))),
        ]);
      const [actual, expected] = [await results(fastEngine(options)), await results(referenceEngine)];
      expect(actual.map((vector) => vector.length)).toEqual(expected.map((vector) => vector.length));
      expected.forEach((vector, i) => expect(relativeError(actual[i], vector)).toBeLessThan(ROUNDING));
    });
  },
);

test.each([1, 2, 3, 12, 64, 700])(
  'every peak falls in the reference pixel at nside %i, even on an edge',
  async (nside) => {
    const thetas = [0, 1e-9, 1e-4, Math.acos(2 / 3), Math.PI / 3, Math.PI / 2, Math.acos(-2 / 3), Math.PI];
    const phis = range(25).map((i) => ((i - 8) * Math.PI) / 4);
    const edges = thetas.flatMap((theta) => phis.flatMap((phi) => [theta, phi, 0, theta, phi, -phi]));
    const anywhere = paperLike({ nside: 100, bins: 1, perCell: 0.5 }).pointing;
    const peaks = [0, Math.PI / 2, 0.3].map((x, k) => ({ x, y: 0, weight: 2 ** (-10 * k) }));
    const observation = {
      nside,
      beam: [peaks],
      pointing: Float64Array.from([...edges, ...anywhere]),
      noise: { sigma: 1 },
    };
    // Each peak writes the last digits of its pixel number into ten bits of its own, so the sums are exact.
    const signal = new Float64Array(pixelCount(nside)).map((_, pixel) => pixel % 1021);
    const forward = (engine) => withMapmaker(engine, observation, (m) => m.forward(signal));
    expect(relativeError(await forward(fastEngine()), await forward(referenceEngine))).toBe(0);
  },
);

test('polarization at the poles follows the reference', async () => {
  const pointing = Float64Array.from([0, 0, 0, 0, 2, 1, 0, -2, 0.5, Math.PI, 1, 0]);
  const observation = { ...small, pointing, polarizationAngles: Float64Array.of(0, 0.3, 1, 2) };
  const signal = randomStream(1).normals(dimensionsOf(observation).columns);
  const forward = (engine) => withMapmaker(engine, observation, (m) => m.forward(signal));
  expect(relativeError(await forward(fastEngine()), await forward(referenceEngine))).toBeLessThan(ROUNDING);
});

test('observations that are open together, or follow each other, do not share state', async () => {
  const [first, second] = Object.values(observations);
  const engine = fastEngine({ threads: 2 });
  const open = [await engine.prepare(first), await engine.prepare(second)];
  const hits = await Promise.all(open.map((m) => m.tally('hits')));
  await Promise.all(open.map((m) => m.close()));
  expect(await withMapmaker(engine, second, (m) => m.tally('hits'))).toEqual(hits[1]);
  expect(await withMapmaker(referenceEngine, first, (m) => m.tally('hits'))).toEqual(hits[0]);
  await expect(open[0].tally('hits')).rejects.toThrow('This mapmaker is closed');
});

test('bad options and lengths are refused', async () => {
  expect(() => fastEngine({ threads: 0 })).toThrow('threads is 0, but must be a whole number from 1 to 256');
  expect(() => fastEngine({ memoryBudget: NaN })).toThrow('memoryBudget is NaN');
  expect(() => fastEngine({ preconditioner: 'jacobi' })).toThrow('must be one of auto, none, blocks, harmonic');
  await withMapmaker(fastEngine(), small, async (m) => {
    await expect(m.forward(new Float64Array(5))).rejects.toThrow('The signal has 5 values, but needs 324');
    await expect(m.project(new Float64Array(5))).rejects.toThrow('The data has 5 values, but needs 648');
  });
  await expect(fastEngine().prepare({ ...small, pointing: Float64Array.of(1, NaN, 0) })).rejects.toThrow('angle NaN');
  await expect(fastEngine().prepare({ ...small, nside: 2 ** 16 })).rejects.toThrow('The fast engine needs about');
});
