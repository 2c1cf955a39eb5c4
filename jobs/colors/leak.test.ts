import { expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { renderResult } from '../../reports/render.js';
import { describeColors } from './describe-colors.js';
import { withSimulations } from './simulations.js';

const experiment = (scenario) =>
  experimentOf(loadScenario({ nside: 8, solver: { tolerance: 1e-4 }, ...scenario }), () => {});
async function simulated(scenario, count) {
  const own = experiment(scenario);
  return (await withSimulations(describeColors(own), own, fastEngine({ threads: 1 }), count)).forecast;
}
const expectWithin = (share, forecast, measured) => expect(Math.abs(forecast / measured - 1)).toBeLessThan(share);

const horns = {
  band: { min: 150, max: 270, bins: 4, unit: 'GHz' },
  antenna: { kind: 'horn-array', spacingMm: 3, primaryFwhmDeg: 60, primaryGHz: 150, cutoff: 0.02 },
  noise: { sigma: 5 },
  sky: { kind: 'components', cmb: {}, dust: {} },
};

test('interpolating the gray map takes most of a false color away, for little noise, as forecast', async () => {
  const gray = {
    band: { min: 0.4, max: 0.6, bins: 6 },
    antenna: { kind: 'interferometer-1d' },
    sky: { kind: 'gaussian', gray: true, nside: 32, fwhmDeg: 22 },
  };
  const colors = [];
  for (const interpolation of ['nearest', 'bilinear-gray'])
    colors.push((await simulated({ ...gray, interpolation }, 7)).colors[1]);
  const [nearest, cured] = colors;
  expect(nearest.simulatedLeakRms / cured.simulatedLeakRms).toBeGreaterThan(5);
  expect(cured.simulatedRms / nearest.simulatedRms).toBeLessThan(1.2);
  for (const { rms, simulatedRms, leakRms, simulatedLeakRms } of colors) {
    expectWithin(0.2, rms, simulatedRms);
    expectWithin(0.4, leakRms, simulatedLeakRms);
  }
});

test.each([
  ['alone', {}],
  ['with outside maps', { externalMaps: [{ frequencyGHz: 353, sigma: 30 }] }],
])('the components of solveFor are forecast and simulated in their own units, %s', async (_, changes) => {
  const sky = { ...horns.sky, nside: 32, fwhmDeg: 15 };
  const { solvedFor } = await simulated({ ...horns, ...changes, sky, solveFor: { components: ['cmb', 'dust'] } }, 7);
  expect(solvedFor.map(({ name }) => name)).toEqual(['CMB', 'DUST']);
  for (const { rms, simulatedRms, leakRms, simulatedLeakRms } of solvedFor) {
    expectWithin(0.2, rms, simulatedRms);
    expectWithin(0.4, leakRms, simulatedLeakRms);
  }
});

test('a scenario that says nothing of a smooth sky still counts the leak, and its report names the cure', () => {
  const result = describeColors(experiment(horns));
  const { colors, usableColors } = result.forecast;
  expect(colors[1].signalRms).toBeGreaterThan(colors[1].rms);
  expect(usableColors).toBe(1);
  const { verdict } = renderResult(result);
  expect(verdict).toMatch(/at least 1 for color 1\. A smooth sky leaks into color \d.*bilinear-gray/);
});

test('the report names the usable colors, which need not be the first', () => {
  const result = describeColors(experiment(horns));
  const colors = result.forecast.colors.map((color, i) => ({
    ...color,
    rms: 4,
    leakRms: 3,
    signalRms: i === 2 ? 4.9 : 5,
  }));
  expect(renderResult({ ...result, forecast: { ...result.forecast, colors } }).verdict).toMatch(/colors 1, 2 and 4\.$/);
});
