import { describe, expect, test } from 'vitest';
import { loadScenario } from '../../harness/scenario/load.js';
import { scenarioSky } from '../../harness/scenario/skies.js';
import { chiSquaredTest } from '../../properties/statistics.js';
import { randomStream } from '../random.js';
import { analyze, powerSpectrum } from '../sphere/harmonics.js';
import { split, sum } from '../vectors.js';
import { modifiedBlackbody, powerLawEmission } from './emission.js';
import { interpolateSky } from './gaussian.js';
import { gaussianStokes } from './polarized.js';
import { toMicrokelvinCmb } from './units.js';

function gaussianSky(nside, bins, seed) {
  const band = { min: 0.1, max: 0.15, bins };
  return scenarioSky(loadScenario({ nside, band, antenna: { kind: 'interferometer-1d' }, seed })).signal;
}

test('eq. 3.1 runs from the map at the band’s minimum to that at its maximum', () => {
  expect([...interpolateSky(Float64Array.of(0, 8), Float64Array.of(4, 0), 3)]).toEqual([0, 8, 2, 4, 4, 0]);
});

test('a Gaussian sky depends on its seed alone, and its two ends differ', () => {
  const [first, last] = split(gaussianSky(4, 2, 7), 2);
  expect(gaussianSky(4, 3, 7).subarray(0, 192)).toEqual(first);
  expect(last).not.toEqual(first);
  expect(gaussianSky(4, 2, 8)).not.toEqual(gaussianSky(4, 2, 7));
});

test('a Gaussian field has the spectrum that was asked for', () => {
  const tt = Array.from({ length: 33 }, (_, l) => 5 / (l + 1) ** 2);
  const [map] = gaussianStokes({ tt }, 16, false, randomStream(1));
  const statistic = sum(powerSpectrum(analyze(map, 16, 32)).map((power, l) => ((2 * l + 1) * power) / tt[l]));
  expect(chiSquaredTest('power', statistic, 33 ** 2, 1e-6).pValue).toBeGreaterThan(1e-6);
});

describe('emission, against the Planck law written out', () => {
  const [h, k, c] = [6.62607015e-34, 1.380649e-23, 299792458];
  const planck = (ghz, kelvin) => (2 * h * (ghz * 1e9) ** 3) / c ** 2 / Math.expm1((h * ghz * 1e9) / (k * kelvin));
  // In W / (m^2 Hz sr) for one microkelvin, by a central difference that is good to 1e-8.
  const cmb = (ghz) => (planck(ghz, 2.7256) - planck(ghz, 2.7254)) / 200;

  test('units', () => {
    expect(toMicrokelvinCmb('MJy/sr', 353) * cmb(353) * 1e20).toBeCloseTo(1, 7);
    expect((toMicrokelvinCmb('mK_RJ', 150) * cmb(150)) / (2e-3 * k * (150e9 / c) ** 2)).toBeCloseTo(1, 7);
    expect(toMicrokelvinCmb('K_CMB', 150)).toBe(1e6);
  });

  test('dust is a modified blackbody', () => {
    const brightness = (ghz) => (ghz ** 1.54 * planck(ghz, 20)) / cmb(ghz);
    expect(modifiedBlackbody({ referenceGHz: 353, beta: 1.54, temperatureK: 20 }, 150)).toBeCloseTo(
      brightness(150) / brightness(353),
      8,
    );
  });

  test('synchrotron is a power law in Rayleigh-Jeans temperature', () => {
    const brightness = (ghz) => ghz ** (2 - 3) / cmb(ghz);
    expect(powerLawEmission({ referenceGHz: 23, beta: -3 }, 150)).toBeCloseTo(brightness(150) / brightness(23), 9);
  });
});
