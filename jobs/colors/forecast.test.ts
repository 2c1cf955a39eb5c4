import { expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { describeColors } from './describe-colors.js';
import { separation } from './separation.js';
import { withSimulations } from './simulations.js';

const experiment = (scenario) => experimentOf(loadScenario(scenario), () => {});
const onePeak = (bins) => ({ kind: 'peaks', peaks: new Array(bins).fill([{ x: 0, y: 0, weight: 1 }]) });
const band = (bins) => ({ min: 0.4, max: 0.6, bins });

test('for a binned map it is sigma over the root of the hits, raised by their scatter', () => {
  const scan = { kind: 'half-sky', samples: 96 * 100 };
  const { forecast } = describeColors(
    experiment({ nside: 4, band: band(1), antenna: onePeak(1), scan, noise: { sigma: 2 } }),
  );
  const [color] = forecast.colors;
  expect(color.conditionalRms).toBeCloseTo(2 / 10, 12);
  // For Poisson counts of mean n, the mean of 1 / count is 1 / (n - 1) to second order.
  expect(color.rms).toBeCloseTo(2 / Math.sqrt(99), 3);
});

test('a color that cannot be measured has no noise figure, nor has any with too few data', () => {
  const twins = { nside: 2, band: band(2), antenna: onePeak(2) };
  const { forecast } = describeColors(experiment(twins));
  expect([forecast.colors[1].rms, forecast.colors[1].conditionalRms]).toEqual([null, null]);
  const sparse = describeColors(experiment({ ...twins, scan: { kind: 'full-sky', samples: 50 } })).forecast;
  expect([sparse.colors[0].rms, sparse.usableColors]).toEqual([null, 0]);
});

test('the forecast is within 20 % of simulations, where eq. 2.11 is far below them', async () => {
  const oneD = experiment({
    nside: 8,
    band: band(6),
    antenna: { kind: 'interferometer-1d' },
    solver: { tolerance: 1e-4 },
  });
  const { forecast } = await withSimulations(describeColors(oneD), oneD, fastEngine({ threads: 1 }), 32);
  for (const { rms, simulatedRms, conditionalRms } of forecast.colors.slice(0, 3)) {
    expect(Math.abs(rms / simulatedRms - 1)).toBeLessThan(0.2);
    expect(conditionalRms / simulatedRms).toBeLessThan(0.7);
  }
  expect(forecast.subBands.map(({ firstBin, lastBin }) => [firstBin, lastBin])).toEqual([
    [0, 1],
    [2, 3],
    [4, 5],
  ]);
  expect(forecast.scanColors[0].overlap).toBeGreaterThan(0.99);
});

test('two components in two bins are separated as by hand', () => {
  const sky = { kind: 'components', cmb: {}, dust: { referenceGHz: 100 } };
  const { scenario } = loadScenario({
    nside: 1,
    band: { min: 100, max: 200, bins: 2, unit: 'GHz' },
    antenna: onePeak(2),
    sky,
  });
  const identity = [
    [1, 0],
    [0, 1],
  ];
  const { components, fits } = separation(scenario, identity, {
    noise: identity,
    leak: [
      [4, 0],
      [0, 0],
    ],
  });
  // The bins read c + d and c + a d, each with unit noise.
  const a = components[1].spectrum[1];
  expect(fits[0].aloneRms).toEqual([Math.SQRT1_2, 1 / Math.hypot(1, a)].map((value) => expect.closeTo(value, 12)));
  expect(fits[0].jointRms).toEqual(
    [Math.hypot(1, a) / (a - 1), Math.SQRT2 / (a - 1)].map((value) => expect.closeTo(value, 12)),
  );
  expect(fits[0].leakRms).toEqual([(2 * a) / (a - 1), 2 / (a - 1)].map((value) => expect.closeTo(value, 12)));
});
