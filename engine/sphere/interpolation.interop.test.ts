import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { python } from '../../fixtures/environment.testkit.js';
import { interpolator } from './interpolation.js';
import { anglesToVector } from './rotation.js';

const HEALPY = `
import json, healpy as hp, numpy as np
rng = np.random.default_rng(1)
out = []
for nside in [1, 2, 3, 16, 512]:
    centers = hp.pix2ang(nside, rng.integers(12 * nside**2, size=50))
    cap = rng.uniform(0, 1 / nside, 200)
    theta = np.r_[np.arccos(rng.uniform(-1, 1, 1000)), cap, np.pi - cap, 0, np.pi, centers[0], rng.uniform(0, 3, 4)]
    phi = np.r_[rng.uniform(0, 2 * np.pi, 1402), centers[1], 0, 1e-14, np.pi, 2 * np.pi - 1e-14]
    pixels, weights = hp.get_interp_weights(nside, theta, phi)
    out.append([nside, np.c_[theta, phi, pixels.T, weights.T].tolist()])
print(json.dumps(out))
`;

test("the weights are healpy's, at the poles, the seam and the pixels' centers too", () => {
  for (const [nside, rows] of JSON.parse(execFileSync(python(), ['-c', HEALPY], { maxBuffer: 1e8 }))) {
    const cornersOf = interpolator(nside);
    for (const [theta, phi, ...theirs] of rows) {
      // A corner of weight 0 may be any pixel, so the difference is taken as a map.
      const { pixels, weights } = cornersOf(anglesToVector(theta, phi));
      const gap = new Map();
      pixels.forEach((pixel, k) => gap.set(pixel, (gap.get(pixel) ?? 0) + weights[k]));
      theirs.slice(0, 4).forEach((pixel, k) => gap.set(pixel, (gap.get(pixel) ?? 0) - theirs[4 + k]));
      // An angle is rounded to a few epsilon of 2 pi, and a pixel is about 1 / nside wide.
      expect(Math.max(...[...gap.values()].map(Math.abs))).toBeLessThan(32 * nside * Number.EPSILON);
    }
  }
});
