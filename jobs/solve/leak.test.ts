import { expect, test } from 'vitest';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { renderResult } from '../../reports/render.js';
import { simulate } from '../simulate/simulate.js';
import { reconstruct } from './reconstruct.js';
import { engine } from './scans.testkit.js';

// On a gray sky, all that the filtered signal has in a color is leak.
const base = {
  nside: 6,
  band: { min: 0.5, max: 0.8, bins: 3 },
  antenna: { kind: 'interferometer-1d', cutoff: 0.02 },
  scan: { kind: 'full-sky', samples: 8000 },
  sky: { kind: 'gaussian', gray: true, nside: 48, fwhmDeg: 20 },
  solver: { noiseDraws: 5 },
  seed: 3,
};

async function solved(changes) {
  const experiment = experimentOf(loadScenario({ ...base, ...changes }), () => {});
  const { result, sound } = await reconstruct(experiment, await simulate(experiment, engine), engine);
  return {
    result,
    sound,
    colors: result.panels.filter(({ color }) => color > 0),
    ...renderResult({ ...result, warnings: [] }),
  };
}

test.each([
  ['the paper’s pointing', { noise: { sigma: 0.05 } }, '"bilinear-gray"'],
  ['baselines', { noise: { sigma: 0.05 }, baselines: { samples: 50 } }, '"bilinear-gray"'],
  ['half the sky', { noise: { sigma: 0.05 }, scan: { kind: 'half-sky', samples: 8000 } }, '"bilinear-gray"'],
  ['an interpolated gray map', { noise: { sigma: 0.005 }, interpolation: 'bilinear-gray' }, 'Raise nside'],
])('with %s, a leak above the noise is measured, and fails the solve', async (_, changes, remedy) => {
  const { sound, colors, verdict, result } = await solved(changes);
  expect([result.stopReason, sound]).toEqual(['converged', false]);
  expect(verdict).toMatch(/^The maps hold a false color/);
  expect(verdict).toContain(remedy);
  // The manual's claim: right to a factor of 1.5.
  for (const { leakRms, filtered } of colors)
    expect(Math.abs(Math.log(leakRms / filtered.rms))).toBeLessThan(Math.log(1.5));
});

test('a leak is found where chi-squared fits, and interpolation cures it', async () => {
  const deep = { scan: { kind: 'full-sky', samples: 60_000 }, noise: { sigma: 0.4 } };
  const [plain, cured] = [await solved(deep), await solved({ ...deep, interpolation: 'bilinear-gray' })];
  expect([plain.result.fit.fits, plain.sound, cured.sound]).toEqual([true, false, true]);
});

test('data from the very pixels that are solved for show none, however quiet', async () => {
  for (const sigma of [0, 1e-3]) {
    const { result, sound } = await solved({ sky: { kind: 'gaussian', fwhmDeg: 20 }, noise: { sigma } });
    expect([result.leak, sound]).toEqual([undefined, true]);
  }
});

test('with external maps, the pixel means of a smooth sky are off by their noise alone', async () => {
  const { result, sound } = await solved({
    band: { min: 130, max: 170, bins: 3, unit: 'GHz' },
    antenna: { kind: 'interferometer-1d', baselineMm: 3, cutoff: 0.1 },
    sky: { kind: 'components', cmb: {}, dust: {}, nside: 24, fwhmDeg: 30 },
    noise: { sigma: 8 },
    interpolation: 'bilinear-gray',
    solveFor: { components: ['cmb', 'dust'] },
    externalMaps: [143, 353].map((frequencyGHz) => ({ frequencyGHz, sigma: frequencyGHz / 200 })),
  });
  expect(sound).toBe(true);
  // The rms of 432 pixels scatters by 3.4 %.
  for (const { estimatedMinusPure, noiseRms } of result.panels)
    expect(Math.abs(estimatedMinusPure.rms / noiseRms - 1)).toBeLessThan(0.2);
});
