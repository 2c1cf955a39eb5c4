import { describe, expect, test } from 'vitest';
import { reference } from '../engine/engine-implementation.js';
import { randomStream } from '../engine/random.js';
import { range } from '../engine/vectors.js';
import { catalogue, selectProperties } from './catalogue.js';
import { mutants } from './mutants/score.js';
import { summarizeSeeds } from './seeds.js';
import { chiSquaredTest, uniformityTest } from './statistics.js';
import { verify } from './verify.js';

const declared = { name: 'partial', precision: 'float64', minimumNorm: false };
const withStatus = (result, wanted) => result.properties.filter(({ status }) => status === wanted).map(({ id }) => id);
const psiSign = mutants.find(({ id }) => id === 'psi-sign').implementation;

test('ids are unique, and a wrong one gets the nearest', () => {
  expect(new Set(catalogue.map(({ id }) => id)).size).toBe(catalogue.length);
  expect(() => selectProperties(['solve.dence'])).toThrow('Did you mean "solve.dense"?');
});

describe('partial implementations', () => {
  test('one that only solves is also tested on filtering, and told what the rest would take', async () => {
    const result = await verify({ ...declared, solve: reference.solve }, { runs: 2, height: 'none' });
    expect(result.verdict).toBe('passed');
    expect(withStatus(result, 'passed')).toEqual(
      expect.arrayContaining(['solve.dense', 'filter.same-data', 'difference.chi-squared']),
    );
    const why = Object.fromEntries(result.properties.map(({ id, message }) => [id, message]));
    expect(why).toMatchObject({
      'forward.dense': 'Needs the operation forward.',
      'solve.minimum-norm': 'Needs a solver declared minimum-norm.',
      'polarization.solve': 'Needs the capability polarization.',
    });
  });

  test('one with only colors is tested by every property that reaches them', async () => {
    const result = await verify({ ...declared, colors: reference.colors }, { runs: 2, height: 'low' });
    expect(withStatus(result, 'passed')).toEqual(
      catalogue.filter(({ reaches }) => reaches.includes('colors')).map(({ id }) => id),
    );
  });

  test('one with nothing to test does not pass', async () => {
    const result = await verify(declared);
    expect([result.verdict, withStatus(result, 'skipped').length]).toEqual(['failed', catalogue.length]);
  });
});

describe('failures', () => {
  test('shrink to one bin, one peak and a few samples', async () => {
    const [{ counterexample, ratio }] = (await verify(psiSign, { only: ['forward.dense'], shrinkSeconds: 400 }))
      .properties;
    expect(counterexample.beam.flat().length).toBe(1);
    expect(counterexample.samples).toBeLessThan(10);
    expect(ratio).toBeGreaterThan(1e6);
  });

  test('are the same for the same seed', async () => {
    const run = async (seed) =>
      (await verify(psiSign, { only: ['forward.dense'], seed, shrinkSeconds: 0 })).properties[0].counterexample;
    expect(await run(5)).toEqual(await run(5));
    expect(await run(5)).not.toEqual(await run(6));
  });

  test('that are known do not fail the run, but are not enough for a pass', async () => {
    const knownFailures = { 'forward.dense': 'our psi is clockwise' };
    const result = await verify(psiSign, { only: ['forward.dense', 'forward.linear'], knownFailures });
    expect(result.verdict).toBe('passed');
    expect(result.properties[0]).toMatchObject({ status: 'failed', knownFailure: 'our psi is clockwise' });
    expect((await verify(psiSign, { only: ['forward.dense'], knownFailures })).verdict).toBe('failed');
  });

  test.each([
    [
      () => {
        throw new Error('no such pixel');
      },
      /forward raised an error: no such pixel/,
    ],
    [async (request) => (await reference.forward(request)).fill(NaN), /NaN/],
  ])('to answer are errors', async (forward, message) => {
    const [result] = (await verify({ ...declared, forward }, { only: ['forward.dense'] })).properties;
    expect(result).toMatchObject({ status: 'errored', message: expect.stringMatching(message) });
  });

  test('by a huge but finite value leave a result that JSON can hold', async () => {
    const forward = async (request) => (await reference.forward(request)).fill(1e300);
    const { properties } = await verify(
      { ...declared, forward },
      { only: ['forward', 'isotropy'], runs: 2, shrinkSeconds: 0 },
    );
    expect(JSON.stringify(properties)).not.toContain(':null');
    expect(properties.filter(({ status }) => status === 'errored')).toEqual([]);
    expect(properties.find(({ id }) => id === 'forward.figure-of-merit').status).toBe('failed');
  });
});

test('an interrupted run keeps what it finished, and does not pass', async () => {
  const controller = new AbortController();
  const result = await verify(reference, {
    only: ['pattern'],
    abort: controller.signal,
    onProperty: () => controller.abort(),
  });
  expect(result.properties.map(({ status }) => status)).toEqual(['passed', 'skipped']);
  expect(result).toMatchObject({ verdict: 'failed', interrupted: true });
});

describe('statistics', () => {
  test('the chi-squared test has both tails of the exponential distribution at 2 degrees', () => {
    expect(chiSquaredTest('', 50, 2, 1e-9).pValue / (2 * Math.exp(-25))).toBeCloseTo(1, 10);
    expect(chiSquaredTest('', 2e-10, 2, 1e-9).pValue / 2e-10).toBeCloseTo(1, 8);
  });

  test.each([0, 1e-9, 1e5, Infinity, NaN])(
    'a statistic of %d on 800 degrees fails, and does not throw',
    (statistic) => {
      const { error, allowance, pValue } = chiSquaredTest('', statistic, 800, 1e-9);
      expect([error > allowance, pValue]).toEqual([true, 0]);
    },
  );

  test('the Kolmogorov-Smirnov test has its 5 % point at 1.358 / sqrt(n)', () => {
    const n = 10_000;
    const { pValue } = uniformityTest(range(n).map((i) => (i + 1) / n - 1.358 / Math.sqrt(n)));
    expect(pValue).toBeCloseTo(0.05, 2);
  });

  test('seeds fail when the p-values are not uniform', () => {
    const verdict = (shape) => {
      const pValues = (seed) => range(10).map((i) => shape(randomStream(seed, i).uniform()));
      const runs = range(50).map((seed) => ({
        seed,
        properties: [{ id: 'a', status: 'passed', ratio: 0.1, pValues: pValues(seed) }],
      }));
      return summarizeSeeds(runs, { implementation: 'x', runs: 1, seconds: 0, interrupted: false }).verdict;
    };
    expect([verdict((p) => p), verdict(Math.sqrt)]).toEqual(['passed', 'failed']);
  });
});
