// `simulate` and `solve`, through their files, against dense least squares.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { randomStream } from '../../engine/random.js';
import { range } from '../../engine/vectors.js';
import { python, ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { writeNpy } from '../../harness/formats/npy.js';
import { readData } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { withExternalMaps } from '../../harness/scenario/external-maps.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { simulate } from '../simulate/simulate.js';
import { reconstruct } from '../solve/reconstruct.js';
import { writeReconstruction, writeSimulation } from '../write.js';

const [SAMPLES, DRAWS] = [1003, 60];
const fringes = (f) => [
  { x: 0, y: 0, weight: 0.5 },
  { x: 0.5 + 0.3 * f, y: 0.1, weight: 0.3 },
  { x: -0.2, y: -0.6 - 0.25 * f, weight: 0.2 },
];
const inBins = (bins) => ({
  band: { min: 130, max: 250, bins, unit: 'GHz' },
  antenna: { kind: 'peaks', peaks: range(bins).map(fringes) },
});
const pencil = {
  band: { min: 150, max: 150, bins: 1, unit: 'GHz' },
  antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
};
const polarized = { polarization: { halfWavePlate: { stepDeg: 11 } } };
const pair = { detectors: [{}, { angleDeg: 40 }], noise: { sigma: 0.1, weights: 'weights.npy' } };
const drifting = { noise: { sigma: 0.1, oneOverF: { kneeHz: 0.3, sampleRateHz: 10, slope: 1.5 } } };
const ofComponents = { sky: { kind: 'components', cmb: {}, dust: {} }, solveFor: { components: ['cmb', 'dust'] } };
const planck = { externalMaps: [100, 353].map((frequencyGHz) => ({ frequencyGHz, sigma: frequencyGHz / 1000 })) };

const CASES = {
  'a binned map': { ...pencil, ...polarized, ...pair },
  'baselines on one bin': { ...pencil, baselines: { samples: 20, simulatedRms: 1e4 } },
  'baselines on one polarized bin, cut evenly': {
    ...pencil,
    ...polarized,
    ...pair,
    baselines: { samples: 8, cut: 'even' },
  },
  'baselines on three bins, of which some are held': {
    ...inBins(3),
    ...pair,
    baselines: { samples: 6, heldShare: 0.5 },
  },
  'polynomials on two polarized bins': { ...inBins(2), ...polarized, ...pair, baselines: { samples: 59, order: 2 } },
  'baselines with 1/f weights': { ...inBins(2), ...drifting, baselines: { samples: 100 } },
  'a destriper on 1/f noise': { ...pencil, ...drifting, baselines: { samples: 25, whiteWeights: true } },
  'bilinear pointing': { ...inBins(2), interpolation: 'bilinear' },
  'polarized bilinear pointing, destriped': {
    ...pencil,
    ...polarized,
    ...pair,
    interpolation: 'bilinear',
    baselines: { samples: 30 },
  },
  'an interpolated gray map': { ...inBins(3), interpolation: 'bilinear-gray' },
  'a polarized, interpolated gray map': { ...inBins(2), ...polarized, ...pair, interpolation: 'bilinear-gray' },
  'sub-bands': { ...inBins(4), solveFor: { subBands: 2 } },
  'a mixing in odd units': {
    ...inBins(3),
    solveFor: {
      mixing: [
        [1, 1e-6],
        [1, 0],
        [1, -3e-6],
      ],
    },
  },
  'bilinear components with one external map': {
    ...inBins(3),
    ...ofComponents,
    externalMaps: planck.externalMaps.slice(1),
    interpolation: 'bilinear',
  },
  'components with everything': {
    ...inBins(4),
    ...polarized,
    ...ofComponents,
    ...planck,
    interpolation: 'bilinear-gray',
    baselines: { samples: 40 },
  },
};

async function againstDense(changes, engine) {
  const folder = scratch();
  const at = (...path) => join(folder, ...path);
  const solver = { tolerance: 1e-12, noiseDraws: DRAWS };
  const scenario = {
    nside: 2,
    scan: { kind: 'full-sky', samples: SAMPLES },
    noise: { sigma: 0.1 },
    solver,
    ...changes,
  };
  writeFileSync(at('scenario.json'), JSON.stringify(scenario));
  const weights = randomStream(1)
    .normals(2 * SAMPLES)
    .map((value) => (value < -0.7 ? 0 : Math.exp(value / 2)));
  writeNpy(at('weights.npy'), weights, [2, SAMPLES]);
  const experiment = experimentOf(loadScenario(at('scenario.json')), () => {});
  for (const name of ['sim', 'out']) mkdirSync(at(name));
  writeSimulation(at('sim'), await simulate(experiment, engine));
  const files = { tod: at('sim', 'tod.npy'), pointing: at('sim', 'pointing.npy') };
  const data = withExternalMaps(experiment, readData(experiment, files), files.tod);
  const made = await reconstruct(experiment, data, engine);
  writeReconstruction(at('out'), data, made);
  const dense = JSON.parse(execFileSync(python(), ['-B', join(ROOT, 'jobs/model/least_squares.py'), folder]));
  return { ...made, dense };
}

describe.each(Object.entries(CASES))('%s', (name, changes) => {
  const engines = {
    fast: fastEngine({ threads: 1 }),
    ...(/everything|held/.test(name) && { reference: referenceEngine }),
  };
  test.each(Object.entries(engines))('equal dense least squares with the %s engine', async (_, engine) => {
    const { result, dense } = await againstDense(changes, engine);
    expect(result.stopReason).toBe('converged');
    // The tolerance, times a condition number under 1e5 and a signal under 1e3 times the noise.
    expect(dense.error).toBeLessThan(1e-4);
    expect(dense.excess).toBeLessThan(1e-8 * result.samples);
    if (name === 'a binned map') expect(dense.worstNoise).toBeLessThan(1e-9);
    // Even if one mode held all the noise, this would be three standard deviations of the rms of the draws.
    for (const ratio of dense.noise) expect(Math.abs(ratio - 1)).toBeLessThan(3 / Math.sqrt(2 * DRAWS));
    if (changes.interpolation) {
      // The oracle's dust law has nine digits, and the dust reaches 1e3.
      expect(dense.meansError).toBeLessThan(1e-6);
      expect(Math.abs(dense.meanNoise - 1)).toBeLessThan(3 / Math.sqrt(2 * DRAWS));
    }
    const gaps = dense.correlations.flatMap((row, i) =>
      row.map((value, j) => value - result.mapNoise.correlations[i][j]),
    );
    expect(Math.max(...gaps.map(Math.abs))).toBeLessThan(1 / Math.sqrt(DRAWS));
  });
});
