import fc from 'fast-check';
import { expectedPeaks } from '../../analytic/patterns.js';
import type { Peak } from '../../engine/instrument/beam.js';
import type { Pattern } from '../../engine/instrument/patterns.js';
import { sizes } from '../generators/beams.js';
import { none, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';

const KINDS = ['interferometer-1d', 'interferometer-2d', 'great-circle'] as const;

export const patternProperties = [
  property({
    id: 'pattern.peaks',
    claim: 'The three antenna patterns have the stated peaks, with weights that sum to 1.',
    source: 'Section III A',
    reaches: ['patternPeaks'],
    sends: { nside: 4 },
    anchor: true,
    generator: sizes({ kind: [0, 2], milliradians: [50, 300], envelope: [60, 150], digits: [1, 3], nside: [4, 32] }),
    async check(subject, { kind, milliradians, envelope, digits, nside }) {
      const cutoff = 10 ** -digits;
      const name = KINDS[kind];
      const pattern: Pattern =
        name === 'great-circle' ? { kind: name, cutoff } : { kind: name, envelope: envelope / 100, cutoff };
      const wavelength = milliradians / 1000;
      // Rounding may keep or drop a peak right at the cutoff.
      const [more, fewer] = [0.999, 1.001].map((by) =>
        expectedPeaks({ ...pattern, cutoff: by * cutoff }, wavelength, nside),
      );
      fc.pre(more.length === fewer.length);
      const actual = await subject.patternPeaks({ pattern, wavelength, nside });
      return samePeaks(subject, actual, expectedPeaks(pattern, wavelength, nside));
    },
  }),
  property({
    id: 'pattern.scales-with-wavelength',
    claim: "An interferometer's peaks move out in proportion to the wavelength, and keep their weights.",
    source: 'Section III A',
    reaches: ['patternPeaks'],
    sends: { nside: 16 },
    cost: 2,
    generator: sizes({ kind: [0, 1], milliradians: [50, 200], percent: [110, 250] }),
    async check(subject, { kind, milliradians, percent }) {
      const pattern = { kind: KINDS[kind], envelope: 1.32, cutoff: 1e-3 };
      const [wavelength, by] = [milliradians / 1000, percent / 100];
      const short = await subject.patternPeaks({ pattern, wavelength, nside: 16 });
      const long = await subject.patternPeaks({ pattern, wavelength: by * wavelength, nside: 16 });
      const stretched = short.map(({ x, y, weight }) => ({ x: by * x, y: by * y, weight }));
      return samePeaks(subject, long, stretched);
    },
  }),
];

/** The order of the peaks is free. */
function samePeaks(subject: Subject, actual: readonly Peak[], expected: readonly Peak[]): Measurement[] {
  const gap = (a: Peak): number =>
    Math.min(...actual.map((b) => Math.hypot(a.x - b.x, a.y - b.y, a.weight - b.weight)));
  return [
    none(`peaks too many or too few (${actual.length} for ${expected.length})`, actual.length - expected.length),
    {
      what: 'the largest error in the offset or weight of a peak',
      error: Math.max(0, ...expected.map(gap)),
      allowance: Math.PI * subject.rounding(expected.length),
    },
  ];
}
