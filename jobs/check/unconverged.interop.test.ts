// Maps that a solver left unfinished. Their error lies in the modes that the correction is slowest to find.
import { expect, test } from 'vitest';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { add, subtract } from '../../engine/vectors.js';
import { wellSeen } from '../coverage.js';
import { assessedDensely, denseMaps, expectRightVerdict, withoutRim } from '../error/dense.testkit.js';
import { engine, observed, SCANS } from '../solve/scans.testkit.js';

// With seed 7 the noise is large in a nearly null mode of Q and U, which takes 500 iterations to move.
test.each([
  ['a polarized patch', 7],
  ['a patch', 2],
])('on %s, the error of unfinished maps lies within the bounds', async (name, seed) => {
  const scene = await observed({ ...SCANS[name], seed });
  const { observation, tod } = scene.data;
  const exact = denseMaps(scene.data);
  const [seen, ...unfinished] = await withMapmaker(engine, observation, async (mapmaker) => {
    const [side, all] = [{ b: await mapmaker.project(tod), ready: () => false, memory: {} }, []];
    for (const maxIterations of [20, 30, 45, 70, 110])
      all.push((await mapmaker.solve([side], { tolerance: 0, maxIterations }))[0].maps);
    return [await wellSeen(mapmaker, observation), ...all];
  });
  const magnified = add(exact, subtract(unfinished.at(-1), exact), -300);
  const all = [exact, ...unfinished, magnified];
  const { assessed } = await assessedDensely(scene, [...all, ...all.map((maps) => withoutRim(maps, seen))]);
  assessed.forEach(expectRightVerdict);
  for (const verdicts of [assessed.slice(0, all.length), assessed.slice(all.length)]) {
    const [ofExact, first, , , , last, ofMagnified] = verdicts.map(({ judgment }) => judgment.verdict);
    expect([ofExact, first, last, ofMagnified]).toEqual(['passed', 'failed', 'passed', 'failed']);
  }
});
