import { expect, test } from 'vitest';
import { scoreMutants } from './score.js';

test('every mutant is caught, and every right variant passes', async () => {
  const { mutants, variants, verdict } = await scoreMutants();
  expect(mutants.filter(({ caughtBy }) => caughtBy.length === 0)).toEqual([]);
  expect(variants.filter(({ rejectedBy }) => rejectedBy.length > 0)).toEqual([]);
  expect(mutants.length).toBeGreaterThanOrEqual(40);
  expect(variants.length).toBeGreaterThanOrEqual(6);
  expect(verdict).toBe('passed');
});

test('a property that is blind to a mutant fails the score', async () => {
  const { verdict, mutants, properties } = await scoreMutants({ only: ['colors.maps'], matrix: true, runs: 10 });
  expect(verdict).toBe('failed');
  const caught = mutants.filter(({ caughtBy }) => caughtBy.length > 0).map(({ id }) => id);
  expect(caught).toEqual(['transposed', 'float32-as-float64', 'u-transposed']);
  expect(properties).toEqual([{ id: 'colors.maps', catches: 3 }]);
});
