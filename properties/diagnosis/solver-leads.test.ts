import { expect, test } from 'vitest';
import { systemOf } from '../../analytic/oracle.js';
import { reference } from '../../engine/engine-implementation.js';
import { evenRuns, fixedRuns } from '../../engine/instrument/baselines.js';
import { add, dot, norm } from '../../engine/vectors.js';
import { mutants } from '../mutants/score.js';
import { destriper, jacobi } from '../mutants/variants.js';
import { subjectOf } from '../subject.js';
import { verify } from '../verify.js';
import { notConjugateGradients } from './convergence.js';

const declared = { name: 'solver', precision: 'float64', minimumNorm: false };
const mutant = (id) => mutants.find((one) => one.id === id).implementation;
const findings = async (implementation, only) =>
  (await verify(implementation, { only, runs: 10, height: 'low', shrinkSeconds: 0 })).diagnosis;

const leadOn = (implementation, destriping) =>
  notConjugateGradients(subjectOf(implementation, 1), { destriping, sigma: 3, seed: 1 });

/** Conjugate gradients, with another rule for the next direction. */
const iterating = (direction) => ({
  ...declared,
  solve({ observation, tod, stop }) {
    const { precision, project } = systemOf(observation);
    const b = project(tod);
    let [x, r, p, iterations] = [b.map(() => 0), b, b, 0];
    for (; iterations < stop.maxIterations && norm(r) > stop.tolerance * norm(b) && norm(x) < 1e50; iterations++) {
      const [q, before] = [precision(p), dot(r, r)];
      [x, r] = [add(x, p, before / dot(p, q)), add(r, q, -before / dot(p, q))];
      p = direction(r, p, dot(r, r) / before);
    }
    return { maps: x, iterations };
  },
});

test.each([
  ['steepest descent', (r) => r, /grow as the condition number/],
  ['steps that are too long', (r) => r.map((value) => value / 3), /error rises with more iterations/],
  ['steps that are too short', (r) => r.map((value) => 1000 * value), /After 500 iterations it is still at work/],
])('a solver with %s is named', async (_, direction, says) => {
  expect(await leadOn(iterating(direction), false)).toMatch(says);
});

test('that lead stands for the failures of the solver', async () => {
  const only = ['solve.normal-equations', 'solve.dense'];
  const diverging = iterating((r) => r.map((value) => value / 3));
  expect(await findings(diverging, only)).toMatchObject([{ id: 'not-conjugate-gradients', explains: only }]);
});

test.each([
  ['conjugate gradients', iterating((r, p, beta) => add(r, p, beta)), false],
  ['a preconditioned solver', jacobi, false],
  ['a destriper', destriper, true],
  ['an early stop', mutant('stopped-early'), false],
  ['a slip of convention', mutant('psi-sign'), false],
  ['a destriper of shifted baselines', mutant('baselines-shifted'), true],
])('%s is not taken for another method', async (_, implementation, destriping) => {
  expect(await leadOn(implementation, destriping)).toBeUndefined();
});

test.each([
  [fixedRuns, 20],
  [evenRuns, 64],
])('a program that destripes unasked is told its length, and what to declare (%#)', async (cut, length) => {
  const solve = ({ observation, ...rest }) => {
    const baselines = { lengths: cut(observation.pointing.length / 3, length) };
    return reference.solve({ ...rest, observation: { ...observation, baselines } });
  };
  expect(await findings({ ...declared, solve }, ['solve.normal-equations', 'solve.dense'])).toEqual([
    {
      id: 'undeclared-baselines',
      kind: 'lead',
      message: expect.stringContaining(`baselines of ${length} samples. Declare the capability "baselines"`),
      explains: ['solve.normal-equations', 'solve.dense'],
    },
  ]);
});
