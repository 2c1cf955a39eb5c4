// These need nothing from outside, but take too long for `npm test`.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { norm } from '../../engine/vectors.js';
import { polymap, ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { unpackMap } from '../../harness/results/packed-map.js';
import { unexpectedVerdicts } from './baseline.js';
import { reproduce } from './reproduce.js';

const claim = (result, id) => result.claims.find((one) => one.id === id);

test('the reduced run survives Ctrl-C, draws every figure and gives the verdicts that hold at any size', async () => {
  const out = scratch();
  const read = (file) => readFileSync(join(out, file), 'utf8');
  const parts = join(out, 'parts');
  const stopped = await polymap(['reproduce', '--out', out], {
    onStderr(_, child) {
      const saved = existsSync(parts) && readdirSync(parts).some((file) => file.endsWith('.json'));
      if (saved && !child.killed) child.kill('SIGINT');
    },
  });
  expect(stopped.status).toBe(130);
  const finished = JSON.parse(read('result.json')).parts.filter(({ status }) => status === 'computed');
  expect(finished.length).toBeGreaterThan(0);

  expect((await polymap(['reproduce', '--out', out])).status).toBe(0);
  const result = JSON.parse(read('result.json'));
  expect(result.parts.filter(({ status }) => status !== 'computed')).toEqual(
    finished.map((part) => ({ ...part, status: 'reused' })),
  );
  expect(result.claims.filter(({ missing }) => missing)).toEqual([]);
  expect(unexpectedVerdicts(result)).toEqual([]);
  expect(claim(result, 'covariance-is-sparse').verdict).toBe('not-reproduced');
  expect(result.figures.filter(({ charts, mapRows }) => charts.length + mapRows.length > 0)).toHaveLength(13);

  // Each claim on simulated maps is judged on a smooth sky too, whose false color the remedy takes away.
  expect(result.claims.filter(({ smoothSky }) => smoothSky)).toHaveLength(7);
  const [leak, cured] = result.figures[12].mapRows[0].maps.map(({ map }) => norm(unpackMap(map)));
  expect(leak / cured).toBeGreaterThan(4);

  // The interferometers' half skies settle, and the great circle's says that it does not.
  const settled = ({ solves }) => solves.filter(({ label }) => !label.endsWith('capped')).every((one) => one.converged);
  expect(result.figures.slice(7, 11).map(settled)).toEqual([true, true, false, true]);
  expect(result.figures[9].caption).toContain('not converged');
  expect(result.figures[11].charts[2].series).toHaveLength(6);

  // The ranks that symmetry gives, and the eigenvalues of an independent NumPy computation.
  const nullColors = claim(result, 'null-mode-count').cases.map(({ checks }) =>
    checks.map(({ value }) => value).join(),
  );
  expect(nullColors).toEqual(['9,7,5,3,1', '9,9,9,9,8', '9,9,8,8,7', '9,9,8,8,7', '5', '5', '5']);
  const second = result.figures[2].charts.map(({ series }) => Number(series[1].label));
  [0.435, 0.23, 0.0074].forEach((expected, i) => expect(second[i] / expected).toBeCloseTo(1, 1));

  // The variance of the noise maps, against the sum over the spectra of Figure 12, which hold most of it.
  const variance = ({ points }) => points.reduce((total, { x, y }) => total + (2 * x + 1) * y, 0);
  const [first, color] = result.figures[11].charts[0].series.map(variance);
  const { value, uncertainty } = claim(result, 'color-noise-same-order').cases[0].checks[0];
  expect(Math.abs(Math.sqrt(color / first) - value)).toBeLessThan(4 * uncertainty);

  const page = read('index.html');
  expect((await polymap(['report', join(out, 'result.json'), '--out', out])).status).toBe(0);
  expect(read('index.html') === page).toBe(true);
}, 900_000);

test('a wrong implementation changes the verdicts', async () => {
  const candidate = join(scratch(), 'wrong.mts');
  writeFileSync(
    candidate,
    `import { harmonicMutants } from ${JSON.stringify(join(ROOT, 'properties/mutants/harmonics.ts'))};
    const { name, precision, minimumNorm, colors } = harmonicMutants.find(({ id }) => id === 'eigenvectors-ascending').implementation;
    export default { name, precision, minimumNorm, colors };`,
  );
  const result = await reproduce({ candidate, only: ['colors'] });
  expect(result.problems).toEqual([]);
  expect(unexpectedVerdicts(result)).toContainEqual({
    id: 'first-color-is-intensity',
    verdict: 'not-reproduced',
    expected: 'reproduced',
  });
}, 300_000);

test('a solve that stops early is found out by its residual', async () => {
  const candidate = join(scratch(), 'early.mts');
  writeFileSync(
    candidate,
    `import { reference } from ${JSON.stringify(join(ROOT, 'engine/engine-implementation.ts'))};
    const solve = (request) => reference.solve({ ...request, stop: { tolerance: 1e-6, maxIterations: 5 } });
    export default { name: 'early', precision: 'float64', minimumNorm: true, solve };`,
  );
  const result = await reproduce({ candidate, only: ['1d-full'] });
  expect(result.problems).toEqual(['1-D, full sky: a solve did not reach the tolerance.']);
  expect(result.figures[5].solves.map(({ iterations }) => iterations)).toEqual([5, 5, 5, 5]);
}, 300_000);
