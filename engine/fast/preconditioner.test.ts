// A wrong preconditioner still gives the right maps, only later. So each part is held to a count of iterations.
import { expect, test } from 'vitest';
import { dimensionsOf } from '../instrument/observation.js';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { pixelToVector } from '../sphere/healpix.js';
import { fastEngine } from './engine.js';
import { paperLike } from './engine.testkit.js';

const half = paperLike({ bins: 3, radius: Math.PI / 2 });
const onAxis = [{ x: 0, y: 0, weight: 1 }];
const rough = (bin, pixel) => Math.sin(1e3 * (1 + bin) * pixel ** 2);

/** How many iterations two threads take to find a sky from its data. */
function iterations(preconditioner, observation, skyAt, tolerance) {
  const { columns, pixels } = dimensionsOf(observation);
  const sky = new Float64Array(columns).map((_, i) => skyAt(Math.floor(i / pixels), i % pixels));
  return withMapmaker(fastEngine({ preconditioner, threads: 2 }), observation, async (m) => {
    const [solution] = await m.solve(await m.precision([sky]), { tolerance, maxIterations: 150 });
    return solution.iterations;
  });
}

test('the gray start finds a uniform sky in one step', async () => {
  expect(await iterations('blocks', half, () => 1, 1e-8)).toBe(1);
});

test('and, where no sample joins two pixels, any gray sky in two', async () => {
  const gray = (_, pixel) => rough(0, pixel);
  expect(await iterations('blocks', { ...half, beam: [onAxis, onAxis] }, gray, 1e-8)).toBe(2);
});

test("with one peak the blocks, summed over the threads, are the matrix's inverse", async () => {
  expect(await iterations('blocks', { ...half, beam: [onAxis] }, rough, 1e-5)).toBe(1);
});

test('the coarse space finds a smooth color, for which the blocks alone take 50 iterations', async () => {
  const smooth = (bin, pixel) => (bin - 1) * pixelToVector(half.nside, pixel)[0];
  expect(await iterations('blocks', half, smooth, 1e-3)).toBeLessThan(33);
});

test('the harmonic preconditioner finds a rough full sky', async () => {
  expect(await iterations('harmonic', paperLike({ bins: 6 }), rough, 1e-6)).toBeLessThan(70);
});

const deep = paperLike({ kind: 'interferometer-2d', bins: 3, perCell: 8 });

test('the blocks, kept off the smooth gray sky, find a rough one for which they would take 42 iterations', async () => {
  expect(await iterations('blocks', deep, rough, 1e-6)).toBeLessThan(35);
});

test('the coarse space finds Q and U, for which a real matrix takes 115 iterations', async () => {
  const polarizationAngles = new Float64Array(deep.pointing.length / 3).map((_, t) => t);
  expect(await iterations('blocks', { ...deep, polarizationAngles }, rough, 1e-6)).toBeLessThan(67);
});

test('and an offset under 1/f noise, for which a matrix of white noise takes 81', async () => {
  const drifting = { ...deep, noise: { sigma: 1, correlation: { knee: 0.1, slope: 2 } } };
  expect(await iterations('blocks', drifting, (bin, pixel) => 1 + rough(bin, pixel), 1e-9)).toBeLessThan(65);
});
