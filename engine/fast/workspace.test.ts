import { expect, test } from 'vitest';
import { paced } from '../pacing.js';
import { randomStream } from '../random.js';
import { paperLike, withEverything } from './engine.testkit.js';
import { preconditionersOf } from './preconditioner.js';
import { FastSystem } from './system.js';
import { Workspace } from './workspace.js';

const halfSky = paperLike({ nside: 16, bins: 3, radius: Math.PI / 2, perCell: 0.5 });

test.each([
  ['harmonic', halfSky],
  ['blocks', withEverything(halfSky)],
])('the kernels give the same at addresses past 2 GB, with the %s preconditioner', async (name, observation) => {
  async function resultsAfter(bytes) {
    const workspace = await Workspace.open(2);
    try {
      // Pages that are never written to take no memory.
      workspace.allocate(bytes);
      const system = await paced(FastSystem.of(workspace, observation, 1e6));
      const vectors = [0, 1, 2].map((i) => randomStream(i).normals(system.cells.length));
      const results = [...system.precision(vectors), ...system.roughPrecision(vectors)];
      const precondition = (await paced(preconditionersOf(system, 0)(name))).at(-1);
      return [...results, precondition(vectors[0])].map((vector) => vector.join());
    } finally {
      await workspace.close();
    }
  }
  expect(await resultsAfter(2 ** 31)).toEqual(await resultsAfter(0));
});

test('more than WebAssembly can address is refused', async () => {
  const workspace = await Workspace.open(1);
  expect(() => workspace.allocate(5e9)).toThrow('needs at least 5.00 GB');
  await workspace.close();
});

test('a kernel that fails on a worker thread is an error, not a hang', async () => {
  const workspace = await Workspace.open(2);
  const [sound, broken] = [0, 2 ** 32 - 4096].map((at) => [1, 1, at, 8, 8, 0, 0, workspace.allocate(32), 32, 0]);
  const list = workspace.storeWords([...sound, ...broken]);
  expect(() => workspace.run('multiply', 2, 1, list, 2, 4)).toThrow('The multiply kernel failed on a worker thread');
  await workspace.close();
});
