// What an isotropic scan does to the inverse covariance, built from the implementation's own forward operator.
import fc from 'fast-check';
import { absoluteGains } from '../../analytic/addition-theorem.js';
import { pixelCenters, pixelRadius } from '../../analytic/pixels.js';
import { realHarmonic, type Mode } from '../../analytic/polynomials.js';
import { averageProducts, binModes, harmonicPrecision, rotationQuadrature } from '../../analytic/quadrature.js';
import type { Beam } from '../../engine/instrument/beam.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { randomStream } from '../../engine/random.js';
import { dot, range, split, sum } from '../../engine/vectors.js';
import { isotropicCases, sizes } from '../generators/beams.js';
import { distance, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import { chiSquaredTest } from '../statistics.js';
import type { Subject } from '../subject.js';
import { blockAllowance } from './blocks.js';

const NSIDE = 64;
const LMAX = 2;
const BATCHES = 12;

export const isotropyProperties = [
  property({
    id: 'isotropy.block-diagonal',
    claim:
      'Under isotropic sampling, Y^T A^T A Y is block diagonal in (l, m), with blocks that depend on l alone and equal C_l.',
    source: 'eqs. 2.14 to 2.17',
    reaches: ['forward'],
    sends: { nside: NSIDE, unpolarized: true },
    cost: 5,
    generator: isotropicCases(2, 0),
    async check(subject, { beam }) {
      const experiment = { beam, lmax: LMAX, samples: 1, sigma: 1 };
      const blocks = await subject.harmonicBlocks(experiment);
      return (await scannedEntries(subject, beam, 'full')).map(({ a, b, what, value, allowance }) => {
        const expected = a.l === b.l && a.m === b.m ? blocks[a.l][a.f][b.f] : 0;
        return distance(what, [value], [expected], allowance + blockAllowance(subject, experiment, a.l));
      });
    },
  }),
  property({
    id: 'isotropy.half-sky-breaks',
    claim: 'A half-sky scan is not block diagonal: it couples different l, by the amounts that exact quadrature gives.',
    source: 'Section III E',
    reaches: ['forward'],
    sends: { nside: NSIDE, unpolarized: true },
    cost: 5,
    generator: isotropicCases(2, 0),
    async check(subject, { beam }) {
      const exact = harmonicPrecision(beam, LMAX, 'half').flat();
      const entries = (await scannedEntries(subject, beam, 'half')).map((entry, i) => ({ ...entry, exact: exact[i] }));
      // Only a coupling well above its allowance tells a broken block structure from a whole one.
      fc.pre(entries.some(({ a, b, exact, allowance }) => a.l !== b.l && Math.abs(exact) > 3 * allowance));
      return entries.map(({ what, value, exact, allowance }) => distance(what, [value], [exact], allowance));
    },
  }),
  property({
    id: 'isotropy.off-block-decay',
    claim:
      'With random orientations, a term off the blocks is a sampling error: relative to the blocks it falls as Nt^-1/2.',
    source: 'eq. B2',
    reaches: ['forward'],
    sends: { nside: 2, peaks: 2, offAxis: true, otherWeights: true, unpolarized: true },
    cost: 5,
    statisticalTests: 2,
    generator: sizes({ hundredths: [0, 100] }),
    async check(subject, { hundredths, seed }) {
      const nside = 2;
      const beam = [
        [
          { x: 0, y: 0, weight: 0.7 },
          { x: hundredths / 100, y: 0.3, weight: 0.3 },
        ],
      ];
      const measurements: Measurement[] = [];
      for (const samples of [100, 1600]) {
        const pointing = uniformScan(BATCHES * samples, Math.PI, randomStream(seed, 'scan', samples));
        const observation = { nside, beam, pointing, noise: { sigma: 1 } };
        const monopole = await subject.forward({ observation, signal: harmonicMap(nside, { l: 0, m: 0 }) });
        const dipole = await subject.forward({ observation, signal: harmonicMap(nside, { l: 1, m: 0 }) });
        // Turning the sky upside down maps HEALPix onto itself and flips each product, so their signs are coin tosses.
        const batches = split(
          monopole.map((value, t) => value * dipole[t]),
          BATCHES,
        );
        const statistic = sum(batches.map((terms) => sum(terms) ** 2 / (dot(terms, terms) || 1)));
        const what = `the term between l = 0 and l = 1 at Nt = ${samples}, over its sampling error`;
        measurements.push(chiSquaredTest(what, statistic, BATCHES, subject.alpha));
      }
      return measurements;
    },
  }),
];

type BinMode = ReturnType<typeof binModes>[number];

interface Entry {
  readonly a: BinMode;
  readonly b: BinMode;
  readonly what: string;
  readonly value: number;
  readonly allowance: number;
}

/** Every entry of `Y^T A^T A Y / Nt`, from the data that the subject makes of each harmonic on an exact quadrature. */
async function scannedEntries(subject: Subject, beam: Beam, sky: 'full' | 'half'): Promise<Entry[]> {
  const orientations = rotationQuadrature(2 * LMAX, sky);
  const pointing = Float64Array.from(orientations.flatMap(({ attitude }) => attitude));
  const observation = { nside: NSIDE, beam, pointing, noise: { sigma: 1 } };
  const modes = binModes(LMAX, beam.length);
  const responses = [];
  for (const mode of modes) {
    const map = harmonicMap(NSIDE, mode);
    const signal = new Float64Array(beam.length * map.length);
    signal.set(map, mode.f * map.length);
    responses.push(await subject.forward({ observation, signal }));
  }
  const matrix = averageProducts(responses, orientations);
  const gains = absoluteGains(beam);
  // No harmonic exceeds `height`, nor has a slope above l times that (Bernstein), so a pixel is off by at most `slip`.
  const height = ({ l, f }: BinMode): number => gains[f] * Math.sqrt((2 * l + 1) / (4 * Math.PI));
  const slip = (mode: BinMode): number =>
    height(mode) * (mode.l * pixelRadius(NSIDE) + subject.rounding(pointing.length));
  const name = ({ l, m, f }: BinMode): string => `(l ${l}, m ${m}, bin ${f})`;
  return range(modes.length ** 2).map((k) => {
    const [i, j] = [Math.floor(k / modes.length), k % modes.length];
    const [a, b] = [modes[i], modes[j]];
    const allowance = slip(a) * height(b) + height(a) * slip(b);
    return { a, b, what: `the entry between ${name(a)} and ${name(b)}`, value: matrix[i][j], allowance };
  });
}

const knownMaps = new Map<string, Float64Array>();

function harmonicMap(nside: number, mode: Mode): Float64Array {
  const key = [nside, mode.l, mode.m].join();
  const map = knownMaps.get(key) ?? Float64Array.from(pixelCenters(nside), (center) => realHarmonic(mode, center));
  knownMaps.set(key, map);
  return map;
}
