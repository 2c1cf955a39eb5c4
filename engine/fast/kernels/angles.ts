// How much of Q and U each entry sees, as in engine/mapmaking/polarization.ts. It is computed in every pass, which is
// as quick as reading it, and saves 16 bytes an entry.
import { atan2, cos, sin } from './math';
import { Scan, Scratch } from './scan';
import { dot, setRotation } from './table';

/** Within this squared distance of a pole, where south lies depends on rounding, so the reference's is followed. */
const NEAR_POLE = 1e-4;

/**
 * Fills `factors`, which is laid out like one bin of a table. The pole's parts along a peak's two axes give the angle
 * of those axes from south, and the double-angle formulas do the rest.
 */
export function polarizeBin(scan: Scan, scratch: Scratch, block: u32, bin: u32, factors: usize): void {
  const first = scan.peakAt(bin);
  const peaks = scan.peakAt(bin + 1) - first;
  for (let t: u32 = 0; t < scan.blockSize; t += 2) {
    const sample = block * scan.blockSize + t;
    const x = v128.load(scan.poles + 24 * sample);
    const y = v128.load(scan.poles + 24 * sample, 16);
    const z = v128.load(scan.poles + 24 * sample, 32);
    const cosAngle = v128.load(scan.polarizers + 16 * sample);
    const sinAngle = v128.load(scan.polarizers + 16 * sample, 16);
    let factor = factors + 16 * ((t & ~3) * peaks + (t & 3));
    for (let peak = scan.peaks + 72 * first, last = peak + 72 * peaks; peak < last; peak += 72, factor += 64) {
      let north = inline.always(along(peak + 24, x, y, z));
      let east = inline.always(along(peak + 48, x, y, z));
      let squared = f64x2.add(f64x2.mul(north, north), f64x2.mul(east, east));
      if (v128.any_true(f64x2.lt(squared, f64x2.splat(NEAR_POLE)))) {
        const one = exactAxis(scan, scratch, sample, peak);
        const other = exactAxis(scan, scratch, sample + 1, peak);
        north = v128.shuffle<f64>(one, other, 0, 2);
        east = v128.shuffle<f64>(one, other, 1, 3);
        squared = f64x2.add(f64x2.mul(north, north), f64x2.mul(east, east));
      }
      const minusSin = f64x2.div(f64x2.mul(f64x2.add(north, north), east), squared);
      const cosine = f64x2.div(f64x2.mul(f64x2.sub(north, east), f64x2.add(north, east)), squared);
      const onQ = f64x2.add(f64x2.mul(cosine, cosAngle), f64x2.mul(minusSin, sinAngle));
      const onU = f64x2.sub(f64x2.mul(cosine, sinAngle), f64x2.mul(minusSin, cosAngle));
      v128.store(factor, v128.shuffle<f64>(onQ, onU, 0, 2));
      v128.store(factor, v128.shuffle<f64>(onQ, onU, 1, 3), 16);
    }
  }
}

function along(axis: usize, x: v128, y: v128, z: v128): v128 {
  const partial = f64x2.add(f64x2.mul(v128.load64_splat(axis), x), f64x2.mul(v128.load64_splat(axis, 8), y));
  return f64x2.add(partial, f64x2.mul(v128.load64_splat(axis, 16), z));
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
