import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Trial } from '../trials/trial.js';

/** The trial without one of its features at a time. */
export function simplifications(trial: Trial): [change: string, simpler: Trial][] {
  const { observation, flagged, priorRms, operation } = trial;
  const { pointing, noise, otherBeams, polarizationAngles, polarizationEfficiencies } = observation;
  const { samples, detectors } = dimensionsOf(observation);
  const changed = (change: Partial<Observation>): Trial => ({ ...trial, observation: { ...observation, ...change } });
  const weighted = (weights?: Float64Array): Trial => changed({ noise: { ...noise, weights } });
  const weighs = operation !== 'forward' && operation !== 'adjoint' && flagged === undefined;
  const options: [unknown, string, () => Trial][] = [
    [
      flagged !== undefined,
      `with ordinary numbers in place of ${flagged} in the flagged samples`,
      () => ({ ...trial, flagged: undefined }),
    ],
    [
      weighs && noise.weights?.includes(0),
      'with no sample flagged',
      () => weighted(noise.weights?.map((weight) => weight || 1)),
    ],
    [
      weighs && !trial.units?.weights && noise.weights?.some((weight) => weight !== Math.sign(weight)),
      'with all weights 1 or 0',
      () => weighted(noise.weights?.map(Math.sign)),
    ],
    [
      noise.correlation ?? noise.stretches,
      'with white noise in place of 1/f',
      () => changed({ noise: { ...noise, correlation: undefined, stretches: undefined } }),
    ],
    [
      polarizationAngles,
      'without polarization',
      () => changed({ polarizationAngles: undefined, polarizationEfficiencies: undefined }),
    ],
    [polarizationEfficiencies, 'without efficiencies', () => changed({ polarizationEfficiencies: undefined })],
    [weighs && observation.baselines, 'without baselines', () => changed({ baselines: undefined })],
    [observation.interpolation, 'with the nearest pixel', () => changed({ interpolation: undefined })],
    [observation.mixing, 'without the mixing matrix', () => changed({ mixing: undefined })],
    ...(['phi', 'psi'] as const).map((name, i): (typeof options)[number] => [
      pointing.some((angle, at) => at % 3 === i + 1 && isUnwrapped(angle)),
      `with ${name} wrapped into one turn`,
      () => changed({ pointing: pointing.map((angle, at) => (at % 3 === i + 1 ? wrapped(angle) : angle)) }),
    ]),
    [
      polarizationAngles?.some(isUnwrapped),
      'with the polarization angles wrapped into one turn',
      () => changed({ polarizationAngles: polarizationAngles?.map(wrapped) }),
    ],
    [priorRms, 'without the prior', () => ({ ...trial, priorRms: undefined })],
    [
      otherBeams,
      'with the first detector alone',
      () =>
        changed({
          otherBeams: undefined,
          noise: {
            ...noise,
            weights: noise.weights?.slice(0, samples),
            stretches: noise.stretches?.slice(0, noise.stretches.length / detectors),
          },
          polarizationAngles: polarizationAngles?.slice(0, samples),
          polarizationEfficiencies: polarizationEfficiencies?.slice(0, samples),
        }),
    ],
  ];
  return options.filter(([applies]) => applies).map(([, change, simpler]) => [change, simpler()]);
}

function isUnwrapped(angle: number): boolean {
  return angle < 0 || angle > 2 * Math.PI;
}

function wrapped(angle: number): number {
  return Math.PI + Math.atan2(-Math.sin(angle), -Math.cos(angle));
}
