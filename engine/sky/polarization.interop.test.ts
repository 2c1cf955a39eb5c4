// The sign and the rotation of Q and U, against healpy.
import { expect, test } from 'vitest';
import { python, run } from '../../fixtures/environment.testkit.js';
import { reference } from '../engine-implementation.js';
import { peakAt } from '../instrument/beam.js';
import { randomStream } from '../random.js';
import { harmonicIndex } from '../sphere/legendre.js';
import { pixelToVector } from '../sphere/healpix.js';
import { eulerRotation, invert, rotate } from '../sphere/rotation.js';
import { synthesizePolarization } from '../sphere/spin-harmonics.js';
import { concatenate, range } from '../vectors.js';
import { gaussianHarmonics } from './gaussian.js';

const [nside, lmax] = [4, 6];
const [e, b] = ['E', 'B'].map((name) =>
  gaussianHarmonics(
    range(lmax + 1).map((l) => Number(l >= 2)),
    randomStream(1, name),
  ),
);
const close = (values) => values.map((value) => expect.closeTo(value, 11));

/** Runs Python with our coefficients as `alm`, in healpy's order. */
async function ask(script) {
  const byM = ({ re, im }) =>
    range(lmax + 1).flatMap((m) =>
      range(lmax + 1)
        .slice(m)
        .map((l) => [re[harmonicIndex(l, m)], im[harmonicIndex(l, m)]]),
    );
  const prelude = `import json, healpy as hp, numpy as np
e, b = np.array(${JSON.stringify([e, b].map(byM))}) @ [1, 1j]
alm = np.array([0 * e, e, b])
`;
  const { status, stdout, stderr } = await run([python(), '-c', prelude + script]);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('Q and U from E and B are healpy’s', async () => {
  const expected = await ask(`print(json.dumps(hp.alm2map(alm, ${nside})[1:].tolist()))`);
  expect(synthesizePolarization(e, b, nside).map((map) => [...map])).toEqual(expected.map(close));
});

test('an off-axis peak reads what healpy finds there after rotating the sky into the beam frame', async () => {
  const [theta, phi, psi, angle] = [1.1, 0.4, 2.3, 0.7];
  const signal = concatenate([new Float64Array(192), ...synthesizePolarization(e, b, nside)]);
  // Each peak is put on the center of a pixel, so that no pixel window enters.
  const pixels = [3, 60, 101, 150];
  const directions = pixels.map((p) => rotate(invert(eulerRotation(theta, phi, psi)), pixelToVector(nside, p)));
  const ours = [];
  for (const direction of directions) {
    const observation = {
      nside,
      beam: [[peakAt(direction, 1)]],
      pointing: Float64Array.of(theta, phi, psi),
      noise: { sigma: 1 },
    };
    ours.push(
      ...(await reference.forward({
        observation: { ...observation, polarizationAngles: Float64Array.of(angle) },
        signal,
      })),
    );
  }
  // healpy evaluates only at pixel centers, so each direction is turned about the boresight, and tilted, onto that of
  // pixel 0. In the beam frame, +x carried to a peak lies at minus its azimuth from the local south.
  const expected = await ask(`center = hp.pix2ang(1, 0)
values = []
for direction in ${JSON.stringify(directions)}:
    (polar,), (azimuth,) = hp.vec2ang(np.array(direction))
    turned = [a.copy() for a in alm]
    for step in [(${-phi}, ${-theta}, ${-psi}), (-azimuth, center[0] - polar, center[1])]:
        hp.rotate_alm(turned, *step)
    _, q, u = hp.alm2map(turned, 1)[:, 0]
    values.append(q * np.cos(2 * (${angle} - azimuth)) + u * np.sin(2 * (${angle} - azimuth)))
print(json.dumps(values))`);
  expect(ours).toEqual(close(expected));
});
