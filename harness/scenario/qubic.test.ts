// The choices in which QUBIC's own software differs from the defaults.
import { expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { peakAngles } from '../../engine/instrument/beam.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { experimentOf } from './experiment.js';
import { loadScenario } from './load.js';
import { parseScenario } from './read.js';

const base = { nside: 1, band: { min: 1, max: 1, bins: 1 }, antenna: { kind: 'interferometer-1d', envelope: 0.1 } };

test('qubic-150-full has 992 detectors out to 10.5 degrees, with 9 peaks in each of 8 bins', () => {
  const { scenario, beams } = experimentOf(loadScenario('qubic-150-full'), () => {});
  expect(Math.max(...scenario.detectors.map((look) => peakAngles(look)[0]))).toBeCloseTo((10.5 * Math.PI) / 180, 12);
  expect(beams.map((beam) => beam.map((peaks) => peaks.length))).toEqual(Array(992).fill(Array(8).fill(9)));
  // A result holds the scenario with its grid spelled out.
  expect(parseScenario(JSON.parse(JSON.stringify(scenario))).scenario).toEqual(scenario);
});

// With the boresight on the north pole, "away from the boresight" is south at every peak, whatever the roll. The beam's
// x axis, carried to a peak at azimuth 0.7, is 0.7 west of south.
test.each([
  ['spherical', 0.2],
  ['ludwig3', 0.2 - 0.7],
  [undefined, 0.2 - 0.7],
])('in the basis %s, a polarizer at 0.2 measures the sky at %f', async (basis, gamma) => {
  const detectors = [{ x: 0.3 * Math.cos(0.7), y: 0.3 * Math.sin(0.7) }];
  const [beam] = experimentOf(parseScenario({ ...base, detectors, polarization: { basis } }), () => {}).beams;
  const observation = {
    nside: 1,
    beam,
    pointing: Float64Array.of(0, 0, 0, 0, 1, 1.5),
    noise: { sigma: 1 },
    polarizationAngles: Float64Array.of(0.2, 0.2),
  };
  const sky = new Float64Array(36).fill(3, 12).fill(5, 24);
  for (const engine of [referenceEngine, fastEngine()]) {
    const data = await withMapmaker(engine, observation, (mapmaker) => mapmaker.forward(sky));
    expect([...data]).toEqual(Array(2).fill(expect.closeTo(3 * Math.cos(2 * gamma) + 5 * Math.sin(2 * gamma), 12)));
  }
});

test.each([
  [{ count: 2000, radiusDeg: 10 }, /detectors.count is 2000, but must be at most 1024/],
  [{ count: 992, radius: 10 }, /unknown key "radius". Did you mean "radiusDeg"/],
  [992, /detectors is 992, but must be a list or an object/],
])('the detectors %j are refused', (detectors, message) => {
  expect(() => parseScenario({ ...base, detectors })).toThrow(message);
});
