import { describe, expect, test } from 'vitest';
import { reference } from '../../engine/engine-implementation.js';
import { mutants } from '../mutants/score.js';
import { verify } from '../verify.js';
import { SLIPS } from './slips.js';

const mutant = (id) => mutants.find((candidate) => candidate.id === id).implementation;
const only = ['forward.dense', 'solve.normal-equations', 'blocks.addition-theorem'];

async function causes(implementation, options = { only }) {
  const { diagnosis, verdict } = await verify(implementation, { ...options, runs: 10, shrinkSeconds: 0.2 });
  expect(verdict).toBe('failed');
  return diagnosis.map(({ id }) => id);
}

describe('names the cause, and no other', () => {
  test.each(SLIPS.map(({ id }) => id))('%s', async (id) => {
    expect(await causes(mutant(id), { only: ['forward.dense'] })).toEqual([id]);
  });

  test.each([
    ['maps-doubled', 'constant-factor'],
    ['pixel-area', 'pixel-area-factor'],
    ['stopped-early', 'stopped-early'],
    ['squared-residual', 'stopped-early'],
  ])('%s as %s', async (id, cause) => {
    expect(await causes(mutant(id))).toEqual([cause]);
  });

  test.each(['nested', 'psi-sign', 'transposed'])('%s, from a candidate that only solves', async (id) => {
    const { name, precision, minimumNorm, solve } = mutant(id);
    expect(await causes({ name, precision, minimumNorm, solve })).toEqual([id]);
  });

  test('two different slips in two operations', async () => {
    const mixed = {
      ...reference,
      forward: mutant('psi-sign').forward,
      harmonicBlocks: mutant('bins-reversed').harmonicBlocks,
    };
    expect(await causes(mixed)).toEqual(['bins-reversed', 'psi-sign']);
  });
});

test.each([
  'hidden-ridge',
  'weights-ignored',
  'one-weight-off',
  'last-sample-dropped',
  'mean-over-bins',
  'block-without-nt',
])('names no cause for %s, which none of the slips explains', async (id) => {
  expect(await causes(mutant(id))).toEqual([]);
});
