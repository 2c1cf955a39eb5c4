// Faults in pixels, patterns and the pointing operator.
import { reference } from '../../engine/engine-implementation.js';
import { normalizePeaks, peakAt } from '../../engine/instrument/beam.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { pointingTable } from '../../engine/mapmaking/pointing.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { scale } from '../../engine/vectors.js';
import { eachPeak, SLIPS } from '../diagnosis/slips.js';
import { withSlip } from '../diagnosis/wrap.js';
import { altering, misreading, mutant, overriding, type Mutant } from './mutant.js';

export const geometryMutants: readonly Mutant[] = [
  ...SLIPS.map((slip) =>
    mutant(slip.id, `${slip.message.split(';')[0]}.`, withSlip(reference, slip, 'commit', reference)),
  ),
  mutant(
    'wrong-at-phi-zero',
    'At phi = 0 exactly, the pixel number is one ring too large.',
    overriding({
      pixelize: async (request, inner) =>
        (await inner(request)).map((pixel, i) => (request.phi[i] === 0 ? pixel + 4 * request.nside : pixel)),
    }),
  ),
  mutant(
    'negative-phi',
    'A negative phi is made positive by dropping its sign.',
    overriding({ pixelize: (request, inner) => inner({ ...request, phi: request.phi.map(Math.abs) }) }),
  ),
  mutant(
    'power-of-two-nside',
    'nside is rounded down to a power of two when finding a pixel.',
    overriding({
      pixelize: (request, inner) => inner({ ...request, nside: 2 ** Math.floor(Math.log2(request.nside)) }),
    }),
  ),
  mutant(
    'wrong-at-pole',
    'theta is wrapped into [0, pi), which sends the south pole to the north.',
    misreading((o) => ({ ...o, pointing: o.pointing.map((angle, i) => (i % 3 === 0 ? angle % Math.PI : angle)) })),
  ),
  mutant(
    'beam-not-scaled',
    'The pattern does not scale with wavelength.',
    overriding({ patternPeaks: (request, inner) => inner({ ...request, wavelength: 0.125 }) }),
  ),
  mutant(
    'envelope-as-fwhm',
    'The envelope is taken as a full width at half maximum.',
    overriding({
      patternPeaks: ({ pattern, ...rest }, inner) =>
        inner({
          ...rest,
          pattern: 'envelope' in pattern ? { ...pattern, envelope: pattern.envelope / 2.355 } : pattern,
        }),
    }),
  ),
  mutant(
    'peak-normalized',
    'The pattern is normalized to its central peak, not to its sum.',
    overriding({
      async patternPeaks(request, inner) {
        const peaks = await inner(request);
        return normalizePeaks(peaks, 1 / Math.max(...peaks.map(({ weight }) => weight)));
      },
    }),
  ),
  mutant(
    'first-bin-beam',
    'Every bin uses the peaks of the first.',
    misreading((o) => ({ ...o, beam: o.beam.map(() => o.beam[0]) })),
  ),
  mutant(
    'tangent-plane',
    'Offsets are taken as tangents of angles, as on a flat sky.',
    misreading((o) => ({ ...o, beam: eachPeak(({ x, y, weight }) => peakAt([x, y, 1], weight))(o.beam) })),
  ),
  mutant(
    'absolute-weights',
    'Negative peaks lose their sign.',
    misreading((o) => ({ ...o, beam: eachPeak((peak) => ({ ...peak, weight: Math.abs(peak.weight) }))(o.beam) })),
  ),
  mutant(
    'one-weight-off',
    'The weight of one peak is off by 1e-6.',
    misreading((o) => ({
      ...o,
      beam: o.beam.with(
        0,
        o.beam[0].map((peak, k) => (k === 0 ? { ...peak, weight: peak.weight + 1e-6 } : peak)),
      ),
    })),
  ),
  mutant(
    'last-sample-dropped',
    'The last sample is left out.',
    altering(
      (right) => ({
        forward: async (signal) => (await right.forward(signal)).with(-1, 0),
        adjoint: (data) => right.adjoint(data.with(-1, 0)),
      }),
      (o) => {
        const weights = o.noise.weights ?? new Float64Array(dimensionsOf(o).rows).fill(1);
        return { ...o, noise: { ...o.noise, weights: weights.with(-1, 0) } };
      },
    ),
  ),
  mutant(
    'transpose-assigns',
    'The adjoint assigns to a pixel instead of adding to it, as NumPy’s `a[i] += b` does.',
    overriding({
      adjoint({ observation, tod }) {
        const { bins, pixels } = pointingTable(observation.nside, observation.beam, observation.pointing);
        const signal = new Float64Array(dimensionsOf(observation).columns);
        bins.forEach(({ weights, hit }, f) =>
          hit.forEach(
            (p, i) => (signal[f * pixels + p] = weights[i % weights.length] * tod[Math.floor(i / weights.length)]),
          ),
        );
        return signal;
      },
    }),
  ),
  mutant(
    'adjoint-weighted',
    'The adjoint applies N^-1 too.',
    altering((right) => ({ adjoint: right.project })),
  ),
  mutant(
    'pixel-area',
    'The pointing matrix keeps the paper’s factor A_pix.',
    misreading((o) => ({
      ...o,
      beam: eachPeak((peak) => ({ ...peak, weight: (peak.weight * 4 * Math.PI) / pixelCount(o.nside) }))(o.beam),
    })),
  ),
  mutant(
    'negative-sky-clipped',
    'Negative sky values are clipped to zero.',
    overriding({
      forward: (request, inner) => inner({ ...request, signal: request.signal.map((s) => Math.max(0, s)) }),
    }),
  ),
  mutant(
    'mean-over-bins',
    'The data are the mean over bins, not the sum.',
    overriding({ forward: async (request, inner) => scale(await inner(request), 1 / request.observation.beam.length) }),
  ),
];
