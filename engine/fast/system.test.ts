import { expect, test } from 'vitest';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { referenceEngine } from '../mapmaking/reference.js';
import { paced } from '../pacing.js';
import { randomStream } from '../random.js';
import { range } from '../vectors.js';
import { paperLike, relativeError, withEverything } from './engine.testkit.js';
import { FastSystem } from './system.js';
import { Workspace } from './workspace.js';

/** Each term is rounded a few times, and the errors of a cell's hundreds of terms add like a random walk. */
const SINGLE = 30 * 2 ** -24;

// The full sky has samples near the poles, and 4 does not divide their number.
const plain = paperLike({ nside: 4, bins: 3, perCell: 1.01 });
const everything = withEverything(plain);
const cases = {
  intensity: plain,
  'polarization and 1/f noise': everything,
  'polarization alone': { ...everything, noise: { ...everything.noise, correlation: undefined } },
  '1/f noise alone': { ...everything, polarizationAngles: undefined },
};

const counts = (name) => [...(cases[name].polarizationAngles ? [1] : []), 3, 8, 13];

test.each(Object.keys(cases).flatMap((name) => counts(name).map((sides) => [name, sides])))(
  "the rough product is the reference's to single precision, with %s and %d sides",
  async (name, sides) => {
    const workspace = await Workspace.open(2);
    const system = await paced(FastSystem.of(workspace, cases[name], 1e9));
    const vectors = range(sides).map((i) => randomStream(i).normals(system.cells.length));
    const rough = system.roughPrecision(vectors).map((product) => system.cells.unpack(product));
    await workspace.close();
    const signals = vectors.map((vector) => system.cells.unpack(vector));
    const exact = await withMapmaker(referenceEngine, cases[name], (m) => m.precision(signals));
    const errors = rough.map((product, i) => relativeError(product, exact[i]));
    expect(Math.max(...errors)).toBeLessThan(SINGLE);
    expect(Math.min(...errors)).toBeGreaterThan(1e-10);
  },
);
