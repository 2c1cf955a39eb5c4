import { deserialize, serialize } from 'node:v8';
import { beforeAll, describe, expect, test } from 'vitest';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { pixelToVector } from '../../engine/sphere/healpix.js';
import { vectorToAngles } from '../../engine/sphere/rotation.js';
import { concatenate, range, subtract } from '../../engine/vectors.js';
import { SETTLED_ERROR } from '../../harness/results/result.js';
import { solveVerdict } from '../../reports/pages/solve-words.js';
import { reconstruct } from './reconstruct.js';
import { engine, observed, trueError } from './scans.testkit.js';

test.each([engine, referenceEngine])('$name finds Q = U = 1 under the 2.7 K of the CMB', async (solver) => {
  const { experiment, data } = await observed({
    nside: 1,
    band: { min: 0.1, max: 0.1, bins: 1 },
    antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
    polarization: {},
    noise: { sigma: 0.01 },
    scan: { kind: 'full-sky', samples: 36 },
    pointing: (_, t) => [...vectorToAngles(pixelToVector(1, t % 12)), (Math.floor(t / 12) * Math.PI) / 3],
  });
  const sky = concatenate([2.7255e6, 1, 1].map((value) => range(12).map(() => value)));
  const tod = await withMapmaker(referenceEngine, data.observation, (m) => m.forward(sky));
  const { maps, result } = await reconstruct(experiment, { ...data, tod }, solver, { truth: false });
  expect(result.stopReason).toBe('converged');
  // A tenth of the noise of I, which is sigma / sqrt(3).
  maps.forEach((value, i) => expect(Math.abs(value - sky[i])).toBeLessThan(0.001 / Math.sqrt(3)));
});

describe('on a small patch', () => {
  const patch = {
    nside: 16,
    band: { min: 0.2, max: 0.3, bins: 3 },
    antenna: { kind: 'interferometer-2d', envelope: 0.67, cutoff: 0.01 },
    scan: { kind: 'patch', raDeg: 200, decDeg: 10, radiusDeg: 25, samples: 5000 },
    noise: { sigma: 0.02 },
  };
  let experiment, data, unbroken;
  beforeAll(async () => {
    ({ experiment, data } = await observed(patch));
    unbroken = await reconstruct(experiment, data, engine);
  });

  test('the verdict gives the error and chi-squared, and all is well', () => {
    const { fit, iterations, solverErrorHistory } = unbroken.result;
    expect(Math.abs(fit.chiSquared / fit.degreesOfFreedom - 1)).toBeLessThan(5 * Math.sqrt(3 / fit.degreesOfFreedom));
    expect(solverErrorHistory.at(-1)[0]).toBe(iterations);
    expect(solveVerdict(unbroken.result)).toEqual({
      tone: 'good',
      verdict: expect.stringMatching(
        /^Converged .* error is proved to be under 0\.\d+ of the noise\. χ² is .* by noise alone\.$/,
      ),
    });
  });

  test('a solve that meets its tolerance early is not called converged, and fails the noise test', async () => {
    const short = await observed({ ...patch, solver: { tolerance: 0.5, maxIterations: 10 } });
    const { result } = await reconstruct(short.experiment, data, engine);
    expect(result.residual).toBeLessThan(0.5);
    expect(result).toMatchObject({ stopReason: 'max-iterations', comparison: { noiseTest: { passed: false } } });
    expect(solveVerdict(result).verdict).toContain('not settled yet. Raise solver.maxIterations');
  });

  test('maps that do not fit their data are not sound', async () => {
    const turned = await observed({ ...patch, pointing: ([theta, phi, psi]) => [theta, phi, -psi] });
    const { result, sound } = await reconstruct(turned.experiment, { ...turned.data, tod: data.tod }, engine);
    expect(sound).toBe(false);
    expect(turned.warnings).toEqual([expect.stringContaining('do not fit the data')]);
    expect(solveVerdict(result)).toEqual({ tone: 'warn', verdict: expect.stringContaining('check the noise level') });
  });

  test('too few data do not converge, unless a prior stands in for the rest', async () => {
    const scarce = { ...patch, scan: { ...patch.scan, samples: 100 } };
    const solved = async (solver) => {
      const own = await observed({ ...scarce, solver });
      return reconstruct(own.experiment, own.data, engine);
    };
    const { result, sound } = await solved({});
    expect([result.stopReason, sound]).toEqual(['underdetermined', false]);
    expect(solveVerdict(result)).toEqual({
      tone: 'bad',
      verdict: expect.stringContaining('do not determine the maps'),
    });
    expect((await solved({ priorRms: 1 })).sound).toBe(true);
  });

  test('a solve that is stopped three times goes on to the same bits', async () => {
    let saved;
    const goOn = (stopAt) => {
      const stop = new AbortController();
      return reconstruct(experiment, data, engine, {
        abort: stop.signal,
        onIteration: (iteration) => iteration === stopAt && stop.abort(),
        checkpoint: { saved: saved && deserialize(saved), save: (state) => (saved = serialize(state)) },
      });
    };
    for (const at of [3, 20, 30]) {
      expect((await goOn(at)).result).toMatchObject({ stopReason: 'interrupted', iterations: at });
    }
    const { maps, result } = await goOn();
    expect(result.residualHistory).toEqual(unbroken.result.residualHistory);
    expect(maps).toEqual(unbroken.maps);
  });

  test('one of many right sides gets the maps that it gets alone, to within their error', async () => {
    const alone = await reconstruct(experiment, data, engine, { truth: false });
    const noise = [subtract(unbroken.maps, data.sky)];
    expect(trueError(alone, unbroken.maps, noise)).toBeLessThan(2 * SETTLED_ERROR);
  });

  test('a signal before the first iteration ends the set-up', async () => {
    const stop = new AbortController();
    const onProgress = (status) => status === 'Projecting the data' && stop.abort();
    const attempt = reconstruct(experiment, data, engine, { abort: stop.signal, onProgress });
    await expect(attempt).rejects.toMatchObject({ name: 'AbortError' });
  });
});

// Its maps rest from about the 40th iteration, with an error as large as their noise.
test.each([engine, referenceEngine])('$name says that the great circle cannot settle', async (solver) => {
  const { experiment, data } = await observed({
    nside: 4,
    band: { min: 0.4, max: 0.6, bins: 8 },
    antenna: { kind: 'great-circle' },
    noise: { sigma: 0.3 },
    solver: { tolerance: 1e-3, maxIterations: 60 },
  });
  const { result } = await reconstruct(experiment, data, solver, { truth: false });
  expect(solveVerdict(result)).toEqual({ tone: 'bad', verdict: expect.stringMatching(/cannot settle.*--wiener/) });
});
