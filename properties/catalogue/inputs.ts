import { OPERATION_NAMES, type OperationName, type Requests } from '../../engine/implementation.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { randomColors } from '../generators/orthogonal.js';
import { problemOf, solvableProblemOf } from '../generators/problem.js';
import { confine, tinyCases, type ScanCase } from '../generators/scans.js';
import { none, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';

/** Those that take an array. */
const REACHES = OPERATION_NAMES.filter((name) => name !== 'patternPeaks');

const RUNS = { length: 9, cut: 'fixed' } as const;

export const inputProperties = [
  property({
    id: 'inputs.unchanged',
    claim: "No operation changes its caller's arrays in place.",
    source: 'docs/protocol.md',
    reaches: REACHES,
    requires: 'watchedInputs',
    cost: 3,
    generator: tinyCases,
    async check(subject, example) {
      const measurements = [];
      for (const [name, request] of requestsOf(subject, example).filter(([name]) => subject.has(name))) {
        try {
          await subject[name](request as never);
          measurements.push(...inputsKept(subject, name));
        } catch (error) {
          if (!(error instanceof CandidateError && error.kind === 'out-of-domain')) throw error;
        }
      }
      return measurements;
    },
  }),
];

/** That the subject's last call, which was of this operation, left its inputs as they were. */
export function inputsKept(subject: Subject, operation: string): Measurement[] {
  const changed = subject.changedInputs() ?? [];
  return [none(`inputs that ${operation} changed in place (${changed.join(', ')})`, changed.length)];
}

type Call = { [Name in OperationName]: [Name, Requests[Name]] }[OperationName];

function requestsOf(subject: Subject, example: ScanCase): Call[] {
  const { stop, capabilities } = subject;
  const { nside, beam, samples, sigma, seed } = example;
  const colors = randomColors(beam.length, seed);
  const experiment = { beam, samples, sigma, lmax: 2 };
  // Each capability may have a path of its own through the code.
  const variants = [
    example,
    ...(capabilities.includes('polarization') ? [{ ...example, polarized: true }] : []),
    ...(capabilities.includes('detectors') ? [{ ...example, otherBeams: [beam] }] : []),
    ...(capabilities.includes('correlated-noise') ? [{ ...example, correlation: { knee: 0.2, slope: 1 } }] : []),
    ...(capabilities.includes('baselines') ? [confine({ ...example, baselines: RUNS }, subject.domain)] : []),
  ];
  const solves = (['solve', 'solveMany', 'filter', 'covarianceRow'] as const).some(subject.has);
  const variant = variants[seed % variants.length];
  const { observation, ...draw } = (solves ? solvableProblemOf : problemOf)(subject, variant);
  const [signal, tod] = [draw.signal(), draw.data()];
  const angles = (column: number): Float64Array => observation.pointing.filter((_, i) => i % 3 === column);
  const calls: (Call | false)[] = [
    ['pixelize', { nside, theta: angles(0), phi: angles(1).map((phi) => phi - Math.PI) }],
    ['forward', { observation, signal }],
    ['adjoint', { observation, tod }],
    ['solve', { observation, tod, stop }],
    ['solveMany', { observation, tods: [tod, draw.data('other')], stop }],
    ['filter', { observation, signal, stop }],
    ['harmonicBlocks', experiment],
    ['colors', experiment],
    ['colorMaps', { colors, signal: signal.slice(0, beam.length * 12 * nside ** 2) }],
    variant === example && !example.polarized && ['covarianceRow', { observation, colors, color: 0, pixel: 0, stop }],
  ];
  return calls.filter((call) => call !== false);
}
