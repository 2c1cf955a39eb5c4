import { expect, test } from 'vitest';
import { readingOf } from '../result.js';
import { caseOf, check, survivalOf, varied, verdictOf } from './claim.js';
import { correlation, jackknife, ratio, rms } from './estimates.js';

test.each([
  [0.7, 0.1, 'holds'],
  [0.9, 0.1, 'unclear'],
  [1.1, 0.1, 'unclear'],
  [1.3, 0.1, 'fails'],
  [-0.3, 0.1, 'fails'],
  [1, 0, 'holds'],
  [NaN, 0, 'unclear'],
  [0.5, Infinity, 'unclear'],
])('%f ± %f between 0 and 1: %s', (value, uncertainty, outcome) => {
  expect(check('x', { value, uncertainty }, { min: 0, max: 1 }).outcome).toBe(outcome);
});

const [holds, fails, unclear] = [0, 2, NaN].map((value) => check('x', value, { max: 1 }));
const asRun = (...checks) => caseOf('case', checks);
const other = (one) => varied([['other', one]], (given) => [asRun(given)])[0];

test.each([
  [[asRun(holds), other(holds)], 'reproduced'],
  [[asRun(holds), other(unclear)], 'reproduced'],
  [[asRun(holds), other(fails)], 'reproduced-with-conditions'],
  [[asRun(fails), other(holds)], 'reproduced-with-conditions'],
  [[asRun(holds, fails), other(fails)], 'not-reproduced'],
  [[asRun(holds, unclear), other(holds)], 'undetermined'],
  [[asRun(fails), asRun(unclear)], 'undetermined'],
  [[asRun()], 'undetermined'],
  [[], 'undetermined'],
])('verdict %#', (cases, verdict) => {
  expect(verdictOf(cases)).toBe(verdict);
});

test.each([
  [[asRun(holds)], 'reproduced', 'not-varied'],
  [[asRun(holds), other(holds), other(unclear)], 'reproduced', 'robust'],
  [[asRun(holds), other(fails)], 'reproduced', 'sensitive'],
  [[asRun(fails), other(holds)], 'not-reproduced', 'sensitive'],
  [[asRun(fails), other(fails)], 'not-reproduced', 'robust'],
  [[asRun(fails), caseOf('second', [unclear])], 'not-reproduced', 'not-varied'],
  [[asRun(holds), caseOf('second', [fails]), other(holds)], 'partly-reproduced', 'robust'],
  [[asRun(holds), caseOf('second', [unclear])], 'undetermined', 'not-varied'],
  [[asRun(unclear), other(holds)], 'undetermined', 'robust'],
  [[asRun(unclear), other(fails)], 'undetermined', 'sensitive'],
  [[], 'undetermined', 'not-varied'],
])('no other choice changes the default verdict %#', (cases, defaultVerdict, robustness) => {
  expect(readingOf(cases)).toMatchObject({ defaultVerdict, robustness });
});

test('the choices that turn a case around are named once each', () => {
  const cases = (first, second) => [caseOf('first', [first]), caseOf('second', [second])];
  const choices = { same: [holds, fails], worse: [fails, fails], better: [holds, holds], swapped: [fails, holds] };
  expect(readingOf([...cases(holds, fails), ...varied(Object.entries(choices), (two) => cases(...two))])).toMatchObject(
    {
      failsWith: ['worse', 'swapped'],
      holdsWith: ['better', 'swapped'],
    },
  );
});

test('the jackknife of a mean is its standard error, and errors of a ratio add in quadrature', () => {
  const mean = jackknife([[1], [2], [6]], ([x]) => x);
  expect(mean.value).toBe(3);
  expect(mean.uncertainty).toBeCloseTo(Math.sqrt(7 / 3), 12);
  const quotient = ratio({ value: 10, uncertainty: 0.3 }, { value: 5, uncertainty: 0.2 }, 3);
  expect(quotient.value).toBe(6);
  expect(quotient.uncertainty).toBeCloseTo(6 * 0.05, 12);
});

test('maps that differ as wholes keep their scatter, however many sectors they have', () => {
  const map = (size) => Array.from({ length: 6 }, () => [size ** 2, -size, 0, -size, 4, 0, 0, 0, 1]);
  expect(rms([map(1), map(3)], 0)).toEqual({ value: Math.sqrt(5), uncertainty: 1 });
  expect(correlation([map(3)], 1, 0).value).toBe(-0.5);
});

test.each([
  [[holds, holds], [holds, holds], 'survives'],
  [[holds, fails], [holds, fails], 'survives'],
  [[holds, holds], [unclear, fails], 'fails'],
  [[unclear, holds], [fails, holds], 'fails'],
  [[holds, fails], [unclear, fails], 'unclear'],
  [[holds, unclear], [holds, unclear], 'survives'],
  [[fails, unclear], [fails, unclear], 'moot'],
])('on a smooth sky, a claim is lost only by cases that get worse (%#)', (before, after, survival) => {
  const cases = (checks) => checks.map((one, i) => caseOf(`case ${i}`, [one]));
  expect(survivalOf(cases(before), cases(after))).toBe(survival);
});
