// Destriping: a free offset on each run of each detector's data.
import { runsOf } from '../../analytic/offsets.js';
import { jointSystem } from '../../analytic/dense-system.js';
import { pseudoInverse } from '../../analytic/pseudo-inverse.js';
import { randomStream } from '../../engine/random.js';
import { solvableProblemOf } from '../generators/problem.js';
import { baselineCases, fewBaselineCases } from '../generators/scans.js';
import { distance } from '../measurement.js';
import { property } from '../property.js';
import { normalEquations, SOLVERS } from './solve.js';

const common = { source: 'docs/conventions.md', reaches: SOLVERS, requires: 'baselines' } as const;

/** Real offsets are far larger than the noise. */
const OFFSET_OVER_SIGMA = 30;

export const baselineProperties = [
  property({
    ...common,
    id: 'baselines.solve',
    claim: 'With baselines, the maps solve the normal equations with N^-1 - N^-1 F (F^T N^-1 F)^+ F^T N^-1 for N^-1.',
    generator: baselineCases,
    check: normalEquations,
  }),
  property({
    ...common,
    id: 'baselines.least-squares',
    claim: 'From data with large offsets, the maps are those of dense least squares for maps and offsets, on [A F].',
    cost: 3,
    generator: fewBaselineCases,
    async check(subject, example) {
      const { observation, dense, data, solve, residualAllowance } = solvableProblemOf(subject, example);
      const [tod, random] = [data(), randomStream(example.seed, 'offsets')];
      for (const { from, to } of runsOf(observation)) {
        const offset = OFFSET_OVER_SIGMA * example.sigma * (2 * random.uniform() - 1);
        for (let row = from; row < to; row++) tod[row] += offset;
      }
      const expected = pseudoInverse(jointSystem(observation)).solve(tod).subarray(0, dense.columns);
      const [left, right] = [await solve(tod), expected].map(dense.precision);
      return [distance('M^-1 times the maps, against the dense ones', left, right, residualAllowance(tod))];
    },
  }),
];
