import { describe, expect, test } from 'vitest';
import { inverseOf, systemOf } from '../../analytic/oracle.js';
import { uniformScan } from '../instrument/scans.js';
import { randomStream } from '../random.js';
import { norm, subtract } from '../vectors.js';
import { plainSystem, solveAll } from './solver.js';

// Three bins on nside 1: two monopole colors make the system singular.
const observation = {
  nside: 1,
  beam: [0.3, 0.9, 1.4].map((x) => [
    { x: 0, y: 0, weight: 0.5 },
    { x, y: 0.2, weight: 0.5 },
  ]),
  pointing: uniformScan(200, Math.PI, randomStream(1, 'scan')),
  noise: { sigma: 1 },
};
const [dense, inverse] = [systemOf(observation), inverseOf(observation)];
const tod = randomStream(1, 'data').normals(200);
const b = dense.project(tod);
const trueResidual = (maps) => norm(subtract(b, dense.precision(maps))) / norm(b);

async function solve(stop, { matrix = dense.precision, rightSide = b, interruptAt = Infinity } = {}) {
  const signal = new AbortController();
  const onIteration = (iteration) => iteration >= interruptAt && signal.abort();
  const options = { maxIterations: 5000, ...stop, onIteration, abort: signal.signal };
  return (await solveAll(plainSystem(matrix), [rightSide], options))[0];
}

describe('conjugate gradients on a singular system', () => {
  test('converges to the minimum-norm solution, and reports the true residual', async () => {
    expect(inverse.rank).toBe(34);
    const { maps, residual, stopReason, history, iterations } = await solve({ tolerance: 1e-9 });
    expect([stopReason, history.length]).toEqual(['converged', iterations + 1]);
    expect(residual).toBe(trueResidual(maps));
    expect(norm(subtract(maps, inverse.solve(tod)))).toBeLessThan((1e-9 * norm(b)) / inverse.smallest);
  });

  test.each([0, 1e-30, 1e-17])('does not drift when asked for %d', async (tolerance) => {
    const { maps, stopReason, iterations } = await solve({ tolerance });
    expect(stopReason).toBe('stagnated');
    expect(iterations).toBeLessThan(10 * inverse.rank);
    const rounding = (100 * Number.EPSILON * inverse.largest) / inverse.smallest;
    expect(norm(subtract(maps, inverse.solve(tod))) / norm(maps)).toBeLessThan(rounding);
  });

  test('is not fooled by a running residual that has left the true one', async () => {
    const { stopReason, history, residual } = await solve(
      { tolerance: 1e-12 },
      { matrix: (x) => dense.precision(x.map(Math.fround)) },
    );
    expect(stopReason).toBe('stagnated');
    expect(Math.min(...history)).toBeLessThan(1e-12);
    expect(residual).toBeGreaterThan(1e-9);
  });

  test('keeps its best iterate when the right side is partly in the null space', async () => {
    const rightSide = b.map((value, i) => value + 1e-6 * [1, -1, 0][Math.floor(i / 12)]);
    const { maps, stopReason } = await solve({ tolerance: 1e-12 }, { rightSide });
    expect(stopReason).toBe('stagnated');
    expect(trueResidual(maps)).toBeLessThan(1e-4);
    expect(norm(maps)).toBeLessThan(1.01 * norm(inverse.solve(tod)));
  });

  test('says when it ran out of iterations or was interrupted', async () => {
    expect(await solve({ tolerance: 1e-9, maxIterations: 3 })).toMatchObject({
      stopReason: 'max-iterations',
      iterations: 3,
    });
    const interrupted = await solve({ tolerance: 1e-9 }, { interruptAt: 4 });
    expect(interrupted).toMatchObject({
      stopReason: 'interrupted',
      iterations: 4,
      residual: trueResidual(interrupted.maps),
    });
  });

  test('gives zero for a zero right side', async () => {
    const zero = new Float64Array(36);
    expect(await solve({ tolerance: 1e-9 }, { rightSide: zero })).toMatchObject({
      maps: zero,
      stopReason: 'converged',
      residual: 0,
    });
  });
});
