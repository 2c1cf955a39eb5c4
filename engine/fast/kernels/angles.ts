// How much of Q and U each entry sees, as in engine/mapmaking/polarization.ts. It is computed in every pass, which is
// as quick as reading it, and saves 16 bytes an entry.
import { atan2, cos, sin } from './math';
import { Scan, Scratch } from './scan';
import { dot, setRotation } from './table';

/** Within this squared distance of a pole, where south lies depends on rounding, so the reference's is followed. */
const NEAR_POLE = 1e-4;

/** A bin's factors are laid out [quad][peak][for Q, for U][4]. So many values lie between an entry's two. */
export const TO_SINE: usize = 4;

/** The address of sample `t`'s first factor. */
export function factorAt<Real>(factors: usize, peaks: u32, t: u32): usize {
  return factors + sizeof<Real>() * (2 * (t & ~3) * peaks + (t & 3));
}

/**
 * Fills one bin's `factors`. The pole's parts along a peak's two axes give the angle of those axes from south, and the
 * double-angle formulas do the rest.
 */
export function polarizeBin<Real>(scan: Scan, scratch: Scratch, block: u32, bin: u32, factors: usize): void {
  const first = scan.peakAt(bin);
  const peaks = scan.peakAt(bin + 1) - first;
  const lanes: u32 = 16 / sizeof<Real>();
  for (let t: u32 = 0; t < scan.blockSize; t += lanes) {
    const sample = block * scan.blockSize + t;
    const x = fromPairs<Real>(scan.poles + 24 * sample, 48);
    const y = fromPairs<Real>(scan.poles + 24 * sample + 16, 48);
    const z = fromPairs<Real>(scan.poles + 24 * sample + 32, 48);
    const cosAngle = fromPairs<Real>(scan.polarizers + 16 * sample, 32);
    const sinAngle = fromPairs<Real>(scan.polarizers + 16 * sample + 16, 32);
    let factor = factorAt<Real>(factors, peaks, t);
    for (let peak = scan.peaks + 72 * first, last = peak + 72 * peaks; peak < last; peak += 72) {
      let north = inline.always(along<Real>(peak + 24, x, y, z));
      let east = inline.always(along<Real>(peak + 48, x, y, z));
      let squared = v128.add<Real>(v128.mul<Real>(north, north), v128.mul<Real>(east, east));
      if (v128.any_true(v128.lt<Real>(squared, v128.splat<Real>(<Real>NEAR_POLE)))) {
        for (let lane: u32 = 0; lane < lanes; lane++) {
          const axis = exactAxis(scan, scratch, sample + lane, peak);
          store<Real>(factor + sizeof<Real>() * lane, <Real>f64x2.extract_lane(axis, 0));
          store<Real>(factor + sizeof<Real>() * (lane + TO_SINE), <Real>f64x2.extract_lane(axis, 1));
        }
        north = v128.load(factor);
        east = v128.load(factor, TO_SINE * sizeof<Real>());
        squared = v128.add<Real>(v128.mul<Real>(north, north), v128.mul<Real>(east, east));
      }
      const minusSin = v128.div<Real>(v128.mul<Real>(v128.add<Real>(north, north), east), squared);
      const cosine = v128.div<Real>(v128.mul<Real>(v128.sub<Real>(north, east), v128.add<Real>(north, east)), squared);
      const onU = v128.sub<Real>(v128.mul<Real>(cosine, sinAngle), v128.mul<Real>(minusSin, cosAngle));
      v128.store(factor, v128.add<Real>(v128.mul<Real>(cosine, cosAngle), v128.mul<Real>(minusSin, sinAngle)));
      v128.store(factor, onU, TO_SINE * sizeof<Real>());
      factor += 8 * sizeof<Real>();
    }
  }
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
  const partial = v128.add<Real>(v128.mul<Real>(splatAt<Real>(axis), x), v128.mul<Real>(splatAt<Real>(axis + 8), y));
  return v128.add<Real>(partial, v128.mul<Real>(splatAt<Real>(axis + 16), z));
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
