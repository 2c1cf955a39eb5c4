// The converged half sky against the dense map-maker.
import { expect, test } from 'vitest';
import { denseSystem } from '../../../analytic/dense-system.js';
import { pseudoInverse } from '../../../analytic/pseudo-inverse.js';
import { add, range, rootMeanSquare, sum } from '../../../engine/vectors.js';
import { unpackMap } from '../../../harness/results/packed-map.js';
import { SETTLED_ERROR } from '../../../harness/results/result.js';
import { planOf } from '../plan.js';
import { settingsOf } from '../settings.js';
import * as covariance from './covariance.js';
import * as simulations from './simulations.js';
import { withSolver } from './solver.js';
import { toolsOf } from './tools.js';

const [PIXELS, BINS] = [48, 3];
/** A solver's estimate of its own error is good to a factor of 3. */
const ALLOWED = 3 * SETTLED_ERROR;

const tools = toolsOf({ threads: 1 });
const planned = planOf(settingsOf({})).settledCovariance.input;
const small = { nside: 2, band: { min: 0.15, max: 0.3, bins: BINS }, scan: { kind: 'half-sky', samples: 1500 } };
const run = { ...planned, scenario: { ...planned.scenario, ...small } };
const { observation, colors, experiment, noise } = await withSolver(run, tools, async (solver) => solver);
const system = denseSystem(observation);
const dense = pseudoInverse(system);

const shownIn = (map) => range(PIXELS).filter((p) => Number.isFinite(unpackMap(map)[p]));

/** Each bin's weights sum to 1, so the null monopoles are those that sum to 0. */
function offsets(maps, seen) {
  const means = range(BINS).map((f) => sum(seen.map((p) => maps[f * PIXELS + p])) / seen.length);
  return means.map((mean) => mean - sum(means) / BINS);
}

function leveledColor(maps, color, seen) {
  const levels = offsets(maps, seen);
  return seen.map((p) => sum(range(BINS).map((f) => colors[color][f] * (maps[f * PIXELS + p] - levels[f]))));
}

const gap = (map, expected, seen) => rootMeanSquare(seen.map((p, i) => unpackMap(map)[p] - expected[i]));

test('the row is that of the covariance of leveled maps', async () => {
  const { pixel, maps, solves } = await covariance.measure(run, tools);
  expect(solves[0].converged).toBe(true);
  const seen = shownIn(maps[0]);
  expect(seen.length).toBeLessThan(PIXELS);
  // The pixel of the leveled map, as a linear function of all cells.
  const reading = Float64Array.from(range(BINS * PIXELS), (cell) => {
    const unit = new Float64Array(BINS * PIXELS).fill(1, cell, cell + 1);
    return leveledColor(unit, 1, seen)[seen.indexOf(pixel)];
  });
  const row = dense.covariance(reading).map((value) => value / experiment.sigma() ** 2);
  maps.forEach((map, color) => {
    const expected = leveledColor(row, color, seen);
    expect(gap(map, expected, seen)).toBeLessThan(ALLOWED * rootMeanSquare(expected));
  });
});

test('the maps are the leveled least-squares maps, to a fraction of their noise', async () => {
  const [{ drawn, solves }] = await simulations.measure({ runs: [run], drawn: true }, tools);
  expect(solves.map(({ converged }) => converged)).toEqual([true, true, true, true]);
  const exact = dense.solve(add(system.forward(experiment.sky().signal), noise(-1)));
  expect(drawn.panels).toHaveLength(2);
  for (const { color, estimated } of drawn.panels) {
    const seen = shownIn(estimated);
    const level = rootMeanSquare(leveledColor(dense.solve(noise(-1)), color, seen));
    expect(gap(estimated, leveledColor(exact, color, seen), seen)).toBeLessThan(ALLOWED * level);
  }
});
