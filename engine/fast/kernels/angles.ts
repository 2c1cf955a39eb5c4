// How much of Q and U each entry sees, as in engine/mapmaking/polarization.ts. It is computed in every pass, which is
// as quick as reading it, and saves 16 bytes an entry.
import { atan2, cos, sin } from './math';
import { Scan, Scratch } from './scan';
import { dot, setRotation } from './table';

/** Within this squared distance of a pole, where south lies depends on rounding, so the reference's is followed. */
const NEAR_POLE = 1e-4;

/** A bin's factors are laid out [quad][peak][for Q, for U][4]. So many values lie between an entry's two. */
export const TO_SINE: usize = 4;

/** Bytes of `Scratch.splats` for each peak: its weight, its x axis and its y axis, each number in every lane. */
export const SPLATS: usize = 7 * 16;

/** The address of sample `t`'s first factor. */
export function factorAt<Real>(factors: usize, peaks: u32, t: u32): usize {
  return factors + sizeof<Real>() * (2 * (t & ~3) * peaks + (t & 3));
}

/**
 * Fills one bin's `factors`, which include the `weights` of all the scan's peaks. The pole's parts along a peak's two
 * axes give the angle of those axes from south, and the double-angle formulas do the rest.
 */
export function polarizeBin<Real>(
  scan: Scan,
  scratch: Scratch,
  block: u32,
  bin: u32,
  weights: usize,
  factors: usize,
): void {
  const first = scan.peakAt(bin);
  const peaks = scan.peakAt(bin + 1) - first;
  const splats = scratch.splats;
  for (let k: u32 = 0; k < peaks; k++) {
    v128.store(splats + SPLATS * k, splatAt<Real>(weights + 8 * (first + k)));
    for (let i: u32 = 1; i < 7; i++)
      v128.store(splats + SPLATS * k + 16 * i, splatAt<Real>(scan.peaks + 72 * (first + k) + 8 * (2 + i)));
  }
  const start = block * scan.blockSize;
  for (let t: u32 = 0; t < scan.blockSize; t += 16 / sizeof<Real>()) {
    const sample = start + t;
    const x = fromPairs<Real>(scan.poles + 24 * sample, 48);
    const y = fromPairs<Real>(scan.poles + 24 * sample + 16, 48);
    const z = fromPairs<Real>(scan.poles + 24 * sample + 32, 48);
    const cosAngle = fromPairs<Real>(scan.polarizers + 16 * sample, 32);
    const sinAngle = fromPairs<Real>(scan.polarizers + 16 * sample + 16, 32);
    const own = factorAt<Real>(factors, peaks, t);
    let nearest = v128.splat<Real>(1);
    for (let peak = splats, last = splats + SPLATS * peaks, factor = own; peak < last; peak += SPLATS) {
      const north = inline.always(along<Real>(peak + 16, x, y, z));
      const east = inline.always(along<Real>(peak + 64, x, y, z));
      const squared = inline.always(storeFactors<Real>(factor, v128.load(peak), north, east, cosAngle, sinAngle));
      nearest = v128.pmin<Real>(nearest, squared);
      factor += 8 * sizeof<Real>();
    }
    if (v128.any_true(v128.lt<Real>(nearest, v128.splat<Real>(<Real>NEAR_POLE))))
      polarizeExactly<Real>(scan, scratch, sample, bin, own, cosAngle, sinAngle);
  }
}

/** Does some samples of `polarizeBin` again, by the reference's route. */
function polarizeExactly<Real>(
  scan: Scan,
  scratch: Scratch,
  sample: u32,
  bin: u32,
  factor: usize,
  cosAngle: v128,
  sinAngle: v128,
): void {
  const first = scan.peakAt(bin);
  for (let k: u32 = 0; k < scan.peakAt(bin + 1) - first; k++, factor += 8 * sizeof<Real>()) {
    for (let lane: u32 = 0; lane < 16 / sizeof<Real>(); lane++) {
      const axis = exactAxis(scan, scratch, sample + lane, scan.peaks + 72 * (first + k));
      store<Real>(factor + sizeof<Real>() * lane, <Real>f64x2.extract_lane(axis, 0));
      store<Real>(factor + sizeof<Real>() * (lane + TO_SINE), <Real>f64x2.extract_lane(axis, 1));
    }
    const east = v128.load(factor, TO_SINE * sizeof<Real>());
    storeFactors<Real>(factor, v128.load(scratch.splats + SPLATS * k), v128.load(factor), east, cosAngle, sinAngle);
  }
}

/** Returns `north^2 + east^2`. */
function storeFactors<Real>(
  factor: usize,
  weight: v128,
  north: v128,
  east: v128,
  cosAngle: v128,
  sinAngle: v128,
): v128 {
  const northSquared = v128.mul<Real>(north, north);
  const eastSquared = v128.mul<Real>(east, east);
  const squared = v128.add<Real>(northSquared, eastSquared);
  const scale = v128.div<Real>(weight, squared);
  const cosine = v128.sub<Real>(northSquared, eastSquared);
  const minusSin = v128.mul<Real>(v128.add<Real>(north, north), east);
  const onQ = v128.add<Real>(v128.mul<Real>(cosine, cosAngle), v128.mul<Real>(minusSin, sinAngle));
  const onU = v128.sub<Real>(v128.mul<Real>(cosine, sinAngle), v128.mul<Real>(minusSin, cosAngle));
  v128.store(factor, v128.mul<Real>(scale, onQ));
  v128.store(factor, v128.mul<Real>(scale, onU), TO_SINE * sizeof<Real>());
  return squared;
}

/** A pair of f64, or as f32 that pair and the one `step` bytes on. */
function fromPairs<Real>(pair: usize, step: usize): v128 {
  if (sizeof<Real>() == 8) return v128.load(pair);
  return v128.shuffle<f64>(
    f32x4.demote_f64x2_zero(v128.load(pair)),
    f32x4.demote_f64x2_zero(v128.load(pair + step)),
    0,
    2,
  );
}

function along<Real>(axis: usize, x: v128, y: v128, z: v128): v128 {
  const partial = v128.add<Real>(v128.mul<Real>(v128.load(axis), x), v128.mul<Real>(v128.load(axis, 16), y));
  return v128.add<Real>(partial, v128.mul<Real>(v128.load(axis, 32), z));
}

/** The f64 at an address, in every lane. */
export function splatAt<Real>(address: usize): v128 {
  return sizeof<Real>() == 8 ? v128.load64_splat(address) : f32x4.splat(<f32>load<f64>(address));
}

/** The northward and eastward parts of a peak's x axis. */
function exactAxis(scan: Scan, scratch: Scratch, sample: u32, peak: usize): v128 {
  setRotation(scratch, scan.blockSize, scan.angles + 24 * sample);
  const r = scratch.rotations + 72 * scan.blockSize;
  const x = dot(r, peak);
  const y = dot(r + 24, peak);
  const phi = atan2(y, x);
  const c = cos(phi);
  const s = sin(phi);
  const axisX = dot(r, peak + 24);
  const axisY = dot(r + 24, peak + 24);
  const south = dot(r + 48, peak) * (c * axisX + s * axisY) - (c * x + s * y) * dot(r + 48, peak + 24);
  return f64x2(-south, c * axisY - s * axisX);
}
