// Solves on part of the sky, against SciPy's dense solution.
import { expect, test } from 'vitest';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { python, scratch } from '../../fixtures/environment.testkit.js';
import { denseMaps } from './dense.testkit.js';
import { reconstruct } from './reconstruct.js';
import { engine, observed, SCANS, trueError } from './scans.testkit.js';

test.each(Object.entries(SCANS))('%s settles, and knows its error', async (name, scan) => {
  const { exact, noise } = denseMaps(python(), scratch(), (await observed(scan)).data);
  // An offset moves only the means of the exact maps.
  for (const offset of [0, 2.7255e6]) {
    const { experiment, data, warnings } = await observed({ ...scan, offset });
    const made = await reconstruct(experiment, data, engine);
    const { stopReason, iterations, solverError, comparison } = made.result;
    expect([stopReason, comparison.noiseTest.passed, warnings]).toEqual(['converged', true, []]);
    expect(iterations).toBeLessThanOrEqual(150);
    const error = trueError(made, exact, noise, name === 'two fields');
    expect(error).toBeLessThan(0.25);
    expect(Math.max(error / solverError, solverError / error)).toBeLessThan(3);
  }
});

test('the reference engine settles too, long after it has met a loose tolerance', async () => {
  const { experiment, data } = await observed({
    ...SCANS['a patch'],
    nside: 4,
    band: { min: 0.4, max: 0.6, bins: 2 },
    scan: { kind: 'patch', raDeg: 310, decDeg: -15, radiusDeg: 40, samples: 2400 },
    solver: { tolerance: 1e-3 },
  });
  const { exact, noise } = denseMaps(python(), scratch(), data);
  const made = await reconstruct(experiment, data, referenceEngine, { truth: false });
  expect(made.result.stopReason).toBe('converged');
  expect(trueError(made, exact, noise)).toBeLessThan(0.25);
});
