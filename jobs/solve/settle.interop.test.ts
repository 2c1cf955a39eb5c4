// Solves on part of the sky, against SciPy's dense solution.
import { expect, test } from 'vitest';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import { assessedDensely, expectRightVerdict, expectWithin, withoutRim } from '../error/dense.testkit.js';
import { reconstruct } from './reconstruct.js';
import { engine, observed, SCANS } from './scans.testkit.js';

const polarized = SCANS['a polarized patch'];
const SMALL = {
  'a polarized patch of 5.5 degrees': { ...polarized, scan: { ...polarized.scan, radiusDeg: 5.5 } },
  'a polarized patch of 4 degrees': { ...polarized, seed: 6, scan: { ...polarized.scan, radiusDeg: 4, samples: 8000 } },
};

async function expectSettled(scene, solver) {
  const { maps, seen, result } = await reconstruct(scene.experiment, scene.data, solver);
  expect([result.stopReason, result.comparison.noiseTest.passed, scene.warnings]).toEqual(['converged', true, []]);
  const { assessed } = await assessedDensely(scene, [maps, withoutRim(maps, seen)]);
  assessed.forEach(expectRightVerdict);
  expect(assessed.map(({ judgment }) => judgment.verdict)).toEqual(['passed', 'passed']);
  expectWithin(result.solverErrorBounds, assessed[0].exact);
  expect(result.solverErrorBounds[1]).toBeLessThanOrEqual(SETTLED_ERROR);
}

// Every other sky has the CMB's 2.7 K, which is 1e8 times the noise of a sample.
test.each(Object.entries({ ...SCANS, ...SMALL }).map(([name, scan], i) => [name, scan, (i % 2) * 2.7255e6]))(
  '%s settles within its bounds, and passes check',
  async (_, scan, offset) => expectSettled(await observed({ ...scan, offset }), engine),
);

test('the reference engine settles too, long after it has met a loose tolerance', async () => {
  const scene = await observed({
    ...SCANS['a patch'],
    nside: 4,
    band: { min: 0.4, max: 0.6, bins: 2 },
    scan: { kind: 'patch', raDeg: 310, decDeg: -15, radiusDeg: 40, samples: 2400 },
    solver: { tolerance: 1e-3 },
  });
  await expectSettled(scene, referenceEngine);
});
