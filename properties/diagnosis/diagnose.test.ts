import { describe, expect, test } from 'vitest';
import { reference } from '../../engine/engine-implementation.js';
import { mutants } from '../mutants/score.js';
import { isFailure } from '../result.js';
import { verify } from '../verify.js';
import { POLARIZATION_SLIPS, SLIPS } from './slips.js';
import { withSlip } from './wrap.js';

const mutant = (id) => mutants.find((candidate) => candidate.id === id).implementation;
const slip = (id) => [...SLIPS, ...POLARIZATION_SLIPS].find((one) => one.id === id);
const only = ['forward.dense', 'solve.normal-equations', 'blocks.addition-theorem'];

async function causes(implementation, options = { only }) {
  const { diagnosis, verdict } = await verify(implementation, { ...options, runs: 10, shrinkSeconds: 0.2 });
  expect(verdict).toBe('failed');
  return diagnosis.filter(({ kind }) => kind !== 'lead').map(({ id }) => id);
}

describe('names the cause, and no other', () => {
  test.each(SLIPS.map(({ id }) => id))('%s', async (id) => {
    expect(await causes(mutant(id), { only: ['forward.dense'] })).toEqual([id]);
  });

  test.each([
    ['float32-as-float64', 'float32'],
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

  test('two slips in one operation', async () => {
    const both = withSlip(mutant('psi-sign'), slip('transposed'), 'commit', reference);
    expect(await causes(both, { only: ['forward.dense'] })).toEqual(['transposed', 'psi-sign']);
  });

  const binner = { maxBins: 1, maxPeaks: 1, onAxis: true, unitWeights: true, polarizedOnly: true, masksPixels: true };
  test.each([
    ['where only polarized cases fail', undefined],
    ['in a binner', binner],
  ])('the sign of U, %s', async (_, domain) => {
    const { name, precision, capabilities, solve } = withSlip(reference, slip('u-sign'), 'commit', reference);
    const solver = { name, precision, minimumNorm: false, capabilities, solve, domain };
    expect(await causes(solver, { only: ['solve.normal-equations', 'polarization.solve'] })).toEqual(['u-sign']);
  });
});

test.each([
  ['hidden-ridge', /forward and adjoint are right, and solve is not. The relative residual is 1e-6.*linear/],
  ['weights-ignored', /weights of the samples.*right with all weights 1 or 0/],
  ['one-weight-off', /Read with unit vectors/],
  ['last-sample-dropped', /left out|weights of the samples/],
  ['mean-over-bins', /0\.5 times the right/],
  ['block-without-nt', /C_0 is [\d.e-]+ times the right matrix/],
])('names no cause for %s, which none of the slips explains, but gives a lead', async (id, says) => {
  const { diagnosis, properties, verdict } = await verify(mutant(id), { only, runs: 10, shrinkSeconds: 2 });
  expect(verdict).toBe('failed');
  expect(diagnosis.filter(({ kind }) => kind !== 'lead')).toEqual([]);
  const measured = diagnosis.filter((finding) => finding.id.startsWith('lead:'));
  expect(measured).toMatchObject([{ message: expect.stringMatching(says) }]);
  expect(measured[0].explains).toEqual(properties.filter(isFailure).map((failure) => failure.id));
});
