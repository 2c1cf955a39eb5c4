// SciPy's answers, and the error as `solve` and `check` find it.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { beamsOf } from '../../engine/instrument/observation.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { python, scratch } from '../../fixtures/environment.testkit.js';
import { assess } from '../check/assess.js';
import { experimentColors } from '../model/colors.js';
import { engine } from '../solve/scans.testkit.js';
import { problemOf } from './problem.js';

const root = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

function run({ observation, tod }, more, output) {
  const [{ nside, pointing, noise, polarizationAngles: angles }, folder] = [observation, scratch()];
  const given = {
    ...{ nside, pointing, tod, angles, sigma: noise.sigma, ...more },
    beams: beamsOf(observation).map((beam) => beam.map((peaks) => peaks.map(({ x, y, weight }) => [x, y, weight]))),
    correlation: noise.correlation && [noise.correlation.knee, noise.correlation.slope],
  };
  const listed = (_, value) => (ArrayBuffer.isView(value) ? [...value] : value);
  writeFileSync(join(folder, 'observation.json'), JSON.stringify(given, listed));
  const PYTHONPATH = ['python', 'fixtures/candidates'].map(root).join(delimiter);
  execFileSync(python(), ['-B', root('jobs/error/dense.py'), folder], { env: { ...process.env, PYTHONPATH } });
  return readFileSync(join(folder, output));
}

/** The least-squares maps. */
export function denseMaps(data) {
  return new Float64Array(new Uint8Array(run(data, {}, 'maps.f64')).buffer);
}

/** The assessment of each of some maps, with its error by dense algebra as `exact`, and the exact noise if asked for. */
export async function assessedDensely({ experiment, data }, all, exactNoise = false) {
  const { colors } = experimentColors(experiment);
  const assessed = await withMapmaker(engine, data.observation, async (mapmaker) => {
    const [problem, memory, each] = [await problemOf(mapmaker, data, experiment.scenario.solver), {}, []];
    for (const maps of all) {
      each.push(
        await assess({ ...experiment, statesTolerance: false }, problem, maps, { colors, noise: 'stated', memory }),
      );
      delete memory.judging;
    }
    return each;
  });
  const trials = assessed.map(({ maps, ours: guess, judgment: { filled }, standard: { noise, modes, level } }) => ({
    maps,
    guess,
    filled,
    noise,
    modes,
    level,
  }));
  const { weight, depth } = assessed[0].problem.coverage;
  const { errors, noise } = JSON.parse(run(data, { colors, weight, depth, trials, exactNoise }, 'errors.json'));
  return { assessed: assessed.map((own, i) => ({ ...own, exact: errors[i] })), noise };
}

/** Two ways to sum data of 1e8 times their noise differ by this much in the error. */
const ROUNDING = 1e-5;

export function expectWithin([low, high], exact) {
  expect(low).toBeLessThanOrEqual(exact * (1 + ROUNDING) + ROUNDING);
  expect(high).toBeGreaterThanOrEqual(exact * (1 - ROUNDING) - ROUNDING);
}

export function expectRightVerdict({ judgment, exact }) {
  expectWithin(judgment.bounds, exact);
  // Where the damping holds back the fit of masked cells, wrong maps stay undecided.
  const heldBack = judgment.mask.cells > 0 && judgment.doubt === 'mask';
  expect(judgment.verdict).toBe(exact <= 0.3 ? 'passed' : heldBack ? 'undecided' : 'failed');
}

export function withoutRim(maps, seen) {
  return maps.map((value, i) => (seen[i % seen.length] > 0 ? value : NaN));
}
