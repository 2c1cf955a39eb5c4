// Q and U from E and B and back, in HEALPix's (COSMO) convention. The angular functions are those of Kamionkowski,
// Kosowsky and Stebbins (1997), which need only the scalar Legendre table.
import { subtract } from '../vectors.js';
import { addHarmonics, addWaves, wavesOf, zeroHarmonics, zeroWaves, type Harmonics } from './harmonics.js';
import { pixelCount, rings } from './healpix.js';
import { harmonicIndex, legendreTable } from './legendre.js';

export function synthesizePolarization(e: Harmonics, b: Harmonics, nside: number): [q: Float64Array, u: Float64Array] {
  const { lmax } = e;
  const [q, u] = [new Float64Array(pixelCount(nside)), new Float64Array(pixelCount(nside))];
  for (const ring of rings(nside)) {
    const [ofQ, ofU] = [zeroWaves(lmax), zeroWaves(lmax)];
    forEachMode(lmax, ring.theta, (i, m, w, x) => {
      ofQ.re[m] -= w * e.re[i] - x * b.im[i];
      ofQ.im[m] -= w * e.im[i] + x * b.re[i];
      ofU.re[m] -= w * b.re[i] + x * e.im[i];
      ofU.im[m] -= w * b.im[i] - x * e.re[i];
    });
    addWaves(q, ring, ofQ);
    addWaves(u, ring, ofU);
  }
  return [q, u];
}

/** E and B of two maps, iterated as `analyze` is. */
export function analyzePolarization(
  q: Float64Array,
  u: Float64Array,
  nside: number,
  lmax: number,
  iterations = 3,
): [e: Harmonics, b: Harmonics] {
  let [e, b] = quadrature(q, u, nside, lmax);
  for (let i = 0; i < iterations; i++) {
    const [madeQ, madeU] = synthesizePolarization(e, b, nside);
    const [moreE, moreB] = quadrature(subtract(q, madeQ), subtract(u, madeU), nside, lmax);
    [e, b] = [addHarmonics(e, moreE), addHarmonics(b, moreB)];
  }
  return [e, b];
}

function quadrature(q: Float64Array, u: Float64Array, nside: number, lmax: number): [e: Harmonics, b: Harmonics] {
  const [e, b] = [zeroHarmonics(lmax), zeroHarmonics(lmax)];
  for (const ring of rings(nside)) {
    const [ofQ, ofU] = [wavesOf(q, ring, lmax), wavesOf(u, ring, lmax)];
    forEachMode(lmax, ring.theta, (i, m, w, x) => {
      e.re[i] -= w * ofQ.re[m] - x * ofU.im[m];
      e.im[i] -= w * ofQ.im[m] + x * ofU.re[m];
      b.re[i] -= w * ofU.re[m] + x * ofQ.im[m];
      b.im[i] -= w * ofU.im[m] - x * ofQ.re[m];
    });
  }
  return [e, b];
}

/** Gives the two angular functions of each `(l, m)` on one ring, with its `harmonicIndex`. */
function forEachMode(lmax: number, theta: number, visit: (i: number, m: number, w: number, x: number) => void): void {
  const legendre = legendreTable(lmax, theta);
  const [cos, sin2] = [Math.cos(theta), Math.sin(theta) ** 2];
  for (let l = 2; l <= lmax; l++) {
    const scale = 2 / Math.sqrt((l - 1) * l * (l + 1) * (l + 2)) / sin2;
    const [ratio, degreeTerm] = [(2 * l + 1) / (2 * l - 1), l + (sin2 * l * (l - 1)) / 2];
    for (let m = 0, i = harmonicIndex(l, 0); m <= l; m++, i++) {
      // The entry of degree l - 1 stands l places earlier.
      const below = Math.sqrt(ratio * (l * l - m * m)) * legendre[i - l];
      const w = scale * (cos * below - (degreeTerm - m * m) * legendre[i]);
      visit(i, m, w, scale * m * (below - (l - 1) * cos * legendre[i]));
    }
  }
}
