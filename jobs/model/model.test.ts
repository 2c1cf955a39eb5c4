import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { norm, subtract } from '../../engine/vectors.js';
import { scratch } from '../../fixtures/environment.testkit.js';
import { litebird, toast } from '../../harness/formats/hdf5.testkit.js';
import { readMaps, writeMaps } from '../../harness/formats/maps.js';
import { observationOf, readData } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { readStatedSignal } from '../../harness/scenario/signal.js';
import { simulate } from '../simulate/simulate.js';
import { reconstruct } from '../solve/reconstruct.js';
import { engine } from '../solve/scans.testkit.js';
import { writeReconstruction } from '../write.js';
import { modeled } from './model.js';

const base = {
  nside: 2,
  band: { min: 130, max: 250, bins: 3, unit: 'GHz' },
  antenna: { kind: 'interferometer-1d', baselineMm: 3, cutoff: 0.1 },
  scan: { kind: 'full-sky', samples: 1000 },
  noise: { sigma: 1 },
};
const components = {
  sky: { kind: 'components', cmb: {}, dust: { beta: 1.7 } },
  solveFor: { components: ['cmb', 'dust'] },
};
const experiment = (changes) => experimentOf(loadScenario({ ...base, ...changes }), () => {});

function modelOf(changes, stated) {
  const own = experiment(changes);
  const observation = observationOf(own);
  return modeled(own, { observation, tod: new Float64Array(own.samples()), ...stated });
}

describe('baselines', () => {
  const lengths = (baselines) =>
    modelOf({ baselines, scan: { kind: 'full-sky', samples: 10 } }).data.observation.baselines.lengths;

  test('are cut as TOAST or litebird_sim cuts them, and half a sample goes to the even number', () => {
    expect(lengths({ samples: 4 })).toEqual([4, 4, 2]);
    expect(lengths({ samples: 4, cut: 'even' })).toEqual([3, 3, 4]);
    expect([2.25, 1.75].map((seconds) => lengths({ seconds, sampleRateHz: 2 })[0])).toEqual([4, 4]);
  });

  test("start afresh in each stream of a pipeline's files, by that pipeline's rules and clock", () => {
    const of = (files, baselines) => {
      const own = experiment({
        band: { min: 1, max: 1, bins: 1 },
        antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
        baselines,
      });
      return modeled(own, readData(own, { observation: files })).data.observation.baselines;
    };
    expect(of([toast(), toast()], { seconds: 0.5 })).toEqual({
      lengths: [2, 1, 2, 1, 2, 1, 2, 1],
      order: 0,
      heldShare: 0.5,
    });
    expect(of([litebird()], { seconds: 3 })).toEqual({ lengths: [2, 2], order: 0, heldShare: 0 });
  });

  test('that take the whole sky for their own are refused', async () => {
    const own = experiment({ baselines: { samples: 10 } });
    const { observation, tod } = await simulate(own, engine);
    const pointing = observation.pointing.map((_, i) => observation.pointing[30 * Math.floor(i / 30) + (i % 3)]);
    await expect(reconstruct(own, { observation: { ...observation, pointing }, tod }, engine)).rejects.toThrow(
      'stays on the same pixels',
    );
  });

  test('too many under 1/f weights are refused, with the way out', async () => {
    const noise = { sigma: 1, oneOverF: { kneeHz: 1, sampleRateHz: 10 } };
    const { data } = modelOf({ noise, baselines: { samples: 2 }, scan: { kind: 'full-sky', samples: 5000 } });
    await expect(engine.prepare(data.observation)).rejects.toThrow(/2500 baselines .* baselines.whiteWeights/);
  });
});

test.each([
  [{ baselines: { samples: 1001 } }, /run of 1001 samples is longer than the data/],
  [{ baselines: { samples: 1 } }, /leave nothing for the maps/],
  [{ baselines: { samples: 3, order: 2 } }, /more than 3 unflagged samples/],
  [{ baselines: { seconds: 1 } }, /needs the sampling rate/],
  [{ baselines: { seconds: 0.1, sampleRateHz: 1 } }, /less than one sample/],
  [{ baselines: { seconds: 1, samples: 1 } }, /exactly one of samples and seconds/],
  [{ solveFor: { subBands: 4 } }, /asks for 4 maps, but band.bins is 3/],
  [{ solveFor: { mixing: [[1], [1]] } }, /has 2 rows of 1 numbers, but needs a row for each of the 3 bins/],
  [
    {
      solveFor: {
        mixing: [
          [1, 2],
          [2, 4],
          [0, 0],
        ],
      },
    },
    /looks like a mix of the others/,
  ],
  [
    {
      solveFor: {
        mixing: [
          [1, 0],
          [2, 0],
          [0, 0],
        ],
      },
    },
    /looks like a mix of the others/,
  ],
  [{ solveFor: { components: ['cmb', 'cmb'] } }, /looks like a mix of the others/],
  [
    { solveFor: { components: ['cmb'] }, band: { min: 0.4, max: 0.6, bins: 3 }, antenna: { kind: 'great-circle' } },
    /needs a band in gigahertz/,
  ],
  [{ externalMaps: [{ frequencyGHz: 150, sigma: 1 }] }, /names no file, and there is no external-0.fits/],
])('%j is refused', (changes, message) => {
  expect(() => modelOf(changes)).toThrow(message);
});

test('components need data in CMB temperature, and bins an external map within the band', () => {
  expect(() => modelOf(components, { unit: 'uK_RJ' })).toThrow('needs data in CMB temperature');
  const outside = [new Float64Array(48)];
  expect(() => modelOf({ externalMaps: [{ frequencyGHz: 353, sigma: 1 }] }, { outside })).toThrow(
    'says nothing of the sky',
  );
});

test("dust's spectrum is fgbuster's", () => {
  const { targets } = modelOf({ solveFor: { components: [{ name: 'dust', referenceGHz: 150 }] } });
  expect(targets.responseAt(220)[0]).toBeCloseTo(2.9216, 4);
});

test("an external map is taken in the data's pixels and unit, and has no weight where it is UNSEEN", () => {
  const file = join(scratch(), 'planck.fits');
  const map = new Float64Array(192).fill(2e-3);
  // The four children of pixel 0.
  for (const pixel of [0, 4, 5, 13]) map[pixel] = NaN;
  writeMaps(file, { nside: 4, maps: [map], names: ['T'], unit: 'K_CMB' });
  const { data } = modelOf({ ...components, externalMaps: [{ file, frequencyGHz: 353, sigma: 2 }] });
  expect([...data.outside[0].subarray(0, 2)]).toEqual([NaN, 2000]);
  expect([...data.observation.outside[0].weights.subarray(0, 2)]).toEqual([0, 0.25]);
  expect(() => modelOf({ ...components, externalMaps: [{ file, frequencyGHz: 353, sigma: file }] })).toThrow(
    'Give it at nside 2',
  );
});

test('components come out as they went in, in their own units, and are read back by their names', async () => {
  const externalMaps = [100, 353].map((frequencyGHz) => ({ frequencyGHz, sigma: 1 }));
  const own = experiment({ ...components, externalMaps, noise: { sigma: 0 }, solver: { tolerance: 1e-12 } });
  const data = await simulate(own, engine);
  const made = await reconstruct(own, data, engine);
  const cmb = experiment({ sky: { kind: 'components', cmb: {} } })
    .sky()
    .at(100);
  const dust = subtract(own.sky().at(353), cmb);
  expect(norm(subtract(made.maps, Float64Array.of(...cmb, ...dust))) / norm(dust)).toBeLessThan(1e-8);

  const folder = join(scratch(), 'out');
  mkdirSync(folder);
  writeReconstruction(folder, data, made);
  expect(readMaps(join(folder, 'maps.fits'), {})).toMatchObject({ names: ['CMB', 'DUST'], unit: 'uK_CMB' });
  const swapped = experiment({ solveFor: { components: ['dust', 'cmb'] } });
  expect(readStatedSignal(swapped, join(folder, 'maps.fits')).values[0]).toBe(made.maps[48]);
});

test('the first colors, if they are all, are the color maps of the bins', async () => {
  const solver = { tolerance: 1e-12 };
  const [ofBins, ofColors] = [experiment({ solver }), experiment({ solver, solveFor: { colors: 3 } })];
  const data = await simulate(ofBins, engine);
  const [bins, colors] = [await reconstruct(ofBins, data, engine), await reconstruct(ofColors, data, engine)];
  expect(colors.result.panels.map(({ estimated }) => estimated.rms)).toEqual(
    bins.result.panels.map(({ estimated }) => expect.closeTo(estimated.rms, 7)),
  );
});
