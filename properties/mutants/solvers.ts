// Faults in solving, filtering and the covariance.
import { oracle, systemOf } from '../../analytic/oracle.js';
import type { Implementation } from '../../engine/implementation.js';
import type { Mapmaker, SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { asSide } from '../../engine/mapmaking/solver.js';
import { norm, scale, split, sum } from '../../engine/vectors.js';
import { transpose } from '../generators/orthogonal.js';
import { altering, misreading, mutant, overriding, type Mutant } from './mutant.js';
import { jacobi, singlePrecision } from './variants.js';

export const solverMutants: readonly Mutant[] = [
  mutant(
    'weights-ignored',
    'The weights of the samples are ignored.',
    misreading((o) => ({ ...o, noise: { ...o.noise, weights: undefined } })),
  ),
  mutant(
    'weights-squared',
    'The weights are squared, as if they were inverse standard deviations.',
    misreading((o) => ({ ...o, noise: { ...o.noise, weights: o.noise.weights?.map((weight) => weight ** 2) } })),
  ),
  mutant(
    'flags-ignored',
    'A weight of zero is taken as missing, and so as 1.',
    misreading((o) => ({ ...o, noise: { ...o.noise, weights: o.noise.weights?.map((weight) => weight || 1) } })),
  ),
  mutant(
    'sigma-for-variance',
    'N is sigma, not sigma squared.',
    misreading((o) => ({ ...o, noise: { ...o.noise, sigma: Math.sqrt(o.noise.sigma) } })),
  ),
  mutant(
    'stopped-early',
    'Conjugate gradients stops after 8 iterations.',
    solving(() => ({ maxIterations: 8 })),
  ),
  mutant(
    'squared-residual',
    'The squared residual is compared with the tolerance.',
    solving(({ tolerance }) => ({ tolerance: Math.sqrt(tolerance) })),
  ),
  mutant(
    'absolute-tolerance',
    'The tolerance is absolute, not relative to the right side.',
    solving(({ tolerance }, b) => ({ tolerance: tolerance / (norm(b) || 1) })),
  ),
  mutant(
    'hidden-ridge',
    'A ridge of 1e-6 is added to the normal matrix.',
    solving(({ priorRms = Infinity }) => ({ priorRms: (priorRms ** -2 + 1e-6) ** -0.5 })),
  ),
  mutant('float32-as-float64', 'It computes in float32 but declares float64.', {
    ...singlePrecision,
    precision: 'float64',
  }),
  mutant('not-minimum-norm', 'It is preconditioned but declares the minimum norm.', { ...jacobi, minimumNorm: true }),
  mutant(
    'maps-doubled',
    'The right side is twice too large.',
    altering((right) => ({ project: async (data) => scale(await right.project(data), 2) })),
  ),
  mutant(
    'mean-removed',
    'The mean of the data is removed before solving.',
    altering((right) => ({
      project(data) {
        const mean = sum(data) / data.length;
        return right.project(data.map((value) => value - mean));
      },
    })),
  ),
  mutant(
    'batch-cut-short',
    'In a batch, only the first solve runs to its end.',
    altering((right) => ({
      async solve([first, ...rest], options) {
        const [solution] = await right.solve([first], options);
        return [solution, ...(await right.solve(rest, { ...options, maxIterations: solution.iterations >> 1 }))];
      },
    })),
  ),
  mutant('filter-identity', 'Filtering returns the signal as it is.', overriding({ filter: ({ signal }) => signal })),
  mutant(
    'filter-removes-means',
    'Filtering only removes the mean of each bin.',
    overriding({
      filter({ observation, signal }) {
        const means = split(signal, observation.beam.length).map((map) => sum(map) / map.length);
        return signal.map((value, i) => value - means[Math.floor((i * means.length) / signal.length)]);
      },
    }),
  ),
  mutant(
    'precision-for-covariance',
    'The covariance row is a row of M^-1, not of M.',
    overriding({
      async covarianceRow({ observation, colors, color, pixel }) {
        const pixels = 12 * observation.nside ** 2;
        const unit = new Float64Array(colors.length * pixels).with(color * pixels + pixel, 1);
        const signal = await oracle.colorMaps({ colors: transpose(colors), signal: unit });
        return oracle.colorMaps({ colors, signal: systemOf(observation).precision(signal) });
      },
    }),
  ),
  mutant(
    'covariance-in-bins',
    'The covariance row is left in wavelength bins.',
    overriding({
      covarianceRow: async (request, inner) =>
        oracle.colorMaps({ colors: transpose(request.colors), signal: await inner(request) }),
    }),
  ),
];

/** The reference, with each solve given other options. */
function solving(change: (options: SolveOptions, b: Float64Array) => Partial<SolveOptions>): Implementation {
  return altering((right) => ({
    async solve(rightSides, options) {
      const solutions: Awaited<ReturnType<Mapmaker['solve']>> = [];
      for (const { b } of rightSides.map(asSide))
        solutions.push(...(await right.solve([b], { ...options, ...change(options, b) })));
      return solutions;
    },
  }));
}
