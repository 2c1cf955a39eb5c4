import { add, dot, norm, range, scale, subtract } from '../../engine/vectors.js';
import { solvableProblemOf, type SolvableProblem } from '../generators/problem.js';
import { solverCases, type ScanCase } from '../generators/scans.js';
import { distance, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import { chiSquaredTest } from '../statistics.js';
import type { Subject } from '../subject.js';
import { monopoleColor } from './operator.js';
import { SOLVERS } from './solve.js';

/** Without `filter` of its own, an implementation filters by solving noiseless data. */
const FILTERS = ['filter', ...SOLVERS] as const;

export const filteringProperties = [
  property({
    id: 'filter.same-data',
    claim: 'The filtered signal solves A^T N^-1 A s-bar = A^T N^-1 A s.',
    source: 'eq. 2.20',
    reaches: FILTERS,
    anchor: true,
    generator: solverCases,
    async check(subject, example) {
      const { dense, signal, filter, allowedResidual } = solvableProblemOf(subject, example);
      const b = dense.precision(signal());
      return [
        distance('the residual', dense.precision(await filter(signal())), b, allowedResidual(b, 2 * norm(signal()))),
      ];
    },
  }),
  property({
    id: 'filter.projection',
    claim:
      'Filtering is an orthogonal projection: doing it twice changes nothing, and what it removes is orthogonal to what it keeps.',
    source: 'eq. 2.20',
    reaches: FILTERS,
    requires: 'minimumNorm',
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { signal, filter, inverse, filterAllowance } = solvableProblemOf(subject, example);
      const [a, b] = [signal('a'), signal('b')];
      const [keptA, keptB] = [await filter(a), await filter(b)];
      const [errorA, errorB] = [filterAllowance(a), filterAllowance(b)];
      const overlap = dot(subtract(a, keptA), keptB);
      return [
        distance('the filtered signal against the dense projection', keptA, inverse.filter(a), errorA),
        distance('filtering twice against once', await filter(keptA), keptA, 2 * errorA),
        distance('removed . kept', [overlap], [0], errorA * (norm(b) + errorB) + norm(a) * errorB),
      ];
    },
  }),
  property({
    id: 'filter.monopole',
    claim: 'Filtering removes the monopole colors.',
    source: 'Section II D',
    reaches: FILTERS,
    sends: { bins: 2 },
    requires: 'minimumNorm',
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const monopole = scale(monopoleColor(example), example.sigma);
      const { signal, filter, filterAllowance } = solvableProblemOf(subject, example);
      const raised = add(signal(), monopole);
      const allowance = filterAllowance(raised) + filterAllowance(signal());
      return [
        distance(
          'the filtered signal with a monopole color against without',
          await filter(raised),
          await filter(signal()),
          allowance,
        ),
      ];
    },
  }),
  property({
    id: 'difference.signal-free',
    claim: 'The filtered difference, s-hat minus s-bar, does not depend on the signal.',
    source: 'Section II D',
    reaches: FILTERS,
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const problem = solvableProblemOf(subject, example);
      const a = await difference(problem, problem.signal('a'), problem.noise());
      const b = await difference(problem, scale(problem.signal('b'), 5), problem.noise());
      return [problem.seenDistance('the difference for two signals', a.delta, b.delta, a.allowance + b.allowance)];
    },
  }),
  property({
    id: 'difference.scales-with-sigma',
    claim: 'Three times the noise gives three times the filtered difference.',
    source: 'Section II D',
    reaches: FILTERS,
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const quiet = solvableProblemOf(subject, example);
      const loud = { ...quiet.observation, noise: { ...quiet.observation.noise, sigma: 3 * example.sigma } };
      const signal = quiet.signal();
      const a = await difference(quiet, signal, quiet.noise());
      const b = await difference(
        {
          ...quiet,
          solve: (tod) => quiet.solve(tod, { observation: loud }),
          filter: (s) => quiet.filter(s, { observation: loud }),
        },
        signal,
        scale(quiet.noise(), 3),
      );
      const allowance = 3 * a.allowance + b.allowance;
      return [
        quiet.seenDistance('the difference at 3 sigma against 3 times it', b.delta, scale(a.delta, 3), allowance),
      ];
    },
  }),
  property({
    id: 'difference.chi-squared',
    claim: 'The filtered difference is noise: delta . (M^-1 delta) is chi-squared with rank(A) degrees of freedom.',
    source: 'eq. 2.4, Section II D',
    reaches: FILTERS,
    cost: 3,
    statisticalTests: 1,
    generator: solverCases,
    check: differenceIsNoise,
  }),
  property({
    id: 'difference.null-part',
    claim: "The unfiltered difference, s-hat minus s, is the filtered one less the signal's null-space part.",
    source: 'Section III D',
    reaches: FILTERS,
    requires: 'minimumNorm',
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const problem = solvableProblemOf(subject, example);
      const signal = problem.signal();
      const { estimate, delta, allowance } = await difference(problem, signal, problem.noise());
      const nullPart = subtract(signal, problem.inverse.filter(signal));
      return [
        distance('the unfiltered difference', subtract(estimate, signal), subtract(delta, nullPart), allowance),
        distance('the null-space part of the filtered difference', delta, problem.inverse.filter(delta), allowance),
      ];
    },
  }),
];

const DRAWS = 8;

export async function differenceIsNoise(subject: Subject, example: ScanCase): Promise<Measurement[]> {
  const { dense, inverse, signal, noise, solve, filter, mapAllowance, filterAllowance } = solvableProblemOf(
    subject,
    example,
  );
  const filtered = await filter(signal());
  const tods = range(DRAWS).map((i) => add(dense.forward(signal()), noise(`chi-squared ${i}`)));
  let statistic = 0;
  for (const tod of tods) statistic += norm(dense.whiten(dense.forward(subtract(await solve(tod), filtered)))) ** 2;
  // A residual r moves the maps by at most r / sqrt(smallest) in the norm of M^-1.
  const slack = Math.sqrt(inverse.smallest) * norm(tods.map((tod) => mapAllowance(tod) + filterAllowance(signal())));
  return [chiSquaredTest('the filtered difference', statistic, DRAWS * inverse.rank, subject.alpha, slack)];
}

async function difference(
  { dense, solve, filter, mapAllowance, filterAllowance }: SolvableProblem,
  signal: Float64Array,
  noise: Float64Array,
): Promise<{ estimate: Float64Array; delta: Float64Array; allowance: number }> {
  const tod = add(dense.forward(signal), noise);
  const estimate = await solve(tod);
  const delta = subtract(estimate, await filter(signal));
  return { estimate, delta, allowance: mapAllowance(tod) + filterAllowance(signal) };
}
