import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fixedRuns } from '../instrument/baselines.js';
import { uniformScan } from '../instrument/scans.js';
import { streamsOf } from '../instrument/streams.js';
import { randomStream } from '../random.js';
import { dot, norm, range } from '../vectors.js';
import {
  acrossMaps,
  added,
  blockDiagonal,
  complement,
  compose,
  diagonal,
  stackColumns,
  stackRows,
  transposed,
} from './operator.js';
import { pointingOperator, pointingTable } from './pointing.js';
import { polarizedOperator } from './polarization.js';
import { mapmakingSystem } from './system.js';
import { destriperOf, weightingOf } from './weighting.js';

/** Two polarized detectors with flags, and a stretch of noise that spans them. */
function observationOf(samples, random) {
  const beamOf = () =>
    range(2).map(() => range(2).map(() => ({ x: random.uniform(), y: 0.3, weight: random.uniform() })));
  const stretches = [{ length: 1 }, { length: 2 * samples - 1, correlation: { knee: 0.1, slope: 2 } }];
  return {
    nside: 1,
    beam: beamOf(),
    otherBeams: [beamOf()],
    pointing: uniformScan(samples, Math.PI, random),
    noise: { sigma: 2, weights: random.normals(2 * samples).map((value) => Math.max(0, value + 1)), stretches },
    polarizationAngles: random.normals(2 * samples),
    polarizationEfficiencies: random.normals(2 * samples),
  };
}

function dense(rows, columns, random) {
  const entries = range(rows).map(() => random.normals(columns));
  return {
    rows,
    columns,
    apply: (x) => Float64Array.from(entries, (row) => dot(row, x)),
    transpose: (y) => Float64Array.from(range(columns), (j) => entries.reduce((sum, row, i) => sum + row[j] * y[i], 0)),
  };
}

const leaves = fc.tuple(fc.integer({ min: 1, max: 9 }), fc.nat()).chain(([samples, seed]) => {
  const random = randomStream(seed);
  const observation = observationOf(samples, random);
  const stream = streamsOf(observation).at(-1);
  const table = pointingTable(1, stream.beam, stream.pointing);
  const { pointing, projection, precision } = mapmakingSystem(observation);
  return fc.constantFrom(
    diagonal(random.normals(samples)),
    pointingOperator(table),
    polarizedOperator(table, stream),
    weightingOf(streamsOf(observation)),
    pointing,
    projection,
    precision,
    acrossMaps(
      [
        [1, 2, 3],
        [4, 5, 6],
      ],
      2,
      samples,
    ),
    mapmakingSystem({ ...observation, interpolation: 'bilinear-gray' }).pointing,
    destriperOf({ ...observation, baselines: { lengths: fixedRuns(samples, 4), order: 1 } }).templates,
  );
});

/** Random matrices join parts whose shapes do not agree. */
const joint = (rows, columns) => dense(rows, columns, randomStream(rows, 'joint', columns));
const { operators } = fc.letrec((tie) => {
  const pairs = fc.tuple(tie('operators'), tie('operators'));
  return {
    operators: fc.oneof(
      { maxDepth: 3 },
      leaves,
      tie('operators').map(transposed),
      pairs.map(([a, b]) => compose(a, joint(a.columns, b.rows), b)),
      pairs.map(([a, b]) => stackRows([a, compose(b, joint(b.columns, a.columns))])),
      pairs.map(([a, b]) => stackColumns([a, compose(joint(a.rows, b.rows), b)])),
      pairs.map(blockDiagonal),
      pairs.map(([a, b]) => added([a, compose(joint(a.rows, b.rows), b, joint(b.columns, a.columns))])),
      tie('operators').map((a) => complement(compose(joint(a.columns, a.rows), a))),
    ),
  };
});

test('every composition has its stated shape, and y . A x = A^T y . x', () => {
  const property = fc.property(operators, fc.nat(), ({ rows, columns, apply, transpose }, seed) => {
    const [x, y] = [randomStream(seed, 'x').normals(columns), randomStream(seed, 'y').normals(rows)];
    const [forward, back] = [apply(x), transpose(y)];
    expect([forward.length, back.length]).toEqual([rows, columns]);
    const rounding = 16 * (rows + columns) * Number.EPSILON * (norm(y) * norm(forward) + norm(x) * norm(back));
    expect(Math.abs(dot(y, forward) - dot(back, x))).toBeLessThanOrEqual(rounding);
  });
  fc.assert(property, { numRuns: 200 });
});

test('shapes that do not agree are refused', () => {
  const [two, three] = [2, 3].map((size) => diagonal(new Float64Array(size)));
  expect(() => compose(two, three)).toThrow('has 3 values, but needs 2');
  expect(() => stackRows([two, three])).toThrow('has 3 values, but needs 2');
});
