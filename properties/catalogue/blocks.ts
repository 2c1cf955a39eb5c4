// The harmonic blocks C_l.
import { blockBound, blocksByAdditionTheorem } from '../../analytic/addition-theorem.js';
import { directionOf, peakAlong, toSky } from '../../analytic/geometry.js';
import { binModes, harmonicPrecision } from '../../analytic/quadrature.js';
import { peakCount } from '../../engine/instrument/beam.js';
import type { IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { randomStream } from '../../engine/random.js';
import { isotropicCases } from '../generators/beams.js';
import { distance, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';

export const blockProperties = [
  property({
    id: 'blocks.addition-theorem',
    claim: 'C_l equals its closed form by the addition theorem, which uses no spherical harmonics.',
    source: 'eq. 2.17',
    reaches: ['harmonicBlocks'],
    anchor: true,
    generator: isotropicCases(5, 24),
    async check(subject, example) {
      const experiment = experimentOf(example);
      const blocks = await subject.harmonicBlocks(experiment);
      return blocksByAdditionTheorem(experiment).map((expected, l) =>
        distance(`C_${l}`, blocks[l].flat(), expected.flat(), blockAllowance(subject, experiment, l)),
      );
    },
  }),
  property({
    id: 'blocks.quadrature',
    claim:
      'Averaged exactly over all rotations, with no pixels, the inverse covariance is block diagonal with blocks C_l.',
    source: 'eqs. B2 to B9',
    reaches: ['harmonicBlocks'],
    cost: 3,
    generator: isotropicCases(3, 3, 2),
    async check(subject, example) {
      const experiment = experimentOf(example);
      const { beam, lmax, samples, sigma } = experiment;
      const blocks = await subject.harmonicBlocks(experiment);
      const modes = binModes(lmax, beam.length);
      const actual = modes.flatMap((a) => modes.map((b) => (a.l === b.l && a.m === b.m ? blocks[a.l][a.f][b.f] : 0)));
      const expected = harmonicPrecision(beam, lmax).flatMap((row) =>
        row.map((entry) => (entry * samples) / sigma ** 2),
      );
      // Each of the (lmax + 1)^4 blocks, on the diagonal or off it, has its rounding.
      return [
        distance('the whole matrix', actual, expected, (lmax + 1) ** 2 * blockAllowance(subject, experiment, lmax)),
      ];
    },
  }),
  property({
    id: 'blocks.beam-rotation',
    claim: 'Rotating the beam, about any axis, leaves C_l and the eigenvalues unchanged.',
    source: 'eq. B9',
    reaches: ['harmonicBlocks', 'colors'],
    sends: { offAxis: true },
    cost: 2,
    generator: isotropicCases(4, 12),
    check(subject, example) {
      const [theta, phi, psi] = randomStream(example.seed, 'rotation').normals(3);
      const experiment = experimentOf(example);
      const beam = example.beam.map((peaks) =>
        peaks.map((peak) => peakAlong(toSky(directionOf(peak), [theta, phi, psi]), peak.weight)),
      );
      return inProportion(subject, 'after the rotation', { ...experiment, beam }, experiment, 1);
    },
  }),
  property({
    id: 'blocks.scaling',
    claim: 'C_l and the eigenvalues are proportional to Nt / sigma^2.',
    source: 'eqs. 2.16, 2.17',
    reaches: ['harmonicBlocks', 'colors'],
    cost: 2,
    generator: isotropicCases(4, 12),
    check(subject, example) {
      const experiment = experimentOf(example);
      const changed = { ...experiment, samples: 7 * example.samples, sigma: 2 * example.sigma };
      return inProportion(subject, 'at 7 Nt and 2 sigma', changed, experiment, 7 / 4);
    },
  }),
];

/** A case, without what is not part of a request. */
export function experimentOf({ beam, samples, sigma, lmax }: IsotropicExperiment): IsotropicExperiment {
  return { beam, samples, sigma, lmax };
}

/** The rounding of `C_l`. `P_l` magnifies an error in its argument by up to `l (l + 1) / 2`. */
export function blockAllowance(subject: Subject, experiment: IsotropicExperiment, l: number): number {
  return (1 + (l * (l + 1)) / 2) * subject.rounding(peakCount(experiment.beam) + 2 * l) * blockBound(experiment);
}

/** The rounding of `sum_l (2l + 1) C_l`, and so, by Weyl's inequality, of each of its eigenvalues. */
export function meritAllowance(subject: Subject, experiment: IsotropicExperiment): number {
  const { lmax, beam } = experiment;
  const eigensolver = subject.rounding(beam.length ** 2) * blockBound(experiment);
  return (lmax + 1) ** 2 * (blockAllowance(subject, experiment, lmax) + eigensolver);
}

async function inProportion(
  subject: Subject,
  what: string,
  changed: IsotropicExperiment,
  original: IsotropicExperiment,
  factor: number,
): Promise<Measurement[]> {
  const scaled = (values: number[]): number[] => values.map((value) => factor * value);
  const [after, before] = [await subject.colors(changed), await subject.colors(original)];
  const [blocksAfter, blocksBefore] = [await subject.harmonicBlocks(changed), await subject.harmonicBlocks(original)];
  return [
    distance(
      `the eigenvalues ${what}`,
      after.eigenvalues,
      scaled(before.eigenvalues),
      2 * meritAllowance(subject, changed),
    ),
    ...blocksAfter.map((block, l) =>
      distance(`C_${l} ${what}`, block.flat(), scaled(blocksBefore[l].flat()), 2 * blockAllowance(subject, changed, l)),
    ),
  ];
}
