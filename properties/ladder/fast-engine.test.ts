import { expect, test } from 'vitest';
import { PRECONDITIONERS } from '../../engine/fast/preconditioner.js';
import { verify } from '../verify.js';
import { fastUnderTest } from './fast-engine.js';

test('the default ladder reaches each preconditioner on two threads, and the streamed tables', async () => {
  const paths = [];
  const engine = fastUnderTest({ onPath: (path) => paths.push(path) });
  const { verdict } = await verify(engine, { only: ['ladder.half-sky', 'ladder.experiment'] });
  expect(verdict).toBe('passed');
  expect(new Set(paths.map(({ preconditioner }) => preconditioner))).toEqual(
    new Set(PRECONDITIONERS.filter((name) => name !== 'auto')),
  );
  const shared = paths.filter(({ threads }) => threads === 2);
  expect(shared.map(({ preconditioner }) => preconditioner)).toEqual(expect.arrayContaining(['blocks', 'harmonic']));
  expect(new Set(shared.map(({ streamed }) => streamed))).toEqual(new Set([false, true]));
});
