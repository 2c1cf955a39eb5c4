// Faults in baselines, bilinear pointing and mixing matrices.
import { attitudeAt, directionOf, toSky } from '../../analytic/geometry.js';
import { tapsAt } from '../../analytic/interpolation.js';
import { runsOf } from '../../analytic/offsets.js';
import { ringAt } from '../../analytic/pixels.js';
import type { Implementation } from '../../engine/implementation.js';
import type { Mixing } from '../../engine/instrument/mixing.js';
import type { Vector } from '../../engine/sphere/rotation.js';
import { range, sum } from '../../engine/vectors.js';
import { transpose } from '../generators/orthogonal.js';
import { altering, misreading, mutant, overriding, type Mutant } from './mutant.js';

type Taps = ReturnType<typeof tapsAt>;

export const modelMutants: readonly Mutant[] = [
  mutant(
    'baselines-ignored',
    'The data are solved with no offsets.',
    misreading((o) => ({ ...o, baselines: undefined })),
  ),
  mutant(
    'baselines-shifted',
    'Every baseline but the last ends a sample late.',
    withLengths((lengths) => lengths.map((length, i) => length + Number(i === 0) - Number(i === lengths.length - 1))),
  ),
  mutant(
    'short-baseline-joined',
    'A last baseline that is shorter than the one before is joined to it.',
    withLengths((lengths) => {
      const [before, last] = lengths.slice(-2);
      return last < before ? [...lengths.slice(0, -2), before + last] : lengths;
    }),
  ),
  mutant(
    'single-samples-joined',
    'A baseline of one sample is joined to the next.',
    withLengths((lengths) => {
      const at = lengths.slice(0, -1).indexOf(1);
      return at < 0 ? lengths : lengths.toSpliced(at, 2, 1 + lengths[at + 1]);
    }),
  ),
  mutant(
    'flagged-baselines-held',
    'A baseline with at most half of its samples unflagged gets no offset.',
    misreading((o) => ({ ...o, baselines: o.baselines && { ...o.baselines, heldShare: 0.5 } })),
  ),
  mutant(
    'filter-and-bin',
    'Each baseline’s mean is taken from the data, and the maps are then solved as if there were no offsets.',
    overriding({
      solve({ observation, tod, ...rest }, inner) {
        const filtered = tod.slice();
        for (const { from, to } of runsOf(observation)) {
          const own = filtered.subarray(from, to);
          const mean = sum(own) / own.length;
          own.set(own.map((value) => value - mean));
        }
        return inner({ ...rest, observation: { ...observation, baselines: undefined }, tod: filtered });
      },
    }),
  ),
  mutant(
    'baselines-unweighted',
    'With baselines, flags are kept, but the samples are weighted alike.',
    misreading((o) => (o.baselines ? { ...o, noise: { ...o.noise, weights: o.noise.weights?.map(Math.sign) } } : o)),
  ),
  mutant(
    'one-detector-destriped',
    'With several detectors, the baselines are left out.',
    misreading((o) => (o.otherBeams ? { ...o, baselines: undefined } : o)),
  ),
  mutant(
    'bilinear-ignored',
    'The nearest pixel is read, whatever the interpolation.',
    misreading((o) => ({ ...o, interpolation: undefined })),
  ),
  mutant(
    'nearest-adjoint',
    'The data are interpolated, but the adjoint adds them to the nearest pixel.',
    overriding({
      adjoint: ({ observation, tod }, inner) =>
        inner({ observation: { ...observation, interpolation: undefined }, tod }),
    }),
  ),
  mutant(
    'rings-blended-in-cosine',
    'The two rings are blended linearly in cos(theta), not in theta.',
    withTaps((taps, nside, [, , z]) => {
      const [above, below] = [taps[0], taps[2]].map(({ pixel }) => Math.cos(ringOf(nside, pixel).theta));
      if (above === below) return taps;
      const [wanted, given] = [(z - above) / (below - above), taps[2].share + taps[3].share];
      return taps.map((tap, j) => ({
        ...tap,
        share: tap.share && tap.share * (j < 2 ? (1 - wanted) / (1 - given) : wanted / given),
      }));
    }),
  ),
  mutant(
    'ring-not-wrapped',
    'East of a ring’s last pixel comes the next pixel by number, not the ring’s first.',
    withTaps((taps, nside) =>
      taps.map((tap, j) => (j % 2 ? { ...tap, pixel: Math.min(taps[j - 1].pixel + 1, 12 * nside ** 2 - 1) } : tap)),
    ),
  ),
  mutant(
    'pole-not-interpolated',
    'Poleward of the first ring, a peak reads the mean of its four pixels.',
    withTaps((taps) => (taps.every(({ pixel }) => pixel < 4) ? taps.map((tap) => ({ ...tap, share: 1 / 4 })) : taps)),
  ),
  mutant(
    'mixing-transposed',
    'A square mixing matrix is transposed.',
    withMixing((mixing) => (mixing.length === mixing[0].length ? transpose(mixing) : mixing)),
  ),
  mutant(
    'mixing-column-major',
    'The mixing matrix is read column by column.',
    withMixing((mixing) => mixing.map((row, f) => row.map((_, c) => mixing.flat()[c * mixing.length + f]))),
  ),
  mutant(
    'mixing-normalized',
    'Each column of the mixing matrix is scaled to 1 in the first bin.',
    withMixing((mixing) => mixing.map((row) => row.map((amount, c) => amount / mixing[0][c]))),
  ),
  mutant(
    'mixing-positive',
    'The signs in the mixing matrix are lost.',
    withMixing((mixing) => mixing.map((row) => row.map(Math.abs))),
  ),
  mutant(
    'mixing-twice-in-the-right-side',
    'The right side of the normal equations is weighted once more by the first bin’s mixing.',
    altering((right, { mixing, nside }) => ({
      project: async (data) =>
        (await right.project(data)).map(
          (value, i) => value * (mixing?.[0][Math.floor(i / (12 * nside ** 2)) % mixing[0].length] ?? 1),
        ),
    })),
  ),
];

function withLengths(change: (lengths: readonly number[]) => readonly number[]): Implementation {
  return misreading((o) => ({
    ...o,
    baselines: o.baselines && { lengths: change(o.baselines.lengths).filter((length) => length > 0) },
  }));
}

function withMixing(change: (mixing: Mixing) => Mixing): Implementation {
  return misreading((o) => ({ ...o, mixing: o.mixing && change(o.mixing) }));
}

/** A `forward` that interpolates in another way, where no other capability is used. */
function withTaps(change: (taps: Taps, nside: number, place: Vector) => Taps): Implementation {
  return overriding({
    forward({ observation, signal }, inner) {
      const { nside, beam, pointing, interpolation, otherBeams, polarizationAngles, mixing } = observation;
      if (!interpolation || (otherBeams ?? polarizationAngles ?? mixing)) return inner({ observation, signal });
      return new Float64Array(pointing.length / 3).map((_, t) => {
        const terms = beam.flatMap((peaks, f) =>
          peaks.flatMap((peak) => {
            const place = toSky(directionOf(peak), attitudeAt(pointing, t));
            const taps = change(tapsAt(nside, place, true), nside, place);
            return taps.map(({ pixel, share }) => peak.weight * share * signal[f * 12 * nside ** 2 + pixel]);
          }),
        );
        return sum(terms);
      });
    },
  });
}

function ringOf(nside: number, pixel: number): ReturnType<typeof ringAt> {
  const rings = range(4 * nside - 1).map((i) => ringAt(nside, i + 1));
  return rings[rings.findLastIndex(({ first }) => first <= pixel)];
}
