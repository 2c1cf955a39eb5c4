import { expect, test } from 'vitest';
import { dimensionsOf } from '../instrument/observation.js';
import { withMapmaker } from '../mapmaking/mapmaker.js';
import { referenceEngine } from '../mapmaking/reference.js';
import { atOnce } from '../pacing.js';
import { range } from '../vectors.js';
import { pixelBlocks } from './block-preconditioner.js';
import { paperLike, relativeError, ROUNDING, withEverything } from './engine.testkit.js';
import { FastSystem } from './system.js';
import { Workspace } from './workspace.js';

// At this size a sample's peaks share a pixel now with their own bin, now with another, and now with none.
const intensity = paperLike({ nside: 2, bins: 3 });
const everything = withEverything(intensity);
const polarized = { ...everything, noise: { ...everything.noise, correlation: undefined } };

test.each(Object.entries({ intensity, polarized }))(
  "the blocks are the reference's, for %s",
  async (_, observation) => {
    const { columns, pixels, bins, stokes } = dimensionsOf(observation);
    const units = range(columns).map((i) => new Float64Array(columns).fill(1, i, i + 1));
    const matrix = await withMapmaker(referenceEngine, observation, (m) => m.precision(units));
    const column = (pixel, i) => ((i % stokes) * bins + Math.floor(i / stokes)) * pixels + pixel;
    const workspace = await Workspace.open(2);
    const system = atOnce(FastSystem.of(workspace, observation, 1e9));
    const expected = [...system.cells.pixelOfSlot].flatMap((p) =>
      range(bins * stokes).flatMap((i) => range(i + 1).map((j) => matrix[column(p, i)][column(p, j)])),
    );
    expect(relativeError(atOnce(pixelBlocks(system)), Float64Array.from(expected))).toBeLessThan(ROUNDING);
    await workspace.close();
  },
);
