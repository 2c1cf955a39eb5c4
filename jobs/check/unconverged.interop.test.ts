// Maps that our own solver left unfinished. Their error lies in the modes that the correction is slowest to find.
import { beforeAll, describe, expect, test } from 'vitest';
import { add, subtract } from '../../engine/vectors.js';
import { python, scratch } from '../../fixtures/environment.testkit.js';
import { verdictOf } from '../../reports/pages/check-words.js';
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
    const result = await checkMaps(scene.experiment, scene.data, masked, engine, options);
    const { value, withNearlyNull = value } = result.error;
    return { result, factor: withNearlyNull / trueError(made, truth.exact, truth.noise) };
  }

  test.each([20, 30, 45, 70, 110])('maps after %d iterations are measured to a factor 2', async (count) => {
    const { result, factor } = await judged(await stoppedAfter(count));
    expect(result.verdict).toBe(result.error.value <= 0.3 ? 'passed' : 'failed');
    expect(Math.abs(Math.log2(factor))).toBeLessThan(1);
  });

  test.each([1, -0.5])('what is left after 160 iterations fails, once it is made %d of the noise', async (size) => {
    const made = await stoppedAfter(160);
    const left = subtract(made.maps, truth.exact);
    const maps = add(truth.exact, left, size / trueError(made, truth.exact, truth.noise));
    const { result, factor } = await judged({ ...made, maps });
    expect(result.verdict).toBe('failed');
    expect(Math.abs(Math.log2(factor))).toBeLessThan(1);
  });

  test('the exact maps pass, and so do those that have settled', async () => {
    const made = await reconstruct(scene.experiment, scene.data, engine, { truth: false });
    const [exact, settled] = [await judged({ ...made, maps: truth.exact }), await judged(made)];
    expect(exact.result).toMatchObject({ verdict: 'passed', error: { withNearlyNull: undefined } });
    expect(settled.result.verdict).toBe('passed');
    expect(verdictOf(settled.result).includes('leave out nearly null modes')).toBe(scan.polarization !== undefined);
  });
});
