import { expect, test } from 'vitest';
import { uniformScan } from '../instrument/scans.js';
import { mapmakingSystem } from '../mapmaking/system.js';
import { atOnce } from '../pacing.js';
import { randomStream } from '../random.js';
import { norm, subtract } from '../vectors.js';
import { sampledSky } from './sampling.js';

test.each([
  ['nearest', false],
  ['nearest', true],
  ['bilinear', true],
])(
  'a sky read by %s (polarized: %s) gives the data of the pointing matrix in its own pixels',
  (interpolation, polarized) => {
    const random = randomStream(1);
    const beamAt = (x) =>
      [0.3, 0.5].map((y) => [
        { x, y, weight: 0.7, angle: y },
        { x: -y, y: x, weight: -0.2 },
      ]);
    const observation = {
      nside: 1,
      beam: beamAt(0),
      otherBeams: [beamAt(0.2)],
      pointing: uniformScan(200, Math.PI, random),
      noise: { sigma: 1 },
      ...(polarized && { polarizationAngles: random.normals(400), polarizationEfficiencies: random.normals(400) }),
    };
    const sky = { nside: 4, interpolation, signal: random.normals((polarized ? 3 : 1) * 2 * 192) };
    const expected = mapmakingSystem({ ...observation, nside: 4, interpolation }).pointing.apply(sky.signal);
    expect(norm(subtract(atOnce(sampledSky(observation, sky)), expected))).toBeLessThan(1e-13 * norm(expected));
  },
);
