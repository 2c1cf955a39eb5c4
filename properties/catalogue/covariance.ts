import { colorPixel, mixBins } from '../../analytic/oracle.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { concatenate, dot, norm, scale } from '../../engine/vectors.js';
import { randomColors, transpose } from '../generators/orthogonal.js';
import { solvableProblemOf, type SolvableProblem } from '../generators/problem.js';
import { solverCases, type ScanCase } from '../generators/scans.js';
import { atMost } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';

export const covarianceProperties = [
  property({
    id: 'covariance.row',
    claim: 'A row of the noise covariance in the color basis is that of U M U^T.',
    source: 'eq. 2.4, Section III F',
    reaches: ['covarianceRow'],
    sends: { unpolarized: true },
    anchor: true,
    generator: solverCases,
    async check(subject, example) {
      const { problem, unit, row, allowance } = rowProblemOf(subject, example);
      return [
        problem.seenDistance('the row against the dense one', await row(), problem.inverse.covariance(unit), allowance),
      ];
    },
  }),
  property({
    id: 'covariance.marginal',
    claim:
      "With all colors solved for, a pixel's variance is never below the inverse of its precision with the others known.",
    source: 'eq. 2.11',
    reaches: ['covarianceRow'],
    sends: { unpolarized: true },
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { problem, unit, row, allowance } = rowProblemOf(subject, example);
      const seen = problem.inverse.filter(unit);
      const precision = dot(unit, problem.dense.precision(unit));
      // Cauchy-Schwarz. Only the part of the pixel outside the null space has a variance at all.
      const floor = precision > 0 ? norm(seen) ** 4 / precision : 0;
      return [atMost('how far the variance is below that floor', floor, dot(seen, await row()), allowance)];
    },
  }),
  property({
    id: 'covariance.scaling',
    claim: 'The covariance is proportional to sigma^2 / Nt: doubling sigma and taking every sample twice doubles it.',
    source: 'eq. 2.4',
    reaches: ['covarianceRow'],
    sends: { unpolarized: true, undestriped: true },
    cost: 3,
    generator: solverCases,
    async check(subject, example) {
      const { problem, row, allowance } = rowProblemOf(subject, example);
      const { pointing, noise } = problem.observation;
      const changed = await row({
        ...problem.observation,
        pointing: concatenate([pointing, pointing]),
        noise: { sigma: 2 * noise.sigma, weights: noise.weights && concatenate([noise.weights, noise.weights]) },
      });
      return [problem.seenDistance('the new row against twice the old', changed, scale(await row(), 2), 5 * allowance)];
    },
  }),
];

interface RowProblem {
  readonly problem: SolvableProblem;
  /** The chosen pixel of the chosen color, as a signal. */
  readonly unit: Float64Array;
  /** The subject's row, taken back from colors to bins. */
  readonly row: (observation?: Observation) => Promise<Float64Array>;
  readonly allowance: number;
}

function rowProblemOf(subject: Subject, example: ScanCase): RowProblem {
  const problem = solvableProblemOf(subject, example);
  const { dense, inverse } = problem;
  const colors = randomColors(example.beam.length, example.seed);
  const color = example.seed % colors.length;
  const terms = dense.entries.flat();
  const pixel = terms[example.seed % terms.length].column % (12 * example.nside ** 2);
  const unit = colorPixel(example.nside, colors[color], pixel);
  // An iterative row takes two solves: one to filter the pixel, whose error the second one magnifies.
  const residual = problem.filterAllowance(unit) + problem.allowedResidual(unit, norm(inverse.covariance(unit)));
  const row = async (observation = problem.observation): Promise<Float64Array> =>
    mixBins(transpose(colors), await subject.covarianceRow({ observation, colors, color, pixel, stop: subject.stop }));
  return { problem, unit, row, allowance: residual / inverse.smallest };
}
