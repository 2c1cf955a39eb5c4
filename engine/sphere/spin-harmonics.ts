// Q and U from E and B, in HEALPix's (COSMO) convention. The angular functions are those of Kamionkowski, Kosowsky and
// Stebbins (1997), which need only the scalar Legendre table.
import { addRingWave, type Harmonics } from './harmonics.js';
import { pixelCount, rings } from './healpix.js';
import { harmonicIndex, legendreTable } from './legendre.js';

export function synthesizePolarization(e: Harmonics, b: Harmonics, nside: number): [q: Float64Array, u: Float64Array] {
  const { lmax } = e;
  const [q, u] = [new Float64Array(pixelCount(nside)), new Float64Array(pixelCount(nside))];
  for (const ring of rings(nside)) {
    const legendre = legendreTable(lmax, ring.theta);
    const [cos, sin2] = [Math.cos(ring.theta), Math.sin(ring.theta) ** 2];
    const [addToQ, addToU] = [addRingWave(q, ring), addRingWave(u, ring)];
    for (let m = 0; m <= lmax; m++) {
      let [qRe, qIm, uRe, uIm] = [0, 0, 0, 0];
      for (let l = Math.max(m, 2); l <= lmax; l++) {
        const i = harmonicIndex(l, m);
        const scale = 2 / Math.sqrt((l - 1) * l * (l + 1) * (l + 2));
        const below =
          l > m ? Math.sqrt(((2 * l + 1) * (l * l - m * m)) / (2 * l - 1)) * legendre[harmonicIndex(l - 1, m)] : 0;
        const w = scale * ((cos * below) / sin2 - ((l - m * m) / sin2 + (l * (l - 1)) / 2) * legendre[i]);
        const x = ((scale * m) / sin2) * (below - (l - 1) * cos * legendre[i]);
        qRe -= w * e.re[i] - x * b.im[i];
        qIm -= w * e.im[i] + x * b.re[i];
        uRe -= w * b.re[i] + x * e.im[i];
        uIm -= w * b.im[i] - x * e.re[i];
      }
      addToQ(m, qRe, qIm);
      addToU(m, uRe, uIm);
    }
  }
  return [q, u];
}
