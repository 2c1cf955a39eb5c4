import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { reference } from '../../engine/engine-implementation.js';
import { paperLike, relativeError } from '../../engine/fast/engine.testkit.js';
import { randomStream } from '../../engine/random.js';
import { POLYMAP, ROOT, run, scratch } from '../../fixtures/environment.testkit.js';
import { loadPeer } from './peers.js';

test.each(['scipy-plain', 'scipy-block-jacobi'])('%s fits the data as the reference does', async (name) => {
  const observation = paperLike({ kind: 'interferometer-2d', nside: 3, bins: 3, perCell: 4 });
  const request = { observation, tod: randomStream(1).normals(1296), stop: { tolerance: 1e-11, maxIterations: 5000 } };
  const peer = await loadPeer(name);
  try {
    const fitted = async (solver) => solver.forward({ observation, signal: (await solver.solve(request)).maps });
    // The square root of the condition number is below 1e3.
    expect(relativeError(await fitted(peer), await fitted(reference))).toBeLessThan(2e3 * request.stop.tolerance);
  } finally {
    await peer.close();
  }
});

test('a small comparison measures every figure, and a resumed one measures nothing again', async () => {
  const out = join(scratch(), 'peers.json');
  const command = [...POLYMAP.slice(0, -1), join(ROOT, 'benchmarks/peers/main.ts'), '--small', '--out', out];
  const first = await run(command);
  expect(first.status, first.stderr).toBe(0);
  const { solves, figures } = JSON.parse(readFileSync(out, 'utf8'));
  expect(figures).toHaveLength(11);
  for (const { residual, tolerance } of Object.values(solves)) expect(residual).toBeLessThanOrEqual(tolerance);
  expect(solves['1-D, SciPy block Jacobi'].iterations).toBeLessThan(solves['1-D, SciPy plain'].iterations);
  expect(await run([...command, '--resume'])).toEqual({ ...first, stderr: '' });
});
