// Spherical harmonic transforms of real RING maps, ring by ring, in healpy's conventions.
import { add, subtract } from '../vectors.js';
import { pixelCount, rings, type Ring } from './healpix.js';
import { harmonicCount, harmonicIndex, legendreTable } from './legendre.js';

/** The `a_lm` of a real field for `m >= 0`, at `harmonicIndex(l, m)`. Those for `-m` are `(-1)^m conj(a_lm)`. */
export interface Harmonics {
  readonly lmax: number;
  readonly re: Float64Array;
  readonly im: Float64Array;
}

export function zeroHarmonics(lmax: number): Harmonics {
  return { lmax, re: new Float64Array(harmonicCount(lmax)), im: new Float64Array(harmonicCount(lmax)) };
}

export function addHarmonics(a: Harmonics, b: Harmonics): Harmonics {
  return { lmax: a.lmax, re: add(a.re, b.re), im: add(a.im, b.im) };
}

/** The map `sum_lm a_lm Y_lm`, at the pixel centers. */
export function synthesize({ lmax, re, im }: Harmonics, nside: number): Float64Array {
  const map = new Float64Array(pixelCount(nside));
  for (const ring of rings(nside)) {
    const legendre = legendreTable(lmax, ring.theta);
    const waves = zeroWaves(lmax);
    for (let l = 0, i = 0; l <= lmax; l++) {
      for (let m = 0; m <= l; m++, i++) {
        waves.re[m] += re[i] * legendre[i];
        waves.im[m] += im[i] * legendre[i];
      }
    }
    addWaves(map, ring, waves);
  }
  return map;
}

/** For each `m >= 0`, the amplitude of `exp(i m phi)` on one ring. */
type Waves = Pick<Harmonics, 're' | 'im'>;

export function zeroWaves(lmax: number): Waves {
  return { re: new Float64Array(lmax + 1), im: new Float64Array(lmax + 1) };
}

/** Adds each wave to a ring of the map, with its conjugate if m is not zero. */
export function addWaves(map: Float64Array, ring: Ring, { re, im }: Waves): void {
  const { cos, sin, phase } = ringPhases(ring);
  const values = map.subarray(ring.firstPixel, ring.firstPixel + ring.pixels);
  for (let m = 0; m < re.length; m++) {
    const [a, b] = m === 0 ? [re[m], im[m]] : [2 * re[m], 2 * im[m]];
    const advance = (2 * m) % cos.length;
    for (let j = 0, k = phase(m, 0); j < values.length; j++) {
      values[j] += a * cos[k] - b * sin[k];
      k += k + advance < cos.length ? advance : advance - cos.length;
    }
  }
}

/** The `a_lm` of a map. HEALPix has no exact quadrature, so each iteration analyzes what the ones before left over. */
export function analyze(map: Float64Array, nside: number, lmax: number, iterations = 3): Harmonics {
  let harmonics = quadrature(map, nside, lmax);
  for (let i = 0; i < iterations; i++) {
    harmonics = addHarmonics(harmonics, quadrature(subtract(map, synthesize(harmonics, nside)), nside, lmax));
  }
  return harmonics;
}

/** `sum_m a_lm conj(b_lm) / (2l + 1)` for each l, over both signs of m: the power spectrum, or a cross spectrum. */
export function powerSpectrum(a: Harmonics, b: Harmonics = a): Float64Array {
  return new Float64Array(a.lmax + 1).map((_, l) => {
    let total = 0;
    for (let m = 0; m <= l; m++) {
      const i = harmonicIndex(l, m);
      total += (m === 0 ? 1 : 2) * (a.re[i] * b.re[i] + a.im[i] * b.im[i]);
    }
    return total / (2 * l + 1);
  });
}

/** `A_pix sum_p map_p conj(Y_lm(p))`. */
function quadrature(map: Float64Array, nside: number, lmax: number): Harmonics {
  const harmonics = zeroHarmonics(lmax);
  for (const ring of rings(nside)) {
    const [legendre, waves] = [legendreTable(lmax, ring.theta), wavesOf(map, ring, lmax)];
    for (let l = 0, i = 0; l <= lmax; l++) {
      for (let m = 0; m <= l; m++, i++) {
        harmonics.re[i] += waves.re[m] * legendre[i];
        harmonics.im[i] += waves.im[m] * legendre[i];
      }
    }
  }
  return harmonics;
}

/** `A_pix sum_j map_j exp(-i m phi_j)` over one ring. */
export function wavesOf(map: Float64Array, ring: Ring, lmax: number): Waves {
  const { cos, sin, phase } = ringPhases(ring);
  const values = map.subarray(ring.firstPixel, ring.firstPixel + ring.pixels);
  const [waves, area] = [zeroWaves(lmax), (4 * Math.PI) / map.length];
  for (let m = 0; m <= lmax; m++) {
    const advance = (2 * m) % cos.length;
    let re = 0;
    let im = 0;
    for (let j = 0, k = phase(m, 0); j < values.length; j++) {
      re += values[j] * cos[k];
      im -= values[j] * sin[k];
      k += k + advance < cos.length ? advance : advance - cos.length;
    }
    waves.re[m] = area * re;
    waves.im[m] = area * im;
  }
  return waves;
}

interface RingPhases {
  readonly cos: Float64Array;
  readonly sin: Float64Array;
  /** Where `m * phi_j` stands in the two tables. */
  readonly phase: (m: number, j: number) => number;
}

/** On a ring every `m * phi_j` is a whole number of half pixels, so one short table holds all the sines. */
function ringPhases({ pixels, firstPhi }: Ring): RingPhases {
  const angles = new Float64Array(2 * pixels).map((_, k) => (Math.PI * k) / pixels);
  const shift = firstPhi === 0 ? 0 : 1;
  return {
    cos: angles.map(Math.cos),
    sin: angles.map(Math.sin),
    phase: (m, j) => (m * (2 * j + shift)) % (2 * pixels),
  };
}
