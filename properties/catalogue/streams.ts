// What a pipeline's observations add: an efficiency for each detector, and many streams with noise of their own.
import { systemOf } from '../../analytic/oracle.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { joinStreams } from '../../engine/instrument/streams.js';
import { randomStream } from '../../engine/random.js';
import { add, concatenate, range, split, sum } from '../../engine/vectors.js';
import { problemOf, solvableProblemOf } from '../generators/problem.js';
import { correlatedCases, observationOf, polarizedCases, type ScanCase } from '../generators/scans.js';
import { distance } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';
import { SOLVERS } from './solve.js';

const source = 'docs/conventions.md';
const efficiency = { source, requires: 'efficiency', cost: 2, generator: polarizedCases } as const;

export const streamProperties = [
  property({
    ...efficiency,
    id: 'efficiency.forward',
    claim: 'A sample of efficiency e sees all of I, and e times what a perfect detector sees of Q and U.',
    reaches: ['forward'],
    async check(subject, example) {
      const { dense: perfect, forwardAllowance, ...draw } = problemOf(subject, example);
      const [observation, signal] = [withEfficiencies(example), draw.signal()];
      const [intensity] = split(signal, 3);
      const ofI = perfect.forward(signal.map((_, i) => intensity.at(i) ?? 0));
      const expected = perfect
        .forward(signal)
        .map((all, t) => ofI[t] + observation.polarizationEfficiencies[t] * (all - ofI[t]));
      return [distance('A s', await subject.forward({ observation, signal }), expected, 2 * forwardAllowance(signal))];
    },
  }),
  property({
    ...efficiency,
    id: 'efficiency.adjoint',
    claim: 'With efficiencies, the adjoint is the transpose of the dense matrix.',
    reaches: ['adjoint'],
    async check(subject, example) {
      const { observation, dense, adjointAllowance, data } = problemOf(subject, example, withEfficiencies(example));
      const tod = data();
      return [
        distance('A^T d', await subject.adjoint({ observation, tod }), dense.adjoint(tod), adjointAllowance(tod)),
      ];
    },
  }),
  property({
    ...efficiency,
    id: 'efficiency.solve',
    claim: 'With efficiencies, the maps solve the normal equations of the dense matrix.',
    reaches: SOLVERS,
    async check(subject, example) {
      const { dense, data, solve, residualAllowance } = solvableProblemOf(subject, example, withEfficiencies(example));
      const tod = data();
      return [distance('the residual', dense.precision(await solve(tod)), dense.project(tod), residualAllowance(tod))];
    },
  }),
  property({
    id: 'noise-stretches.solve',
    claim:
      'Streams with their own length, pointing, flags, noise level, knee and slope give the maps that solve the sum of ' +
      'their normal equations.',
    source,
    reaches: SOLVERS,
    requires: 'noise-stretches',
    sends: { undestriped: true },
    cost: 2,
    generator: correlatedCases,
    async check(subject, example) {
      const streams = streamsOf(subject, example);
      const joined = joinStreams(streams);
      // Where weights are ruled out, the streams share one level, and joining them must not round it.
      const noise = allowsWeights(subject) ? joined.noise : { sigma: example.sigma, stretches: joined.noise.stretches };
      const { data, solve, residualAllowance } = solvableProblemOf(subject, example, { ...joined, noise });
      const [tod, systems] = [data(), streams.map(systemOf)];
      const maps = await solve(tod);
      // Each stream is written out apart, so the expected side does not rest on how they were joined.
      const parts = systems.map((_, i) => tod.subarray(sum(systems.slice(0, i).map(({ rows }) => rows))));
      const [left, right] = [
        systems.map((system) => system.precision(maps)),
        systems.map((system, i) => system.project(parts[i].subarray(0, system.rows))),
      ].map((terms) => terms.reduce((total, term) => add(total, term)));
      return [distance('the residual', left, right, residualAllowance(tod))];
    },
  }),
];

/** Three runs of samples, each with an efficiency from 0.4 to 1. */
function withEfficiencies(example: ScanCase): Observation & { polarizationEfficiencies: Float64Array } {
  const random = randomStream(example.seed, 'efficiencies');
  const runs = range(3).map(() => new Float64Array(Math.ceil(example.samples / 3)).fill(0.4 + 0.6 * random.uniform()));
  return { ...observationOf(example), polarizationEfficiencies: concatenate(runs).slice(0, example.samples) };
}

/** The case's samples shared out unequally. The first stream has its 1/f noise, the second another, and the third none. */
function streamsOf(subject: Subject, example: ScanCase): Observation[] {
  const { samples, sigma, seed, correlation } = example;
  const correlations = [
    correlation,
    correlation && { knee: correlation.knee / 3, slope: correlation.slope + 0.5 },
    undefined,
  ];
  return [1 / 2, 1 / 3, 1 / 6].map((share, i) =>
    observationOf({
      ...example,
      ...(allowsWeights(subject) ? { sigma: sigma * [1, 2, 0.7][i] } : { weighting: 'equal' }),
      samples: Math.ceil(share * samples),
      seed: seed + i,
      correlation: correlations[i],
    }),
  );
}

function allowsWeights({ domain }: Subject): boolean {
  return (domain.sampleWeights ?? 'any') === 'any';
}
