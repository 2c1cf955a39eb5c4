import { join } from 'node:path';
import { expect, test } from 'vitest';
import { reference } from '../../engine/engine-implementation.js';
import { paperLike, relativeError } from '../../engine/fast/engine.testkit.js';
import { randomStream } from '../../engine/random.js';
import { python, ROOT } from '../../fixtures/environment.testkit.js';
import { loadCandidate } from '../../harness/candidates/load.js';

test.each(['', '--block-jacobi'])('scipy_peer.py %s fits the data as the reference does', async (option) => {
  const observation = paperLike({ kind: 'interferometer-2d', nside: 3, bins: 3, perCell: 4 });
  const request = { observation, tod: randomStream(1).normals(1296), stop: { tolerance: 1e-11, maxIterations: 5000 } };
  const peer = await loadCandidate(`${python()} scipy_peer.py ${option}`, { cwd: join(ROOT, 'benchmarks/peers') });
  try {
    const fitted = async (solver) => solver.forward({ observation, signal: (await solver.solve(request)).maps });
    // The square root of the condition number is below 1e3.
    expect(relativeError(await fitted(peer), await fitted(reference))).toBeLessThan(2e3 * request.stop.tolerance);
  } finally {
    await peer.close();
  }
});
