import { blocksByAdditionTheorem, meritMatrix } from '../../analytic/addition-theorem.js';
import { quadraticForm, square } from '../../analytic/arrays.js';
import { symmetricEigen } from '../../analytic/eigen.js';
import { mixBins } from '../../analytic/oracle.js';
import { expectedPeaks } from '../../analytic/patterns.js';
import { gaussLegendre } from '../../analytic/polynomials.js';
import { pixelTrace, smoothBeamPeaks } from '../../analytic/smooth-beam.js';
import { wavelengths } from '../../engine/instrument/band.js';
import { randomStream } from '../../engine/random.js';
import { dot, norm, range, sum } from '../../engine/vectors.js';
import { isotropicCases, sizes } from '../generators/beams.js';
import { randomColors, transpose } from '../generators/orthogonal.js';
import { solvableProblemOf } from '../generators/problem.js';
import { tinyCases } from '../generators/scans.js';
import { atMost, distance, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import { experimentOf, meritAllowance } from './blocks.js';
import { SOLVERS } from './solve.js';

/** Without `colors` of its own, an implementation's are the eigenvectors of its blocks. */
const COLORS = ['colors', 'harmonicBlocks'] as const;

export const colorProperties = [
  property({
    id: 'colors.eigenvectors',
    claim:
      'The colors are the eigenvectors of the sum of (2l + 1) C_l, largest eigenvalue first: up to sign, and as a subspace where eigenvalues are close.',
    source: 'eq. 2.18, Appendix A',
    reaches: COLORS,
    anchor: true,
    generator: isotropicCases(6, 23),
    async check(subject, example) {
      const experiment = experimentOf(example);
      const { eigenvalues, colors } = await subject.colors(experiment);
      const exact = symmetricEigen(meritMatrix(blocksByAdditionTheorem(experiment)));
      const allowance = meritAllowance(subject, experiment);
      // A color may lean toward another eigenvector by the error over the gap between them (Davis and Kahan).
      const leaning = colors.map((v, i) => ({
        what: `the parts of color ${i + 1} along other eigenvectors, each times its gap`,
        error: norm(exact.map(({ value, vector }) => (value - exact[i].value) * dot(v, vector))),
        allowance: 2 * allowance,
      }));
      return [
        distance(
          'the eigenvalues',
          eigenvalues,
          exact.map(({ value }) => value),
          allowance,
        ),
        ...leaning,
      ];
    },
  }),
  property({
    id: 'colors.orthogonal',
    claim: 'U is orthogonal: applying it keeps norms, and its transpose undoes it.',
    source: 'eq. 2.8',
    reaches: ['colors', 'colorMaps'],
    generator: isotropicCases(6, 11),
    async check(subject, example) {
      const { colors } = await subject.colors(experimentOf(example));
      const bins = colors.length;
      const signal = randomStream(example.seed, 'signal').normals(bins * 12);
      const maps = await subject.colorMaps({ colors, signal });
      const back = await subject.colorMaps({ colors: transpose(colors), signal: maps });
      const products = square(bins, (i, j) => dot(colors[i], colors[j]) - Number(i === j));
      const allowance = bins * subject.rounding(bins ** 2);
      return [
        { what: 'V V^T against the identity', error: norm(products.flat()), allowance },
        distance('the norm of U s against that of s', [norm(maps)], [norm(signal)], 2 * allowance * norm(signal)),
        distance('U^T U s against s', back, signal, 3 * allowance * norm(signal)),
      ];
    },
  }),
  property({
    id: 'colors.best-merit',
    claim: 'For every k, the first k colors have the largest total figure of merit of any k orthonormal ones.',
    source: 'eq. 2.12, Appendix A',
    reaches: COLORS,
    generator: isotropicCases(6, 11),
    async check(subject, example) {
      const experiment = experimentOf(example);
      const { colors } = await subject.colors(experiment);
      const matrix = meritMatrix(blocksByAdditionTheorem(experiment));
      const best = symmetricEigen(matrix).map(({ vector }) => vector);
      const rivals = [best, ...range(4).map((i) => randomColors(colors.length, example.seed, `${i}`))];
      const merit = (basis: number[][], k: number): number =>
        sum(basis.slice(0, k).map((v) => quadraticForm(matrix, v)));
      return range(colors.length).map((i) => {
        const rival = Math.max(...rivals.map((basis) => merit(basis, i + 1)));
        const allowance = 2 * (i + 1) * meritAllowance(subject, experiment);
        return atMost(`the merit that the first ${i + 1} colors lack`, rival, merit(colors, i + 1), allowance);
      });
    },
  }),
  property({
    id: 'colors.maps',
    claim: 'A color map is the sum of the maps of all bins, each times its weight in that color.',
    source: 'eqs. 2.7, 2.10',
    reaches: ['colorMaps'],
    anchor: true,
    generator: sizes({ bins: [1, 6], nside: [1, 2] }),
    async check(subject, { bins, nside, seed }) {
      const colors = randomColors(bins, seed);
      const signal = randomStream(seed, 'signal').normals(bins * 12 * nside ** 2);
      const allowance = Math.sqrt(bins) * subject.rounding(bins) * norm(signal);
      return [distance('U s', await subject.colorMaps({ colors, signal }), mixBins(colors, signal), allowance)];
    },
  }),
  property({
    id: 'colors.estimator',
    claim: 'U s-hat is the best estimate of the color maps: it is what solving for them directly gives.',
    source: 'eq. 2.9',
    reaches: [...SOLVERS, 'colorMaps'],
    sends: { peaks: 6, negativeWeights: true, unpolarized: true },
    cost: 2,
    generator: tinyCases,
    async check(subject, example) {
      const { observation, data, solve, seenDistance, mapAllowance } = solvableProblemOf(subject, example);
      const colors = randomColors(example.beam.length, example.seed);
      // A U^T is itself a pointing matrix: each color has the peaks of every bin, times its weight there.
      const beam = colors.map((v) =>
        example.beam.flatMap((peaks, f) => peaks.map((peak) => ({ ...peak, weight: v[f] * peak.weight }))),
      );
      const tod = data();
      const direct = await solve(tod, { observation: { ...observation, beam } });
      const mixed = await subject.colorMaps({ colors, signal: await solve(tod) });
      const [actual, expected] = [mixed, direct].map((maps) => mixBins(transpose(colors), maps));
      // Mixing the peaks lengthens each sum, and so its rounding, by up to Nf.
      return [seenDistance('U s-hat against u-hat', actual, expected, (1 + colors.length) * mapAllowance(tod))];
    },
  }),
  property({
    id: 'colors.pixel-trace',
    claim: 'For a band-limited beam, the trace over pixels equals A_pix times the trace over harmonics.',
    source: 'eqs. 2.13, 2.18',
    reaches: COLORS,
    sends: { peaks: Infinity, offAxis: true, negativeWeights: true },
    cost: 4,
    generator: sizes({ bins: [1, 3], degree: [1, 2] }),
    async check(subject, { bins, degree, seed }) {
      const random = randomStream(seed, 'beam');
      const smooth = { degree, coefficients: range(bins).map(() => random.normals((degree + 1) ** 2)) };
      const lmax = degree + 1;
      const experiment = { beam: smoothBeamPeaks(smooth, lmax), lmax, samples: 1, sigma: 1 };
      const { eigenvalues } = await subject.colors(experiment);
      const expected = symmetricEigen(pixelTrace(smooth, 1)).map(({ value }) => value / (Math.PI / 3));
      return [
        distance(
          'the eigenvalues against those in pixels',
          eigenvalues,
          expected,
          2 * meritAllowance(subject, experiment),
        ),
      ];
    },
  }),
  property({
    id: 'colors.converge-in-bins',
    claim:
      'As Nf grows, the eigenvalues over Nf approach those of the continuous band, with an error that falls as 1 / Nf.',
    source: 'Section III C',
    reaches: COLORS,
    sends: { bins: 36, peaks: 3, offAxis: true, otherWeights: true },
    cost: 8,
    generator: sizes({ lmax: [2, 6], percent: [20, 40] }),
    async check(subject, { lmax, percent }) {
      const [min, width] = [percent / 100, percent / 200];
      const peaksAt = (wavelength: number): ReturnType<typeof expectedPeaks> =>
        expectedPeaks({ kind: 'interferometer-1d', envelope: 1, cutoff: 0.5 }, wavelength, 1);
      const rest = { lmax, samples: 1, sigma: 1 };
      // The kernel is smooth in wavelength, so 12 Gauss-Legendre nodes give the continuum to rounding (Nystrom).
      const continuous = gaussLegendre(12).map(({ node, weight }) =>
        peaksAt(min + (width * (node + 1)) / 2).map((peak) => ({ ...peak, weight: peak.weight * Math.sqrt(weight) })),
      );
      const limit = symmetricEigen(meritMatrix(blocksByAdditionTheorem({ beam: continuous, ...rest })));
      // A bin is within width / Nf of every wavelength that it stands for, and P_l has a slope of at most l.
      const meanOrder = sum(peaksAt(1).map(({ x, weight }) => weight * Math.abs(x)));
      const slope = (2 * meanOrder * sum(range(lmax + 1).map((l) => l * (2 * l + 1)))) / (4 * Math.PI);
      const measurements: Measurement[] = [];
      for (const bins of [4, 12, 36]) {
        const { eigenvalues } = await subject.colors({
          beam: wavelengths({ min, max: min + width, bins }).map(peaksAt),
          ...rest,
        });
        const actual = eigenvalues.map((value) => value / bins);
        const expected = [limit[0].value, limit[1].value];
        measurements.push(
          distance(`the top two eigenvalues at Nf = ${bins}`, actual, expected, (slope * width) / bins),
        );
      }
      return measurements;
    },
  }),
];
