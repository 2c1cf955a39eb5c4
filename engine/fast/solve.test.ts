import { describe, expect, test } from 'vitest';
import { implementationOf } from '../engine-implementation.js';
import { dimensionsOf } from '../instrument/observation.js';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { referenceEngine } from '../mapmaking/reference.js';
import { randomStream } from '../random.js';
import { add, concatenate, dot, norm, range, split, sum } from '../vectors.js';
import { fastEngine } from './engine.js';
import { paperLike, relativeError, withEverything } from './engine.testkit.js';

const tight = { tolerance: 1e-11, maxIterations: 20_000 };
const small = paperLike({ nside: 3, bins: 3, perCell: 4 });

function rightSides(observation, count = 1) {
  return withMapmaker(referenceEngine, observation, (m) =>
    Promise.all(range(count).map((i) => m.project(randomStream(i).normals(dimensionsOf(observation).rows)))),
  );
}

function solve(engine, observation, sides, options) {
  return withMapmaker(engine, observation, (m) => m.solve(sides, options));
}

async function referenceResidual(observation, b, maps) {
  return relativeError((await withMapmaker(referenceEngine, observation, (m) => m.precision([maps])))[0], b);
}

describe.each(['none', 'blocks', 'harmonic'])('with the preconditioner %s', (preconditioner) => {
  const engine = fastEngine({ preconditioner, threads: 2 });

  test.each([
    ['the full sky', small, {}],
    ['bins of unequal gain', { ...small, beam: withEverything(small).otherBeams[0] }, {}],
    ['two detectors, flags and 1/f noise', { ...withEverything(small), polarizationAngles: undefined }, {}],
    ['two identical bins', { ...small, beam: [...small.beam, small.beam[0]] }, {}],
    ['a bin that sees nothing', { ...small, beam: [...small.beam, []] }, {}],
    ['a prior on a patch', paperLike({ nside: 4, bins: 2, radius: 0.2 }), { priorRms: 2 }],
  ])('the maps are the reference minimum-norm ones for %s', async (_, observation, prior) => {
    const b = await rightSides(observation);
    const [[actual], [expected]] = [
      await solve(engine, observation, b, { ...tight, ...prior }),
      await solve(referenceEngine, observation, b, { ...tight, ...prior }),
    ];
    expect(actual.stopReason).toBe('converged');
    // The condition numbers are below 1e5.
    expect(relativeError(actual.maps, expected.maps)).toBeLessThan(2e5 * tight.tolerance);
  });

  test('a batch gives what its right sides give alone, and the same in every run', async () => {
    const sides = [...(await rightSides(small, 10)), new Float64Array(dimensionsOf(small).columns)];
    const together = await solve(engine, small, sides, tight);
    expect(await solve(engine, small, sides, tight)).toEqual(together);
    expect(together[10]).toMatchObject({ iterations: 0, residual: 0, stopReason: 'converged' });
    for (const i of [0, 7, 9]) {
      const [alone] = await solve(engine, small, [sides[i]], tight);
      expect(relativeError(together[i].maps, alone.maps)).toBeLessThan(2e5 * tight.tolerance);
    }
  });

  test('an unreachable tolerance ends as stagnated, with good maps', async () => {
    const [b] = await rightSides(small);
    const [{ stopReason, maps }] = await solve(engine, small, [b], { ...tight, tolerance: 0 });
    expect(stopReason).toBe('stagnated');
    expect(await referenceResidual(small, b, maps)).toBeLessThan(1e-12);
  });

  test('a solve that is cut short says so, with its true residual and history', async () => {
    const [b] = await rightSides(small);
    const stop = new AbortController();
    const seen = [];
    const onIteration = (iteration, residual) => seen.push(residual) === 3 && stop.abort();
    const [cut] = await solve(engine, small, [b], { ...tight, onIteration, abort: stop.signal });
    const [capped] = await solve(engine, small, [b], { ...tight, maxIterations: 3 });
    expect(cut).toMatchObject({ stopReason: 'interrupted', history: [1, ...seen], iterations: 3, operatorCalls: 4 });
    expect(capped).toEqual({ ...cut, stopReason: 'max-iterations' });
    expect(cut.residual).toBeCloseTo(await referenceResidual(small, b, cut.maps), 12);
  });
});

test('a right side in unseen pixels is not reported as solved', async () => {
  const patch = paperLike({ nside: 4, bins: 1, radius: 0.1 });
  const [b] = await rightSides(patch);
  b[b.length - 1] = norm(b);
  const [plain] = await solve(fastEngine(), patch, [b], { ...tight, tolerance: 1e-6 });
  expect(plain.stopReason).toBe('stagnated');
  expect(plain.residual).toBeCloseTo(Math.SQRT1_2, 6);
  const [wiener] = await solve(fastEngine(), patch, [b], { ...tight, priorRms: 3 });
  expect(wiener.maps.at(-1)).toBeCloseTo(9 * b.at(-1), 6);
});

describe('by default', () => {
  const stop = { tolerance: 1e-6, maxIterations: 5000 };

  test.each([4, 8, 16])(
    'the full sky needs at most 70 iterations at nside %i, and has no null monopole',
    async (nside) => {
      const observation = paperLike({ nside, bins: nside === 4 ? 21 : 6 });
      const [b] = await rightSides(observation);
      const [{ maps, iterations }] = await solve(fastEngine(), observation, [b], stop);
      expect(iterations).toBeLessThanOrEqual(70);
      expect(await referenceResidual(observation, b, maps)).toBeLessThanOrEqual(stop.tolerance);
      const monopoles = split(maps, observation.beam.length).map(sum);
      expect(Math.max(...monopoles) - Math.min(...monopoles)).toBeLessThan(1e-11 * norm(maps));
    },
  );

  test.each([
    ['half the sky', paperLike({ nside: 12, bins: 4, radius: Math.PI / 2 }), 5],
    [
      'a polarized patch',
      { ...withEverything(paperLike({ nside: 32, bins: 2, radius: 0.3, perCell: 0.3 })), noise: { sigma: 1 } },
      3,
    ],
  ])('%s needs several times fewer iterations than the plain method', async (_, observation, factor) => {
    const [b] = await rightSides(observation);
    const rule = { ...stop, tolerance: 1e-3 };
    const [{ maps, iterations }] = await solve(fastEngine(), observation, [b], rule);
    expect(await referenceResidual(observation, b, maps)).toBeLessThanOrEqual(rule.tolerance);
    const limited = { ...rule, maxIterations: factor * iterations };
    const [plain] = await solve(fastEngine({ preconditioner: 'none' }), observation, [b], limited);
    expect(plain.stopReason).toBe('max-iterations');
    const hits = await withMapmaker(referenceEngine, observation, (m) => m.tally('hits'));
    expect(norm(maps.filter((_, i) => hits[i % hits.length] === 0))).toBe(0);
  });

  test.each(['interferometer-1d', 'interferometer-2d'])(
    'the noisy rim of half a sky does not spoil the rest, for the %s',
    async (kind) => {
      const observation = paperLike({ kind, nside: 12, bins: 5, radius: Math.PI / 2 });
      const { pixels, columns, rows } = dimensionsOf(observation);
      const sky = Float64Array.from(
        range(columns),
        (i) => 100 * Math.cos((7 * (i % pixels)) / pixels + Math.floor(i / pixels) / 5),
      );
      const b = await withMapmaker(referenceEngine, observation, async (m) =>
        m.project(add(await m.forward(sky), randomStream(3).normals(rows), 0.7)),
      );
      const [{ maps, stopReason }] = await solve(fastEngine(), observation, [b], { ...stop, tolerance: 1e-5 });
      expect(stopReason).toBe('converged');
      const north = (signal) =>
        concatenate(
          split(signal, 5)
            .map((map) => map.slice(0, pixels / 3))
            .map((map) =>
              add(
                map,
                map.map(() => 1),
                -sum(map) / map.length,
              ),
            ),
        );
      // The sky is a hundred times the noise of one sample.
      expect(relativeError(north(maps), north(sky))).toBeLessThan(0.1);
    },
  );

  test('the great circle, whose weak colors are nearly null, gets the plain iteration', async () => {
    const observation = paperLike({ kind: 'great-circle', bins: 6 });
    const [b, rule] = [await rightSides(observation), { ...stop, maxIterations: 5 }];
    const plain = await solve(fastEngine({ preconditioner: 'none' }), observation, b, rule);
    expect(await solve(fastEngine(), observation, b, rule)).toEqual(plain);
  });

  test.each([1, 1e-30, 1e30])(
    'a batch converges as one side does when sigma is %d, past single precision',
    async (sigma) => {
      const observation = { ...paperLike({ bins: 6 }), noise: { sigma } };
      const sides = await rightSides(observation, 4);
      const [alone] = await solve(fastEngine(), observation, sides.slice(0, 1), tight);
      const [first] = await solve(fastEngine(), observation, sides, tight);
      expect(await referenceResidual(observation, sides[0], first.maps)).toBeLessThanOrEqual(tight.tolerance);
      expect(first.iterations).toBeLessThan(1.1 * alone.iterations);
    },
  );

  test('fewer data than unknowns keep the minimum norm', async () => {
    const observation = paperLike({ nside: 12, bins: 4, perCell: 0.3 });
    const truth = await rightSides(observation);
    const b = await withMapmaker(referenceEngine, observation, (m) => m.precision(truth));
    const [{ maps }] = await solve(fastEngine(), observation, b, tight);
    expect(norm(add(maps, truth[0], -1)) / norm(truth[0])).toBeLessThan(2e5 * tight.tolerance);
  });
});

test('on half the sky the filter has the least norm, though the engine does not promise that of its solves', async () => {
  const observation = paperLike({ nside: 12, bins: 4, radius: Math.PI / 2 });
  const signal = randomStream(4).normals(dimensionsOf(observation).columns);
  const fast = implementationOf(fastEngine());
  const filtered = await fast.filter({ observation, signal, stop: { tolerance: 1e-2, maxIterations: 5000 } });
  expect(fast.minimumNorm).toBe(false);
  // Plain conjugate gradients from zero grows towards the projection, and is orthogonal to the null space.
  expect(norm(filtered) ** 2).toBeLessThanOrEqual(dot(filtered, signal));
  expect(norm(filtered)).toBeGreaterThan(0);
});

test('the harmonic preconditioner refuses polarization', async () => {
  const observation = withEverything(small);
  const attempt = solve(fastEngine({ preconditioner: 'harmonic' }), observation, await rightSides(observation), tight);
  await expect(attempt).rejects.toThrow('for intensity only');
});
