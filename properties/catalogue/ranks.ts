// How many colors each multipole carries.
import fc from 'fast-check';
import { blocksByAdditionTheorem } from '../../analytic/addition-theorem.js';
import { symmetricEigen } from '../../analytic/eigen.js';
import { expectedPeaks } from '../../analytic/patterns.js';
import { preciseRanks, rankLaw, type Symmetry } from '../../analytic/rank-laws.js';
import type { Beam } from '../../engine/instrument/beam.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { randomStream } from '../../engine/random.js';
import { norm, range } from '../../engine/vectors.js';
import { isotropicCases, sizes } from '../generators/beams.js';
import { none, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';
import { blockAllowance, experimentOf } from './blocks.js';

export const rankProperties = [
  property({
    id: 'rank.generic',
    claim: 'For a pattern with no symmetry, C_l has exactly max(0, Nf - (2l + 1)) null colors.',
    source: 'Section II D',
    reaches: ['harmonicBlocks'],
    sends: { bins: 2, peaks: 2, offAxis: true, otherWeights: true },
    cost: 2,
    generator: sizes({ bins: [2, 7] }),
    async check(subject, { bins, seed }) {
      const random = randomStream(seed, 'beam');
      const uniform = (low: number, high: number): number => low + (high - low) * random.uniform();
      const beam = range(bins).map(() =>
        range(2).map(() => ({ x: uniform(-2, 2), y: uniform(-2, 2), weight: uniform(0.3, 1) })),
      );
      const experiment = { beam, lmax: 3, samples: 1, sigma: 1 };
      const blocks = await subject.harmonicBlocks(experiment);
      const measurements = blocksByAdditionTheorem(experiment).flatMap((exact, l) => {
        const [rank, zero] = [rankLaw('none', l, bins), blockAllowance(subject, experiment, l)];
        // Counting takes a gap: the smallest true eigenvalue must stand clear of rounding.
        if (spectrum(exact)[rank - 1] < 3 * zero) return [];
        const nulls = spectrum(blocks[l]).filter((value) => value <= zero).length;
        return [none(`null colors of C_${l} too many or too few (${nulls} for ${bins - rank})`, nulls - (bins - rank))];
      });
      fc.pre(measurements.length > 0);
      return measurements;
    },
  }),
  property({
    id: 'rank.any-pattern',
    claim: 'For any pattern C_l has at least Nf - (2l + 1) null colors, and as many as it has in 60-digit arithmetic.',
    source: 'Section II D',
    reaches: ['harmonicBlocks'],
    cost: 3,
    generator: isotropicCases(7, 3, 2),
    check(subject, example) {
      const { beam, lmax } = example;
      const ranks = preciseRanks(beam, lmax).map((rank, l) => Math.min(rank, rankLaw('none', l, beam.length)));
      return rankAtMost(subject, experimentOf(example), ranks);
    },
  }),
  property({
    id: 'rank.symmetric',
    claim:
      'Symmetry lowers the rank of C_l: to floor(l/2) + 1 for a line of peaks, floor(l/4) + 1 for a square grid, and 1 for a round beam.',
    source: 'Section I, eq. 2.17',
    reaches: ['harmonicBlocks'],
    sends: { bins: 2, peaks: 13, offAxis: true, otherWeights: true },
    cost: 2,
    generator: sizes({ kind: [0, 2], bins: [2, 6], lmax: [1, 8], percent: [20, 60] }),
    check(subject, { kind, bins, lmax, percent }) {
      const symmetry = (['line', 'square', 'round'] as const)[kind];
      const beam = range(bins).map((f) => symmetricPeaks(symmetry, (percent / 100) * (1 + f / bins), lmax));
      const ranks = range(lmax + 1).map((l) => rankLaw(symmetry, l, bins));
      return rankAtMost(subject, { beam, lmax, samples: 1, sigma: 1 }, ranks);
    },
  }),
];

/** The sizes of a block's eigenvalues, largest first. */
function spectrum(block: BinMatrix): number[] {
  return symmetricEigen(block)
    .map(({ value }) => Math.abs(value))
    .sort((a, b) => b - a);
}

async function rankAtMost(subject: Subject, experiment: IsotropicExperiment, ranks: number[]): Promise<Measurement[]> {
  const blocks = await subject.harmonicBlocks(experiment);
  return ranks.map((rank, l) => ({
    what: `the eigenvalues of C_${l} past the first ${rank}`,
    error: norm(spectrum(blocks[l]).slice(rank)),
    allowance: blockAllowance(subject, experiment, l),
  }));
}

function symmetricPeaks(symmetry: Symmetry, size: number, lmax: number): Beam[number] {
  if (symmetry !== 'round') {
    const kind = symmetry === 'line' ? 'interferometer-1d' : 'interferometer-2d';
    return expectedPeaks({ kind, envelope: 1, cutoff: 0.1 }, size, 1);
  }
  // Up to lmax, a ring of more than lmax peaks cannot be told from a smooth one.
  return range(lmax + 1).map((k) => {
    const azimuth = size + (2 * Math.PI * k) / (lmax + 1);
    return { x: size * Math.cos(azimuth), y: size * Math.sin(azimuth), weight: 1 / (lmax + 1) };
  });
}
