import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test, vi } from 'vitest';
import { oracle } from '../../analytic/oracle.js';
import { add, norm, range, scale, subtract } from '../../engine/vectors.js';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { fitExponent, medianInterval } from '../statistics.js';
import { bench } from './bench.js';
import { withoutClockSpeed } from './machine.js';
import { measureGroups } from './measure.js';
import { PROFILES, valueOn } from './profiles.js';
import { standardProblem } from './standard.js';

const size = { nside: 2, bins: 2, samples: 400, peaks: 5, threads: 1, rightSides: 2 };

describe('statistics', () => {
  // The ranks in tables of the sign test, at a two-sided level of 5 %.
  test.each([
    [1, 1],
    [5, 1],
    [8, 1],
    [9, 2],
    [20, 6],
    [100, 40],
  ])('of %i samples, the interval of the median starts at rank %i', (n, rank) => {
    expect(medianInterval(range(n).map((i) => n - i))).toEqual({ low: rank, high: n + 1 - rank });
  });

  test('an exponent and its standard error', () => {
    // The logarithms are (0, 0), (1, 3) and (2, 3): slope 3/2, misses of -1/2, 1 and -1/2.
    const fit = fitExponent([0, 3, 3].map((y, x) => ({ x: Math.exp(x), y: Math.exp(y) })));
    expect(fit.exponent).toBeCloseTo(1.5, 12);
    expect(fit.standardError).toBeCloseTo(Math.sqrt(1.5 / 2), 12);
    expect(fitExponent([{ x: 1, y: 1 }])).toBeUndefined();
  });
});

test('every sweep of sizes spans a factor of ten', () => {
  for (const { sweeps } of Object.values(PROFILES)) {
    for (const [axis, sizes] of Object.entries(sweeps).filter(([name]) => name !== 'threads'))
      expect(valueOn(axis, sizes.at(-1)) / valueOn(axis, sizes[0]), axis).toBeGreaterThanOrEqual(10);
  }
});

test("a machine's name has no clock speed", () => {
  expect(withoutClockSpeed('Intel(R) Xeon(R) CPU E5-2673 v4 @ 2.30GHz')).toBe('Intel(R) Xeon(R) CPU E5-2673 v4');
});

describe('the judge', () => {
  const problem = standardProblem({ size: { ...size, samples: 2500, rightSides: 1 }, limits: [] });
  const [judged, [sky]] = [(maps) => problem.judged((judge) => judge.maps([maps])), problem.skies];

  test('has data that agree with the oracle', async () => {
    const expected = await oracle.forward({ observation: problem.observation, signal: sky });
    expect(norm(subtract(problem.tods[0], expected)) / norm(expected)).toBeLessThan(1e-14);
  });

  test('forgives the null space, and nothing else', async () => {
    const offsets = (first, second) => sky.map((_, i) => (i < 48 ? first : second));
    const shifted = await judged(add(sky, offsets(1, -1)));
    expect(Math.max(shifted.residual, shifted.error)).toBeLessThan(1e-13);
    expect((await judged(add(sky, offsets(1, 1)))).error).toBeGreaterThan(0.5);
    const { residual, error } = await judged(scale(sky, 1.01));
    expect(residual).toBeCloseTo(0.01, 12);
    expect(error).toBeCloseTo(0.01, 12);
    expect(await judged(sky.with(3, NaN))).toMatchObject({ wronglyMasked: 1 });
  });
});

test('a time counts only beside the accuracy that was measured for it', async () => {
  const candidate = (overrides) => {
    const path = join(scratch(), 'candidate.mts');
    const engine = JSON.stringify(pathToFileURL(join(ROOT, 'engine/engine-implementation.ts')));
    writeFileSync(path, `import { reference as r } from ${engine};\nexport default { ...r, ${overrides} };`);
    return path;
  };
  const implementations = [
    'fast',
    candidate('solveMany: undefined'),
    candidate('solveMany: (q) => r.solveMany({ ...q, stop: { ...q.stop, tolerance: 1e-3 } })'),
    candidate('solve: () => { throw new Error("No luck."); }'),
  ];
  const stop = { tolerance: 1e-8, maxIterations: 5000 };
  const groups = implementations.map((implementation) => [{ implementation, size, limits: [], base: false, stop }]);
  const profile = { cellTimeoutSeconds: 150, effort: { samples: 2, seconds: 0 } };
  const [fast, right, hasty, broken] = (await measureGroups(groups, profile, {})).flat();

  expect([fast, right, hasty, broken].map(({ status }) => status)).toEqual([
    'measured',
    'measured',
    'inaccurate',
    'failed',
  ]);
  expect(fast.measurement.definition).toBe(right.measurement.definition);
  expect(fast.measurement.solve.protocolSeconds).toBeUndefined();
  expect(right.measurement.solve.protocolSeconds).toBeGreaterThan(0);
  expect(right.measurement).toMatchObject({ repeatable: true, solution: { stopReason: 'converged' } });
  expect(hasty.measurement.solution.stopReason).toBe('stopped-short');
  expect(hasty.measurement.solution.residual).toBeGreaterThan(1e-5);
  expect(broken.message).toContain('No luck.');
});

test('the parent ends a run at its budget, and a run that measured nothing is no pass', async () => {
  const warn = vi.fn();
  const result = await bench({ profile: 'full', engines: ['reference'], budgetSeconds: 0.2, execution: { warn } });
  expect(new Set(result.cells.map(({ status }) => status))).toEqual(new Set(['skipped']));
  expect(result).toMatchObject({ verdict: 'failed', interrupted: false });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('budget ran out'));
});
