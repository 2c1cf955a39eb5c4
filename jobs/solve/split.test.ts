import { expect, test } from 'vitest';
import { range, subtract } from '../../engine/vectors.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { renderResult } from '../../reports/render.js';
import { simulate } from '../simulate/simulate.js';
import { reconstruct } from './reconstruct.js';
import { engine } from './scans.testkit.js';
import { halvesOf } from './split.js';

const base = {
  nside: 2,
  band: { min: 0.5, max: 0.8, bins: 2 },
  antenna: { kind: 'interferometer-1d', cutoff: 0.1 },
  detectors: [{}, { x: 0.1 }],
  scan: { kind: 'full-sky', samples: 512 },
  noise: { sigma: 0.05 },
};
const drifting = { noise: { sigma: 0.05, oneOverF: { kneeHz: 0.2, sampleRateHz: 10, slope: 2 } } };

async function splitOf(kind, changes, spoil = (tod) => tod, solvedAs = {}) {
  const [made, solved] = [{}, solvedAs].map((own) =>
    experimentOf(loadScenario({ ...base, ...changes, ...own }), () => {}),
  );
  const data = await simulate(made, engine);
  const observation = { ...data.observation, noise: { ...data.observation.noise, sigma: solved.sigma() } };
  return reconstruct(solved, { observation, tod: spoil(data.tod) }, engine, { truth: false, split: kind });
}

const SEEDS = Number(process.env.POLYMAP_SWEEP_RUNS ?? 20);
const KINDS = {
  'white noise, by detectors': ['detectors', {}],
  'a noise level that is not stated, by samples': ['samples', {}, undefined, { noise: {} }],
  '1/f weights, by time': ['time', drifting],
  'a destriper on 1/f noise, by samples': ['samples', { ...drifting, baselines: { samples: 32, whiteWeights: true } }],
};

test('right data give p-values that are spread evenly, and so fail at the stated rate', async () => {
  const all = [];
  for (const [name, [kind, changes, ...rest]] of Object.entries(KINDS)) {
    const own = [];
    for (const seed of range(SEEDS)) own.push((await splitOf(kind, { ...changes, seed }, ...rest)).result.split.pValue);
    // Kolmogorov's distance passes 1.95 / sqrt(n) once in a thousand times.
    const distance = (values) =>
      Math.max(...values.toSorted((a, b) => a - b).map((p, i) => Math.abs(p - (i + 0.5) / values.length))) *
      Math.sqrt(values.length);
    expect(distance(own), name).toBeLessThan(1.95);
    all.push(...own);
    expect(distance(all)).toBeLessThan(1.95);
  }
});

test.each(['time', 'detectors'])(
  "a drift of one detector's gain fails the split by %s, and the solve",
  async (kind) => {
    const deep = { scan: { kind: 'full-sky', samples: 16_384 } };
    const drift = (tod) =>
      tod.map((value, row) => (row < 16_384 ? value : value * (1 + (0.03 * (row - 16_384)) / 16_384)));
    const [right, wrong] = [await splitOf(kind, deep), await splitOf(kind, deep, drift)];
    expect([right.result.split.passed, right.sound]).toEqual([true, true]);
    // Chi-squared alone does not show so slight a drift.
    expect([wrong.result.fit.fits, wrong.result.split.passed, wrong.sound]).toEqual([true, false, false]);
    expect(renderResult({ ...wrong.result, warnings: [] }).verdict).toMatch(/null test .* fails[^]*The halves differ/);
  },
);

test("each half's maps are those of its data alone", async () => {
  const solver = { tolerance: 1e-12 };
  const experiment = experimentOf(loadScenario({ ...base, solver }), () => {});
  const data = await simulate(experiment, engine);
  const { halves } = await reconstruct(experiment, data, engine, { truth: false, split: 'detectors' });
  const { beam, otherBeams, ...rest } = data.observation;
  const second = { observation: { ...rest, beam: otherBeams[0] }, tod: data.tod.subarray(512) };
  const alone = await reconstruct({ ...experiment, beams: otherBeams }, second, engine, { truth: false });
  expect(beam).not.toEqual(otherBeams[0]);
  expect(Math.max(...subtract(halves[1].maps, alone.maps).map(Math.abs))).toBeLessThan(1e-8);
});

test('streams are halved one by one, and a split with an empty half is refused', () => {
  const streams = ['a:x', 'a:y', 'b:x'].map((name, id) => ({ id, file: name[0], detector: name[2], length: 3 }));
  const observation = { nside: 1, beam: [[]], pointing: new Float64Array(27), noise: { sigma: 1 } };
  const second = (kind, data = { observation, streams }) => halvesOf(data, kind)[1].observation.noise.weights.join('');
  expect(['time', 'samples', 'detectors', 'observations'].map((kind) => second(kind))).toEqual([
    '001001001',
    '010010010',
    '000111000',
    '000000111',
  ]);
  expect(() => second('detectors', { observation })).toThrow('It needs two detectors');
  expect(() => second('observations', { observation })).toThrow('two files in --observation');
});
