import fc from 'fast-check';
import { quadraticForm, square, sumOver } from '../../analytic/arrays.js';
import { sineWaveAmplitudes, smoothingBeam } from '../../analytic/hand-cases.js';
import { colorPixel } from '../../analytic/oracle.js';
import { pixelCenters, pixelRadius } from '../../analytic/pixels.js';
import { binGains } from '../../engine/instrument/beam.js';
import { randomStream } from '../../engine/random.js';
import { add, concatenate, dot, norm, range, scale, sum } from '../../engine/vectors.js';
import { sizes } from '../generators/beams.js';
import { randomColors } from '../generators/orthogonal.js';
import { problemOf } from '../generators/problem.js';
import { operatorCases, tinyCases, type ScanCase } from '../generators/scans.js';
import { turnedSky } from '../generators/symmetries.js';
import { atMost, distance, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';

export const operatorProperties = [
  property({
    id: 'forward.dense',
    claim: 'The data are the sum, over bins and peaks, of the weight times the pixel under the peak.',
    source: 'eqs. 2.1, 2.2, 2.5',
    reaches: ['forward'],
    anchor: true,
    generator: operatorCases,
    check: forwardAgainstDense,
  }),
  property({
    id: 'adjoint.dense',
    claim: 'The adjoint adds each sample, times the weight, to the pixel under each peak.',
    source: 'eq. 2.3',
    reaches: ['adjoint'],
    anchor: true,
    generator: operatorCases,
    check: adjointAgainstDense,
  }),
  property({
    id: 'forward.linear',
    claim: 'The data are linear in the signal.',
    source: 'eq. 2.1',
    reaches: ['forward'],
    generator: operatorCases,
    async check(subject, example) {
      const { observation, signal, forwardAllowance } = problemOf(subject, example);
      const [a, b] = [signal('a'), signal('b')];
      const forward = (s: Float64Array): Promise<Float64Array> => subject.forward({ observation, signal: s });
      const combined = add(await forward(a), await forward(b), -2.5);
      const allowance = 2 * (forwardAllowance(a) + 2.5 * forwardAllowance(b));
      return [distance('A (a - 2.5 b) against A a - 2.5 A b', await forward(add(a, b, -2.5)), combined, allowance)];
    },
  }),
  property({
    id: 'adjoint.transpose',
    claim: 'The adjoint is the transpose of the forward operator: (A s) . d = s . (A^T d).',
    source: 'eq. 2.3',
    reaches: ['forward', 'adjoint'],
    generator: operatorCases,
    async check(subject, example) {
      const { observation, forwardAllowance, adjointAllowance, ...draw } = problemOf(subject, example);
      const [signal, tod] = [draw.signal(), draw.data('other')];
      const left = dot(await subject.forward({ observation, signal }), tod);
      const right = dot(signal, await subject.adjoint({ observation, tod }));
      const allowance = forwardAllowance(signal) * norm(tod) + norm(signal) * adjointAllowance(tod);
      return [distance('(A s) . d against s . (A^T d)', [left], [right], allowance)];
    },
  }),
  property({
    id: 'normal.symmetric-positive',
    claim: 'A^T A is symmetric, and s . (A^T A s) is never negative.',
    source: 'eq. 2.6',
    reaches: ['forward', 'adjoint'],
    generator: operatorCases,
    async check(subject, example) {
      const { observation, signal, dense, adjointAllowance } = problemOf(subject, example);
      const normal = async (s: Float64Array): Promise<Float64Array> =>
        subject.adjoint({ observation, tod: await subject.forward({ observation, signal: s }) });
      const error = (s: Float64Array): number => 2 * adjointAllowance(dense.forwardBound(s));
      const [a, b] = [signal('a'), signal('b')];
      const [ofA, ofB] = [await normal(a), await normal(b)];
      return [
        distance(
          'b . (A^T A a) against a . (A^T A b)',
          [dot(b, ofA)],
          [dot(a, ofB)],
          norm(b) * error(a) + norm(a) * error(b),
        ),
        atMost('how far a . (A^T A a) is below zero', 0, dot(a, ofA), norm(a) * error(a)),
      ];
    },
  }),
  property({
    id: 'forward.monopole-null',
    claim:
      'A uniform sky gives no data if its spectrum sums to zero through the beam: Nf - 1 monopole colors are null.',
    source: 'Section II D',
    reaches: ['forward'],
    sends: { bins: 2 },
    generator: operatorCases,
    async check(subject, example) {
      const signal = monopoleColor(example);
      const { observation, forwardAllowance } = problemOf(subject, example);
      const error = norm(await subject.forward({ observation, signal }));
      return [{ what: 'the data of a monopole color', error, allowance: 2 * forwardAllowance(signal) }];
    },
  }),
  property({
    id: 'forward.healpix-symmetry',
    claim:
      'Turning the sky and the scan together, by a rotation that maps HEALPix onto itself, leaves the data unchanged.',
    source: 'eq. 2.2',
    reaches: ['forward'],
    generator: operatorCases,
    async check(subject, example) {
      const problem = problemOf(subject, example);
      const signal = problem.signal();
      const { observation, turnSignal } = turnedSky(problem.observation, example.seed);
      const before = await subject.forward({ observation: problem.observation, signal });
      const after = await subject.forward({ observation, signal: turnSignal(signal) });
      return [distance('the data after the turn against before', after, before, 2 * problem.forwardAllowance(signal))];
    },
  }),
  property({
    id: 'forward.sine-wave',
    claim:
      'A beam that smooths along a sine wave weights its spectrum by wavelength; turned across the wave, it does not.',
    source: 'Section I',
    reaches: ['forward'],
    sends: { nside: 64, peaks: 3, offAxis: true, otherWeights: true, unpolarized: true },
    cost: 5,
    generator: sizes({ bins: [1, 3], k: [2, 5] }),
    async check(subject, { bins, k, seed }) {
      const nside = 64;
      const random = randomStream(seed, 'wave');
      const spacings = range(bins).map((f) => 0.25 + 0.1 * f);
      const spectrum = spacings.map(() => 0.5 + random.uniform());
      const wave = Float64Array.from(pixelCenters(nside), ([x, y]) => Math.sin(k * Math.atan2(y, x)));
      // On the equator, near a crest. At psi = pi / 2 the beam's x axis points east, along the wave.
      const phi = (Math.PI / 2 + random.uniform() - 0.5) / k;
      const pointing = Float64Array.of(Math.PI / 2, phi, Math.PI / 2, Math.PI / 2, phi, 0);
      const data = await subject.forward({
        observation: { nside, beam: smoothingBeam(spacings), pointing, noise: { sigma: 1 } },
        signal: concatenate(spectrum.map((amplitude) => scale(wave, amplitude))),
      });
      const { along, across } = sineWaveAmplitudes(spectrum, spacings, k);
      // A pixel's center is within its radius of the peak, which moves the phase by k times that over sin(theta).
      const allowance = (sum(spectrum) * k * pixelRadius(nside)) / Math.cos(spacings[bins - 1]);
      return [
        distance('the sample smoothed along the wave', [data[0]], [along * Math.sin(k * phi)], allowance),
        distance('the sample smoothed across it', [data[1]], [across * Math.sin(k * phi)], allowance),
      ];
    },
  }),
  property({
    id: 'forward.figure-of-merit',
    claim: "A color map's inverse variances, summed over pixels, are v . (M-bar inverse v).",
    source: 'eqs. 2.11 to 2.13',
    reaches: ['forward'],
    sends: { unpolarized: true },
    cost: 3,
    generator: tinyCases,
    async check(subject, example) {
      const { observation, dense, rounding } = problemOf(subject, { ...example, baselines: undefined });
      const [bins, pixels] = [example.beam.length, 12 * example.nside ** 2];
      const [v] = randomColors(bins, example.seed);
      const signals = range(pixels).map((p) => colorPixel(example.nside, v, p));
      let merit = 0;
      for (const signal of signals) merit += norm(dense.whiten(await subject.forward({ observation, signal }))) ** 2;
      const columns = square(dense.columns, (i, j) => Number(i === j)).map(dense.precision);
      const traced = square(bins, (f, g) => sumOver(pixels, (p) => columns[f * pixels + p][g * pixels + p]));
      const bound = sum(signals.map((signal) => norm(dense.whiten(dense.forwardBound(signal))) ** 2));
      return [distance('the figure of merit', [merit], [quadraticForm(traced, v)], 4 * rounding * bound)];
    },
  }),
];

export async function forwardAgainstDense(subject: Subject, example: ScanCase): Promise<Measurement[]> {
  const { observation, dense, forwardAllowance, ...draw } = problemOf(subject, example);
  const signal = draw.signal();
  const actual = await subject.forward({ observation, signal });
  return [distance('A s against the dense matrix', actual, dense.forward(signal), forwardAllowance(signal))];
}

export async function adjointAgainstDense(subject: Subject, example: ScanCase): Promise<Measurement[]> {
  const { observation, dense, adjointAllowance, data } = problemOf(subject, example);
  const tod = data();
  const actual = await subject.adjoint({ observation, tod });
  return [distance('A^T d against the dense matrix', actual, dense.adjoint(tod), adjointAllowance(tod))];
}

/** A uniform sky whose spectrum is orthogonal to the bins' gains. It takes two bins to have one. */
export function monopoleColor({ nside, beam, seed, polarized }: ScanCase): Float64Array {
  const gains = binGains(beam);
  // Where peaks all but cancel, the gain is mostly rounding, and so is the direction orthogonal to it.
  fc.pre(beam.length > 1 && gains.every((gain, f) => beam[f].length === 0 || Math.abs(gain) > 0.05));
  const spectrum = new Float64Array(polarized ? 3 * beam.length : beam.length);
  randomStream(seed, 'monopole')
    .normals(beam.length - 1)
    .forEach((amount, f) => {
      spectrum[0] += amount * gains[f + 1];
      spectrum[f + 1] = -amount * gains[0];
    });
  return concatenate(Array.from(spectrum, (level) => new Float64Array(12 * nside ** 2).fill(level)));
}
