// Q and U from E and B, in HEALPix's (COSMO) convention. The angular functions are those of Kamionkowski, Kosowsky and
// Stebbins (1997), which need only the scalar Legendre table.
import { addWaves, zeroWaves, type Harmonics } from './harmonics.js';
import { pixelCount, rings } from './healpix.js';
import { harmonicIndex, legendreTable } from './legendre.js';

export function synthesizePolarization(e: Harmonics, b: Harmonics, nside: number): [q: Float64Array, u: Float64Array] {
  const { lmax } = e;
  const [q, u] = [new Float64Array(pixelCount(nside)), new Float64Array(pixelCount(nside))];
  for (const ring of rings(nside)) {
    const legendre = legendreTable(lmax, ring.theta);
    const [cos, sin2] = [Math.cos(ring.theta), Math.sin(ring.theta) ** 2];
    const [ofQ, ofU] = [zeroWaves(lmax), zeroWaves(lmax)];
    for (let l = 2; l <= lmax; l++) {
      const scale = 2 / Math.sqrt((l - 1) * l * (l + 1) * (l + 2)) / sin2;
      const [ratio, degreeTerm] = [(2 * l + 1) / (2 * l - 1), l + (sin2 * l * (l - 1)) / 2];
      for (let m = 0, i = harmonicIndex(l, 0); m <= l; m++, i++) {
        // The entry of degree l - 1 stands l places earlier.
        const below = Math.sqrt(ratio * (l * l - m * m)) * legendre[i - l];
        const w = scale * (cos * below - (degreeTerm - m * m) * legendre[i]);
        const x = scale * m * (below - (l - 1) * cos * legendre[i]);
        ofQ.re[m] -= w * e.re[i] - x * b.im[i];
        ofQ.im[m] -= w * e.im[i] + x * b.re[i];
        ofU.re[m] -= w * b.re[i] + x * e.im[i];
        ofU.im[m] -= w * b.im[i] - x * e.re[i];
      }
    }
    addWaves(q, ring, ofQ);
    addWaves(u, ring, ofU);
  }
  return [q, u];
}
