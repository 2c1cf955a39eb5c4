// Values computed with healpy and SciPy; see fixtures/golden/README.md.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { experimentOf } from '../harness/scenario/experiment.js';
import { loadScenario } from '../harness/scenario/load.js';
import { experimentBlocks, experimentColors } from '../jobs/model/colors.js';
import { anglesToPixel } from './sphere/healpix.js';

const golden = (name) => readFileSync(new URL(`../fixtures/golden/${name}`, import.meta.url), 'utf8');
const worst = (actual, expected) => Math.max(...expected.map((value, i) => Math.abs(actual[i] - value)));

test("pixel numbers equal healpy's at poles, seams and large longitudes", () => {
  const rows = golden('ang2pix-ring.csv')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(Number));
  expect(rows.length).toBeGreaterThan(100);
  expect(rows.map(([nside, theta, phi]) => [nside, theta, phi, anglesToPixel(nside, theta, phi)])).toEqual(rows);
});

test.each(['2d', '1d', 'gc'])('the colors and C_10 of the %s pattern', (name) => {
  const { scenario, eigenvalues, colors, C_10 } = JSON.parse(golden(`colors-${name}.json`));
  const experiment = experimentOf(loadScenario(scenario), () => {});
  const basis = experimentColors(experiment);
  expect(worst(basis.eigenvalues, eigenvalues)).toBeLessThan(1e-9 * eigenvalues[0]);
  expect(worst(basis.colors.flat(), colors.flat())).toBeLessThan(1e-6);
  expect(worst(experimentBlocks(experiment)[10].flat(), C_10.flat())).toBeLessThan(1e-9 * Math.max(...C_10.flat()));
});
