// Slips under which the data do not fit, in maps from a solver that stops where it has settled without them.
import { beforeAll, expect, test } from 'vitest';
import { radians } from '../../../engine/sphere/rotation.js';
import { reconstruct } from '../../solve/reconstruct.js';
import { engine, observed, SCANS } from '../../solve/scans.testkit.js';
import { checkMaps } from '../check.js';

const [samples, step] = [3000, 15];
const detectors = [0, 1, 2, 3, 4, 5].map((k) => ({ x: 0.06 * Math.cos(k), y: 0.06 * Math.sin(k) }));
const scan = {
  ...SCANS['a polarized patch'],
  nside: 16,
  band: { min: 0.2, max: 0.3, bins: 2 },
  scan: { kind: 'patch', raDeg: 40, decDeg: -30, radiusDeg: 25, samples },
  detectors,
  noise: { sigma: 0.002 },
};

let scene, experiment, data;
beforeAll(async () => {
  scene = await observed(scan);
  const { result } = await reconstruct(scene.experiment, scene.data, engine, { truth: false });
  ({ experiment, data } = await observed({ ...scan, solver: { tolerance: 1e-14, maxIterations: result.iterations } }));
});

async function checkMadeOf({ tod = data.tod, ...change }) {
  const given = { observation: { ...data.observation, ...change }, tod };
  const { maps, seen } = await reconstruct(experiment, given, engine, { truth: false });
  const masked = maps.map((value, i) => (seen[i % seen.length] > 0 ? value : NaN));
  return checkMaps(scene.experiment, data, masked, engine, { plainEngine: engine });
}

const angles = (angle) => ({
  polarizationAngles: data.tod.map((_, row) => radians(angle(step * (row % samples), Math.floor(row / samples)))),
});
const ids = ({ diagnosis }) => diagnosis.map(({ id }) => id).sort();

test('without a slip, that solver’s maps pass', async () => {
  expect(await checkMadeOf({})).toMatchObject({ verdict: 'passed', fit: { fits: true } });
});

test('a negated plate is named, though its misfit leaves the solver further off than the limit', async () => {
  const result = await checkMadeOf(angles((h) => -2 * h));
  expect(ids(result)).toEqual(['angle-sign', 'plate-negated']);
  expect(result.diagnosis[0].message).toMatch(/which the slip makes [\d.]+ times as large/);
});

test.each([
  ['a plate at three times its angle', () => angles((h) => 6 * h)],
  ['a plate that is negated and late', () => angles((h) => -2 * h + 0.05 * h)],
  ['two miscalibrated detectors', () => ({ tod: data.tod.map((v, row) => (row < 2 * samples ? 1.1 * v : v)) })],
])('no cause is given for %s, which scrambles the maps as a listed slip does', async (_, change) => {
  expect(await checkMadeOf(change())).toMatchObject({ verdict: 'failed', diagnosis: [] });
});

const ofFifth = (row) => Math.floor(row / samples) === 4;

test.each([
  [
    'detector-gain',
    /Detector 4 .* times 1\.1\./,
    () => ({ tod: data.tod.map((v, row) => (ofFifth(row) ? 1.1 * v : v)) }),
  ],
  ['detector-angle', /detector 4 .* 10 degrees/, () => angles((h, k) => 2 * h + (k === 4 ? 10 : 0))],
  [
    'detector-lost',
    /detector 4 /,
    () => ({ noise: { ...data.observation.noise, weights: data.tod.map((_, row) => Number(!ofFifth(row))) } }),
  ],
])('%s is found among six detectors whose peaks reach into the mask', async (id, words, change) => {
  expect((await checkMadeOf(change())).diagnosis).toMatchObject([{ id, message: expect.stringMatching(words) }]);
});
