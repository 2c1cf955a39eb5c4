import { expect, test } from 'vitest';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { pixelToAngles } from '../sphere/healpix.js';
import { dot, range } from '../vectors.js';
import { fastEngine } from './engine.js';

test('one step bins a pixel that is barely determined, and gives the least norm in one that is not', async () => {
  // Pixel 1 has a condition number of 1e8, and pixel 2 one angle.
  const angles = [
    [0, 1, 2],
    [0.3, 0.31, 0.32],
    [0.7, 0.7, 0.7],
  ];
  const sky = [5, 2, -3];
  const rowOf = (psi) => [1, Math.cos(2 * psi), Math.sin(2 * psi)];
  const observation = {
    nside: 1,
    beam: [[{ x: 0, y: 0, weight: 1 }]],
    pointing: Float64Array.from(angles.flatMap((own, p) => own.flatMap((psi) => [...pixelToAngles(1, p), psi]))),
    polarizationAngles: new Float64Array(9),
    noise: { sigma: 1 },
  };
  const tod = Float64Array.from(angles.flat(), (psi) => dot(rowOf(psi), sky));
  const [{ maps }] = await withMapmaker(fastEngine({ preconditioner: 'blocks' }), observation, async (mapmaker) =>
    mapmaker.solve([await mapmaker.project(tod)], { tolerance: 1e-6, maxIterations: 1 }),
  );
  const least = rowOf(0.7).map((value) => (value * tod[8]) / 2);
  expect(range(3).map((p) => range(3).map((s) => maps[12 * s + p]))).toEqual(
    [sky, sky, least].map((values) => values.map((value) => expect.closeTo(value, 5))),
  );
});
