// The statistics of the estimate: its mean and its covariance.
import { inverseOf } from '../../analytic/oracle.js';
import { randomStream } from '../../engine/random.js';
import { add, concatenate, dot, norm, range, scale, sum } from '../../engine/vectors.js';
import { solvableProblemOf, type SolvableProblem } from '../generators/problem.js';
import { solverCases, tinyCases } from '../generators/scans.js';
import { atMost, distance } from '../measurement.js';
import { property } from '../property.js';
import { chiSquaredTest } from '../statistics.js';
import { SOLVERS } from './solve.js';

const DRAWS = 24;

export const estimatorProperties = [
  property({
    id: 'estimate.unbiased',
    claim: 'Averaged over a draw of the noise and its opposite, the estimate is the signal, outside the null space.',
    source: 'Section II A',
    reaches: SOLVERS,
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { dense, signal, noise, solve, seenDistance, mapAllowance } = solvableProblemOf(subject, example);
      const [plus, minus] = [1, -1].map((sign) => add(dense.forward(signal()), noise(), sign));
      const mean = scale(add(await solve(plus), await solve(minus)), 0.5);
      return [
        seenDistance('the mean estimate against the signal', mean, signal(), mapAllowance(plus) + mapAllowance(minus)),
      ];
    },
  }),
  property({
    id: 'estimate.covariance',
    claim: 'The noise of the estimate has covariance M, the pseudo-inverse of A^T N^-1 A.',
    source: 'eq. 2.4',
    reaches: SOLVERS,
    cost: 4,
    generator: tinyCases,
    async check(subject, example) {
      const problem = solvableProblemOf(subject, example);
      const { responses, size, error } = await noiseResponses(problem);
      const cells = range(problem.dense.columns);
      const actual = cells.flatMap((i) => cells.map((j) => sum(responses.map((maps) => maps[i] * maps[j]))));
      const expected = concatenate(cells.map((i) => problem.inverse.covariance(cells.map((j) => Number(i === j)))));
      return [distance('the covariance against M', actual, expected, error * (2 * size + error))];
    },
  }),
  property({
    id: 'estimate.least-variance',
    claim: 'No other unbiased estimator that is tried, with equal, random or nearly right weights, has less variance.',
    source: 'Section II A',
    reaches: SOLVERS,
    cost: 4,
    generator: tinyCases,
    async check(subject, example) {
      const problem = solvableProblemOf(subject, example);
      const { observation, dense } = problem;
      const { responses, error } = await noiseResponses(problem);
      const right = observation.noise.weights ?? new Float64Array(dense.rows).fill(1);
      const jitter = randomStream(example.seed, 'rivals').normals(dense.rows);
      const rivals = {
        equal: right.map(Math.sign),
        random: right.map((weight, t) => Math.sign(weight) * 2 ** Math.tanh(jitter[t])),
        'nearly right': right.map((weight, t) => weight * 1.05 ** Math.tanh(jitter[t])),
      };
      return Object.entries(rivals).map(([name, weights]) => {
        const rival = inverseOf({ ...observation, noise: { sigma: example.sigma, weights } });
        const rms = norm(concatenate(unitNoises(problem).map((tod) => rival.solve(tod))));
        const rivalError = (problem.rounding * rms * rival.largest) / rival.smallest;
        return atMost(
          `the total rms, above that with ${name} weights`,
          norm(concatenate(responses)),
          rms,
          error + rivalError,
        );
      });
    },
  }),
  property({
    id: 'estimate.variance',
    claim: 'Over draws of the noise, any combination v . s of the maps has variance v . (M v).',
    source: 'eq. A3',
    reaches: SOLVERS,
    cost: 4,
    statisticalTests: 1,
    generator: tinyCases,
    async check(subject, example) {
      const { signal, noise, solve, inverse, mapAllowance } = solvableProblemOf(subject, example);
      const v = inverse.filter(signal('direction'));
      const rms = Math.sqrt(dot(v, inverse.covariance(v)));
      const tods = range(DRAWS).map((i) => noise(`variance ${i}`));
      const values = [];
      for (const tod of tods) values.push(dot(v, await solve(tod)) / rms);
      const slack = (norm(v) * norm(tods.map(mapAllowance))) / rms;
      return [chiSquaredTest('the scatter of v . s', dot(values, values), DRAWS, subject.alpha, slack)];
    },
  }),
];

/** The columns of a square root of `N`. */
function unitNoises({ dense }: SolvableProblem): Float64Array[] {
  return range(dense.rows).map((t) => dense.unwhiten(range(dense.rows).map((u) => Number(t === u))));
}

/**
 * The estimate's response to each independent part of the noise: a square root of its covariance, without sampling.
 * `size` is the right Frobenius norm of that matrix, and `error` the allowance for it.
 */
async function noiseResponses(
  problem: SolvableProblem,
): Promise<{ responses: Float64Array[]; size: number; error: number }> {
  const { inverse, solve, mapAllowance } = problem;
  const tods = unitNoises(problem);
  const responses = [];
  for (const tod of tods) responses.push(inverse.filter(await solve(tod)));
  return {
    responses,
    size: norm(concatenate(tods.map((tod) => inverse.solve(tod)))),
    error: norm(tods.map(mapAllowance)),
  };
}
