import { expect, test } from 'vitest';
import { atOnce } from '../pacing.js';
import { randomStream } from '../random.js';
import { pixelToVector } from '../sphere/healpix.js';
import { concatenate, norm, range } from '../vectors.js';
import { relativeError, ROUNDING } from './engine.testkit.js';
import { harmonicTransform, highestDegree, transformBytes } from './transform.js';
import { Workspace } from './workspace.js';

const COLUMNS = 4;

async function withTransform(nside, work) {
  const workspace = await Workspace.open(2);
  const length = 12 * nside ** 2 * COLUMNS;
  const maps = workspace.allocate(8 * length);
  const used = workspace.used;
  const Y = atOnce(harmonicTransform(workspace, nside, COLUMNS, { input: maps, output: maps }));
  const degrees = (array) =>
    range(highestDegree(nside) + 1).map((l) => workspace.doubles(Y.degree(l)[array].at, Y.degree(l).rows * COLUMNS));
  work({ Y, maps: workspace.doubles(maps, length), degrees, bytes: workspace.used - used });
  await workspace.close();
}

test.each([1, 3, 16])('at nside %d the columns are orthonormal: analysis undoes synthesis', (nside) =>
  withTransform(nside, ({ Y, degrees }) => {
    for (const own of degrees('after')) own.set(randomStream(own.length).normals(own.length));
    for (const step of [...Y.synthesis, ...Y.analysis]) step();
    expect(relativeError(concatenate(degrees('before')), concatenate(degrees('after')))).toBeLessThan(ROUNDING);
  }),
);

test('a dipole in any direction lies in degree 1 alone', () =>
  withTransform(6, ({ Y, maps, degrees }) => {
    maps.forEach((_, i) => (maps[i] = pixelToVector(6, Math.floor(i / COLUMNS))[(i % COLUMNS) % 3]));
    for (const step of Y.analysis) step();
    expect(norm(degrees('before')[1]) / norm(maps)).toBeCloseTo(1, 12);
  }));

test('it takes no more room than it says, nor far less', () =>
  withTransform(32, ({ bytes }) => {
    expect(bytes / transformBytes(32, COLUMNS)).toBeLessThan(1);
    expect(bytes / transformBytes(32, COLUMNS)).toBeGreaterThan(0.8);
  }));
