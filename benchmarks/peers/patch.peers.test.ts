import { expect, test } from 'vitest';
import { peerPython } from '../../fixtures/adapters/environments.testkit.js';
import { runTask } from './patch.js';

// Its operator shares no code with ours, so this also holds our tight solve to be the solution.
test('given time, pysimulators comes as close to the solution as our settled maps, and is stopped there', async () => {
  const size = { nside: 16, bins: 3, samples: 1024, patience: 100 };
  const { ours, peers } = await runTask({ ...size, python: peerPython('qubic') });
  expect(ours.error).toBeLessThan(0.25);
  expect(Object.keys(peers)).toHaveLength(2);
  for (const way of Object.values(peers)) {
    expect(way[0].error).toBeGreaterThan(1);
    expect(way.filter(({ error }) => error <= ours.error)).toEqual([way.at(-1)]);
  }
});
