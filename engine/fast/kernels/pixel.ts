import { atan2 } from './math';

/** `vectorToPixel` of engine/sphere/healpix.ts, operation for operation. */
export function exactPixel(nside: i32, x: f64, y: f64, z: f64): i32 {
  const n = <f64>nside;
  let quarters = atan2(y, x) * (2 / Math.PI);
  if (quarters < 0) quarters += 4;
  if (quarters == 4) quarters = 0;
  if (abs(z) <= 2.0 / 3.0) {
    const along = n * (0.5 + quarters);
    const below = <i32>floor(along - n * z * 0.75);
    const falling = min(<i32>floor(along + n * z * 0.75), below + nside);
    const rising = min(below, falling + nside);
    const ring = nside + rising - falling;
    const inRing = ((rising + falling - nside + 1 + (ring & 1)) >> 1) % (4 * nside);
    return 2 * nside * (nside - 1) + 4 * nside * ring + inRing;
  }
  const fromPole = n * sqrt(x * x + y * y) * sqrt(3 / (1 + abs(z)));
  const across = quarters - floor(quarters);
  const i = min(nside, <i32>floor(across * fromPole) + <i32>floor((1 - across) * fromPole) + 1);
  const inRing = <i32>floor(quarters * <f64>i);
  return z > 0 ? 2 * i * (i - 1) + inRing : 12 * nside * nside - 2 * i * (i + 1) + inRing;
}

/** Single precision misplaces a direction by at most about 1.5e-6 nside pixels. */
const MARGIN: f32 = 5e-6;

/** Four directions on their way to being pixels. */
@unmanaged
export class Quad {
  x!: v128;
  y!: v128;
  z!: v128;
  /** The longitude within its quadrant, over 90 degrees, is `offset` plus the arctangent of this. */
  tangent!: v128;
  offset!: v128;
  /** Coordinates across the two families of pixel edges. */
  rising!: v128;
  falling!: v128;
}

/**
 * The pixels of `count` quads in single precision, left in their `x`; -1 for any that is too near an edge to tell.
 * It takes several short loops, because the processor cannot overlap the turns of one long one.
 */
export function roughPixels(nside: i32, quads: usize, count: u32): void {
  const end = quads + count * offsetof<Quad>();
  for (let at = quads; at < end; at += offsetof<Quad>()) reduceAngle(changetype<Quad>(at));
  for (let at = quads; at < end; at += offsetof<Quad>()) addArctangent(changetype<Quad>(at));
  const n = f32x4.splat(<f32>nside);
  for (let at = quads; at < end; at += offsetof<Quad>()) crossEdges(changetype<Quad>(at), n);
  for (let at = quads; at < end; at += offsetof<Quad>()) numberPixels(changetype<Quad>(at), nside, n);
}

/** Measures the longitude from the nearest multiple of 45 degrees. Also leaves the distance from the pole in `rising`. */
function reduceAngle(quad: Quad): void {
  const x = f32x4.abs(quad.x);
  const y = f32x4.abs(quad.y);
  const low = f32x4.pmin(x, y);
  const high = f32x4.pmax(x, y);
  const diagonal = f32x4.gt(low, f32x4.mul(high, f32x4.splat(<f32>(Math.SQRT2 - 1))));
  const tangent = f32x4.div(f32x4.sub(low, v128.and(high, diagonal)), f32x4.add(high, v128.and(low, diagonal)));
  const backward = v128.xor(f32x4.gt(y, x), i32x4.shr_s(v128.xor(quad.x, quad.y), 31));
  quad.tangent = v128.xor(tangent, i32x4.shl(backward, 31));
  quad.offset = v128.bitselect(f32x4.splat(0.5), v128.and(f32x4.splat(1), backward), diagonal);
  const sinSquared = f32x4.add(f32x4.mul(x, x), f32x4.mul(y, y));
  const height = f32x4.add(f32x4.splat(1), f32x4.abs(quad.z));
  quad.rising = f32x4.div(f32x4.mul(sinSquared, f32x4.splat(3)), height);
}

/** Taylor's series, whose next term is below 2e-8. */
function addArctangent(quad: Quad): void {
  const t = quad.tangent;
  const t2 = f32x4.mul(t, t);
  const t4 = f32x4.mul(t2, t2);
  const low = f32x4.add(twoTerms(1, t2), f32x4.mul(t4, twoTerms(5, t2)));
  const high = f32x4.add(twoTerms(9, t2), f32x4.mul(t4, twoTerms(13, t2)));
  quad.offset = f32x4.add(quad.offset, f32x4.mul(t, f32x4.add(low, f32x4.mul(f32x4.mul(t4, t4), high))));
}

function crossEdges(quad: Quad, n: v128): void {
  const across = quad.offset;
  const fromPole = f32x4.sqrt(quad.rising);
  const along = f32x4.add(f32x4.add(f32x4.splat(0.5), f32x4.convert_i32x4_s(inline.always(quadrant(quad)))), across);
  const lift = f32x4.mul(quad.z, f32x4.splat(0.75));
  const inCap = f32x4.gt(f32x4.abs(quad.z), f32x4.splat(2.0 / 3.0));
  const rising = f32x4.mul(across, fromPole);
  quad.rising = f32x4.mul(n, v128.bitselect(rising, f32x4.sub(along, lift), inCap));
  quad.falling = f32x4.mul(n, v128.bitselect(f32x4.sub(fromPole, rising), f32x4.add(along, lift), inCap));
}

function numberPixels(quad: Quad, nside: i32, n: v128): void {
  const pastCap = f32x4.sub(f32x4.abs(quad.z), f32x4.splat(2.0 / 3.0));
  const margin = f32x4.mul(n, f32x4.splat(MARGIN));
  const sure = v128.and(
    v128.and(f32x4.gt(offWhole(quad.rising), margin), f32x4.gt(offWhole(quad.falling), margin)),
    f32x4.gt(f32x4.abs(pastCap), f32x4.splat(MARGIN)),
  );
  const rising = wholePart(quad.rising);
  const falling = wholePart(quad.falling);
  const inCap = capPixels(nside, rising, falling, inline.always(quadrant(quad)), i32x4.shr_s(quad.z, 31));
  const pixels = v128.bitselect(beltPixels(nside, rising, falling), inCap, i32x4.shr_s(pastCap, 31));
  quad.x = v128.or(pixels, v128.not(sure));
}

function quadrant(quad: Quad): v128 {
  return v128.or(i32x4.shl(i32x4.shr_u(quad.y, 31), 1), i32x4.shr_u(v128.xor(quad.x, quad.y), 31));
}

function twoTerms(power: f64, square: v128): v128 {
  const second = f32x4.mul(square, f32x4.splat(<f32>(2 / Math.PI / (power + 2))));
  return f32x4.sub(f32x4.splat(<f32>(2 / Math.PI / power)), second);
}

function offWhole(x: v128): v128 {
  return f32x4.abs(f32x4.sub(x, f32x4.nearest(x)));
}

/** For x from 0 to 2^23: adding 2^23 leaves the whole number in the low bits. */
function wholePart(x: v128): v128 {
  const shift = f32x4.splat(8388608);
  return i32x4.sub(f32x4.add(f32x4.floor(x), shift), shift);
}

function capPixels(nside: i32, rising: v128, falling: v128, quadrant: v128, southern: v128): v128 {
  const ringsAbove = i32x4.add(rising, falling);
  const ring = i32x4.add(ringsAbove, i32x4.splat(1));
  const before = i32x4.shl(i32x4.mul(ring, ringsAbove), 1);
  const mirrored = i32x4.sub(i32x4.splat(12 * nside * nside), i32x4.add(before, i32x4.shl(ring, 2)));
  return i32x4.add(v128.bitselect(mirrored, before, southern), i32x4.add(i32x4.mul(quadrant, ring), rising));
}

function beltPixels(nside: i32, rising: v128, falling: v128): v128 {
  const ringLength = i32x4.splat(4 * nside);
  const ring = i32x4.add(i32x4.splat(nside), i32x4.sub(rising, falling));
  const twice = i32x4.add(
    i32x4.add(rising, falling),
    i32x4.add(i32x4.splat(1 - nside), v128.and(ring, i32x4.splat(1))),
  );
  const unwrapped = i32x4.shr_s(twice, 1);
  const inRing = i32x4.min_u(unwrapped, i32x4.sub(unwrapped, ringLength));
  return i32x4.add(i32x4.add(i32x4.splat(2 * nside * (nside - 1)), i32x4.mul(ringLength, ring)), inRing);
}
