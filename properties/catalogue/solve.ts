import { attitudeAt, directionOf, toSky } from '../../analytic/geometry.js';
import { binnedMap } from '../../analytic/hand-cases.js';
import { locate } from '../../analytic/pixels.js';
import { randomStream } from '../../engine/random.js';
import { add, norm, range, scale } from '../../engine/vectors.js';
import { filled } from '../generators/masks.js';
import { problemOf, solvableProblemOf, wholeMaps } from '../generators/problem.js';
import { singlePeakCases, solverCases, type ScanCase } from '../generators/scans.js';
import { turnedSky } from '../generators/symmetries.js';
import { distance, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';

/** `solveMany` stands in for `solve` when it is the only one. */
export const SOLVERS = ['solve', 'solveMany'] as const;

export const solveProperties = [
  property({
    id: 'solve.normal-equations',
    claim: 'The maps solve A^T N^-1 A s = A^T N^-1 d, to the tolerance that was asked for.',
    source: 'eqs. 2.3, 2.19',
    reaches: SOLVERS,
    anchor: true,
    generator: solverCases,
    check: normalEquations,
  }),
  property({
    id: 'solve.dense',
    claim: 'Outside the null space, the maps are those of the dense pseudo-inverse.',
    source: 'eq. 2.3',
    reaches: SOLVERS,
    generator: solverCases,
    async check(subject, example) {
      const { data, solve, inverse, seenDistance, mapAllowance } = solvableProblemOf(subject, example);
      const tod = data('dense');
      return [seenDistance('the maps against the dense ones', await solve(tod), inverse.solve(tod), mapAllowance(tod))];
    },
  }),
  property({
    id: 'solve.minimum-norm',
    claim: 'The maps have no part in the null space.',
    source: 'Section II D',
    reaches: SOLVERS,
    requires: 'minimumNorm',
    generator: solverCases,
    async check(subject, example) {
      const { data, solve, inverse, mapAllowance } = solvableProblemOf(subject, example);
      const tod = data();
      const maps = await solve(tod);
      return [distance('the null-space part of the maps', maps, inverse.filter(maps), mapAllowance(tod))];
    },
  }),
  property({
    id: 'solve.linear',
    claim: 'The maps are linear in the data.',
    source: 'eq. 2.3',
    reaches: SOLVERS,
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { data, solve, seenDistance, mapAllowance } = solvableProblemOf(subject, example);
      const [a, b] = [data('a'), data('b')];
      const both = add(a, b, -2.5);
      const combined = add(await solve(a), await solve(b), -2.5);
      const allowance = mapAllowance(both) + mapAllowance(a) + 2.5 * mapAllowance(b);
      return [seenDistance('the maps of a - 2.5 b against theirs, combined', await solve(both), combined, allowance)];
    },
  }),
  property({
    id: 'solve.units',
    claim: 'The units do not matter: tiny data, huge data and zero data give maps in proportion, at any sigma.',
    source: 'eq. 2.3',
    reaches: SOLVERS,
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { observation, data, solve, inverse, seenDistance, mapAllowance } = solvableProblemOf(subject, example);
      const measurements = [];
      for (const [dataUnit, sigma] of [
        [1e-6, 10],
        [1e3, 1],
        [0, 1],
      ]) {
        const tod = scale(data(), dataUnit / example.sigma);
        const rescaled = { ...observation, noise: { ...observation.noise, sigma } };
        const maps = await solve(tod, { observation: rescaled });
        const what = `the maps of data of size ${dataUnit}, at sigma ${sigma}`;
        measurements.push(seenDistance(what, maps, inverse.solve(tod), mapAllowance(tod)));
      }
      return measurements;
    },
  }),
  property({
    id: 'solve.binned-map',
    claim: 'With one bin and one delta peak, each pixel is the weighted mean of its samples.',
    source: 'Section II A',
    reaches: SOLVERS,
    sends: { unpolarized: true, undestriped: true },
    generator: singlePeakCases,
    async check(subject, example) {
      const { observation, data, rounding } = problemOf(subject, example);
      const { nside, beam, pointing, noise } = observation;
      const [[peak]] = beam;
      const tod = data();
      const samples = Array.from(tod, (value, t) => ({
        pixel: locate(nside, toSky(directionOf(peak), attitudeAt(pointing, t))).pixel,
        value,
        weight: noise.weights?.[t] ?? 1,
      }));
      const expected = binnedMap(12 * nside ** 2, samples, peak.weight);
      const maps = await wholeMaps(subject, { observation, tod, stop: subject.stop });
      // M^-1 is diagonal, so a pixel's error times its weight is its residual.
      const weighted = (value: (p: number) => number): number[] => expected.map(({ weight }, p) => weight * value(p));
      const b = weighted((p) => expected[p].value);
      const bound = Math.max(...weighted(() => 1)) * (norm(tod) / Math.abs(peak.weight));
      const allowance = subject.stop.tolerance * norm(b) + 2 * rounding * bound;
      return [
        distance(
          'the maps against the binned map, by weight',
          weighted((p) => maps[p]),
          b,
          allowance,
        ),
      ];
    },
  }),
  property({
    id: 'solve.sample-order',
    claim: 'With white noise, the order of the samples does not matter.',
    source: 'eq. 2.3',
    reaches: SOLVERS,
    sends: { undestriped: true },
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const { observation, data, solve, seenDistance, mapAllowance } = solvableProblemOf(subject, example);
      const keys = randomStream(example.seed, 'order').normals(example.samples);
      const order = range(example.samples).sort((a, b) => keys[a] - keys[b]);
      const shuffle = (rows: Float64Array, width = 1): Float64Array =>
        rows.map((_, i) => rows[width * order[Math.floor(i / width)] + (i % width)]);
      const { pointing, noise, polarizationAngles: angles } = observation;
      const weights = noise.weights && shuffle(noise.weights);
      const shuffled = {
        ...observation,
        pointing: shuffle(pointing, 3),
        noise: { ...noise, weights },
        polarizationAngles: angles && shuffle(angles),
      };
      const tod = data();
      const maps = await solve(shuffle(tod), { observation: shuffled });
      return [seenDistance('the maps after shuffling against before', maps, await solve(tod), 2 * mapAllowance(tod))];
    },
  }),
  property({
    id: 'solve.healpix-symmetry',
    claim: 'Turning the scan by a rotation that maps HEALPix onto itself turns the maps with it.',
    source: 'eq. 2.3',
    reaches: SOLVERS,
    cost: 2,
    generator: solverCases,
    async check(subject, example) {
      const problem = solvableProblemOf(subject, example);
      const { observation, turnSignal } = turnedSky(problem.observation, example.seed);
      const tod = problem.data();
      const maps = await problem.solve(tod, { observation });
      const sources = turnSignal(maps.map((_, i) => i));
      const turnedBack = new Float64Array(maps.length);
      maps.forEach((value, i) => (turnedBack[sources[i]] = value));
      const allowance = 2 * problem.mapAllowance(tod);
      return [problem.seenDistance('the turned maps, turned back', turnedBack, await problem.solve(tod), allowance)];
    },
  }),
  property({
    id: 'solve.many',
    claim: 'Data solved together each reach the tolerance, however their sizes differ.',
    source: 'eq. 2.19',
    reaches: ['solveMany'],
    anchor: true,
    cost: 3,
    generator: solverCases,
    async check(subject, example) {
      const { observation, dense, data, residualAllowance } = solvableProblemOf(subject, example);
      const count = [2, 3, 5, 9, 17][example.seed % 5];
      const tods = range(count).map((i) => scale(data(`${i}`), [1, 1e-4, 0, 30][i % 4]));
      const estimates = await subject.solveMany({ observation, tods, stop: subject.stop });
      return tods.map((tod, i) => {
        const what = `the residual of data ${i + 1} of ${count}`;
        const b = dense.project(tod);
        return distance(what, dense.precision(filled(observation, estimates[i].maps, b)), b, residualAllowance(tod));
      });
    },
  }),
];

export async function normalEquations(subject: Subject, example: ScanCase): Promise<Measurement[]> {
  const { dense, data, solve, residualAllowance } = solvableProblemOf(subject, example);
  const tod = data();
  return [distance('the residual', dense.precision(await solve(tod)), dense.project(tod), residualAllowance(tod))];
}
