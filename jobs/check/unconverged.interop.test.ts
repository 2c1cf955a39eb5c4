// Maps that our own solver left unfinished. Their error lies in the modes that the correction is slowest to find.
import { beforeAll, describe, expect, test } from 'vitest';
import { add, subtract } from '../../engine/vectors.js';
import { python, scratch } from '../../fixtures/environment.testkit.js';
import { denseMaps } from '../solve/dense.testkit.js';
import { reconstruct } from '../solve/reconstruct.js';
import { engine, observed, SCANS, trueError } from '../solve/scans.testkit.js';
import { checkMaps } from './check.js';

// With this seed the noise is large in a nearly null mode of Q and U, which takes 500 iterations to move.
describe.each([
  ['a polarized patch', 7],
  ['a patch', 2],
])('on %s', (name, seed) => {
  const scan = { ...SCANS[name], seed };
  let scene, truth;
  beforeAll(async () => {
    scene = await observed(scan);
    truth = denseMaps(python(), scratch(), scene.data);
  });

  async function stoppedAfter(maxIterations) {
    const { experiment } = await observed({ ...scan, solver: { tolerance: 1e-12, maxIterations } });
    return reconstruct(experiment, scene.data, engine, { truth: false });
  }

  /** The error by SciPy's solution, and what `check` says of the maps with their rim masked. */
  async function judged(made) {
    const stop = new AbortController();
    const onProgress = (status) => status.startsWith('Looking for a cause') && stop.abort();
    const masked = made.maps.map((value, i) => (made.seen[i % made.seen.length] > 0 ? value : NaN));
    const options = { plainEngine: engine, onProgress, abort: stop.signal };
    const { verdict, error } = await checkMaps(scene.experiment, scene.data, masked, engine, options);
    return { verdict, reported: error.value, actual: trueError(made, truth.exact, truth.noise) };
  }

  test.each([20, 30, 45, 70, 110])(
    'maps after %d iterations are measured to a factor 2, or pass rightly',
    async (count) => {
      const { verdict, reported, actual } = await judged(await stoppedAfter(count));
      expect(verdict).toBe(reported <= 0.3 ? 'passed' : 'failed');
      expect(reported).toBeLessThan(2 * actual);
      expect(actual).toBeLessThan(Math.max(0.3, 2 * reported));
    },
  );

  test('what is left after 160 iterations fails, once it is made as large as the noise', async () => {
    const made = await stoppedAfter(160);
    const left = subtract(made.maps, truth.exact);
    const maps = add(truth.exact, left, 1 / trueError(made, truth.exact, truth.noise));
    const { verdict, reported, actual } = await judged({ ...made, maps });
    expect(verdict).toBe('failed');
    expect(Math.abs(Math.log2(reported / actual))).toBeLessThan(1);
  });
});
