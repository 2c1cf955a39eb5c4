// Beyond the paper. Each applies only to an implementation that declares the capability.
import { pixelCenters } from '../../analytic/pixels.js';
import type { Capability } from '../../engine/implementation.js';
import { randomStream } from '../../engine/random.js';
import { add, concatenate, norm, range, split, subtract } from '../../engine/vectors.js';
import { sizes } from '../generators/beams.js';
import { problemOf, solvableProblemOf } from '../generators/problem.js';
import {
  bilinear,
  correlatedCases,
  detectorCases,
  mixingCases,
  operatorCases,
  polarizedCases,
  solverCases,
  tinyCases,
  type ScanCase,
} from '../generators/scans.js';
import { distance } from '../measurement.js';
import { property, type Generator, type Property } from '../property.js';
import { differenceIsNoise } from './filtering.js';
import { adjointAgainstDense, forwardAgainstDense } from './operator.js';
import { normalEquations, SOLVERS } from './solve.js';

export const extensionProperties = [
  ...againstDense(
    'detectors',
    detectorCases,
    'With several detectors, each has its own beam and its own run of the data, on one sky',
  ),
  ...againstDense(
    'polarization',
    polarizedCases,
    'Each peak sees I + Q cos(2 gamma) + U sin(2 gamma), with gamma its own angle on the sky',
  ),
  property({
    id: 'polarization.pure-u',
    claim:
      'On a sky of pure U, a detector turned by psi and by its own angle reads U sin(2 (psi + angle)): HEALPix’s sign.',
    source: 'docs/conventions.md',
    reaches: ['forward'],
    requires: 'polarization',
    cost: 2,
    generator: sizes({ samples: [1, 8] }),
    async check(subject, { samples, seed }) {
      const random = randomStream(seed, 'angles');
      const draw = (low: number, high: number): Float64Array =>
        new Float64Array(samples).map(() => low + (high - low) * random.uniform());
      const [theta, phi, psi, angles] = [draw(0.5, 2.6), draw(0, 6), draw(0, 6), draw(0, 3)];
      const observation = {
        nside: 1,
        beam: [[{ x: 0, y: 0, weight: 1 }]],
        pointing: Float64Array.from(range(samples).flatMap((t) => [theta[t], phi[t], psi[t]])),
        noise: { sigma: 1 },
        polarizationAngles: angles,
      };
      const signal = concatenate([0, 0, 1].map((level) => pixelCenters(1).map(() => level)));
      const expected = psi.map((turn, t) => Math.sin(2 * (turn + angles[t])));
      // The doubled angle reaches 18 radians, and is rounded in proportion.
      return [
        distance('the data', await subject.forward({ observation, signal }), expected, 18 * subject.rounding(samples)),
      ];
    },
  }),
  property({
    id: 'polarization.quarter-turn',
    claim: 'Two detectors at right angles add up to twice the intensity, whatever Q and U are.',
    source: 'docs/conventions.md',
    reaches: ['forward'],
    requires: 'polarization',
    cost: 2,
    generator: polarizedCases,
    async check(subject, example) {
      const { observation, forwardAllowance, ...draw } = problemOf(subject, example);
      const signal = draw.signal();
      const polarizationAngles = observation.polarizationAngles?.map((angle) => angle + Math.PI / 2);
      const pair = add(
        await subject.forward({ observation, signal }),
        await subject.forward({ observation: { ...observation, polarizationAngles }, signal }),
      );
      const [intensity] = split(signal, 3);
      const unpolarized = { ...observation, polarizationAngles: undefined };
      const once = await subject.forward(
        subject.domain.polarizedOnly
          ? { observation, signal: signal.map((_, i) => intensity.at(i) ?? 0) }
          : { observation: unpolarized, signal: intensity },
      );
      return [distance('the sum of the pair', pair, add(once, once), 4 * forwardAllowance(signal))];
    },
  }),
  ...againstDense(
    'bilinear',
    bilinear(operatorCases),
    'Each peak reads four pixels, with the weights of healpy’s get_interp_weights',
    bilinear(tinyCases),
  ),
  ...againstDense('mixing', mixingCases, 'Each bin sees its row of the mixing matrix times the maps'),
  property({
    id: 'correlated-noise.solve',
    claim:
      'With 1/f noise and flagged samples, the maps solve the normal equations with N^-1 = W^1/2 F^-1 W^1/2 / sigma^2.',
    source: 'eq. 2.3',
    reaches: SOLVERS,
    requires: 'correlated-noise',
    cost: 2,
    generator: correlatedCases,
    check: normalEquations,
  }),
  property({
    id: 'correlated-noise.chi-squared',
    claim:
      'With 1/f noise weighted as such, the filtered difference is still chi-squared with rank(A) degrees of freedom.',
    source: 'eq. 2.4',
    reaches: SOLVERS,
    requires: 'correlated-noise',
    cost: 3,
    statisticalTests: 1,
    generator: correlatedCases,
    // Flags cut holes in stationary noise, after which that N^-1 is no longer its exact inverse.
    check: (subject, example) =>
      differenceIsNoise(subject, example.weighting === 'flagged' ? { ...example, weighting: 'unequal' } : example),
  }),
  property({
    id: 'wiener.solve',
    claim: 'With a prior, the maps solve (A^T N^-1 A + 1 / priorRms^2) s = A^T N^-1 d.',
    source: 'docs/conventions.md',
    reaches: ['solve'],
    requires: 'wiener',
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { dense, data, solve, residualAllowance, rounding } = solvableProblemOf(subject, example);
      const priorRms = example.sigma * [0.3, 2, 7][example.seed % 3];
      const tod = data();
      const b = dense.project(tod);
      const maps = await solve(tod, { priorRms });
      const error = norm(subtract(b, add(dense.precision(maps), maps, priorRms ** -2)));
      return [{ what: 'the residual', error, allowance: residualAllowance(tod) + rounding * norm(b) }];
    },
  }),
];

/** The three comparisons with the dense matrices, on cases that use a capability. */
function againstDense(
  requires: Capability,
  generator: Generator<ScanCase>,
  model: string,
  solvable = generator,
): Property[] {
  const common = { requires, generator, source: 'docs/conventions.md', cost: 2 };
  return [
    property({
      ...common,
      id: `${requires}.forward`,
      claim: `${model}.`,
      reaches: ['forward'],
      check: forwardAgainstDense,
    }),
    property({
      ...common,
      id: `${requires}.adjoint`,
      claim: `With ${requires}, the adjoint is the transpose of the dense matrix.`,
      reaches: ['adjoint'],
      check: adjointAgainstDense,
    }),
    property({
      ...common,
      id: `${requires}.solve`,
      claim: `With ${requires}, the maps solve the normal equations of the dense matrix.`,
      reaches: SOLVERS,
      generator: solvable,
      check: normalEquations,
    }),
  ];
}
