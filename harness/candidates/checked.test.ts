import { expect, test } from 'vitest';
import { reference } from '../../engine/engine-implementation.js';
import { InputError } from '../../engine/errors.js';
import { checked } from './checked.js';
import { CandidateError } from './errors.js';
import {
  CAPABILITY_REQUESTS,
  observation,
  replyDistance,
  REQUESTS,
  signal,
  STREAM_REQUEST,
  tod,
} from './requests.testkit.js';
import { failureOf } from './scripted.testkit.js';

const declaration = { name: 'mine', precision: 'float64', minimumNorm: false };
const requestFor = (operation) => REQUESTS.find(([, name]) => name === operation)[2];

test.each(REQUESTS)('a right answer passes unchanged: %s', async (_, operation, request) => {
  expect(replyDistance(await checked(reference)[operation](request), await reference[operation](request))).toBe(0);
});

test('it has only the operations of what it wraps, and keeps their `this`', async () => {
  class Mine {
    name = 'mine';
    #value = 3;
    adjoint() {
      return new Float32Array(36).fill(this.#value);
    }
  }
  const wrapped = checked(new Mine());
  expect(wrapped.forward).toBeUndefined();
  expect(await wrapped.adjoint({ observation, tod })).toEqual(new Float64Array(36).fill(3));
});

test('edits in place reach neither the inputs nor an earlier reply', async () => {
  const before = structuredClone({ observation, signal });
  const reused = new Float64Array(tod.length);
  const wrapped = checked({
    ...declaration,
    forward(request) {
      request.signal.fill(0);
      request.observation.pointing.fill(0);
      request.observation.beam[0][0].x = 9;
      return reused.fill(reused[0] + 1);
    },
  });
  const first = await wrapped.forward({ observation, signal });
  await wrapped.forward({ observation, signal });
  expect({ observation, signal }).toEqual(before);
  expect(first[0]).toBe(1);
});

test('what is thrown becomes a raised error, and a CandidateError stays as it is', async () => {
  const throwing = (error) => checked({ ...declaration, forward: () => Promise.reject(error) });
  const call = (error) => failureOf(throwing(error).forward({ observation, signal }));
  expect(await call(new RangeError('oh'))).toMatchObject({ kind: 'raised', message: 'forward raised an error: oh' });
  const timeout = new CandidateError('timeout', 'late');
  expect(await call(timeout)).toBe(timeout);
});

const maps = new Float64Array(36);
test.each([
  ['forward', undefined, 'result is undefined, but must be an array of 150 numbers'],
  ['forward', [1, 2], 'result is an array of 2 values, but must be an array of 150 numbers'],
  ['forward', new Array(150).fill('1'), 'result[0] is a string, but must be a finite number'],
  ['adjoint', [[], [], []], 'an array of 3 arrays, but must be an array of 36 numbers: shape (3, 12), flat'],
  ['adjoint', maps.with(17, NaN), 'result[1, 5] is NaN'],
  ['solve', maps, 'must be an object { maps, iterations? }'],
  ['solve', { maps, iterations: -1 }, 'result.iterations is -1'],
  ['solveMany', [{ maps }], 'must be an array of 2 estimates'],
  ['solveMany', [{ maps }, { maps: maps.with(0, Infinity) }], 'result[1].maps[0, 0] is Infinity'],
  ['patternPeaks', [{ x: 0, y: 0 }], 'result[0].weight is undefined'],
  ['harmonicBlocks', new Array(6), 'result[0] is undefined, but must be an array of 3 rows'],
  ['colors', { eigenvalues: [3, 2, 1], colors: [[1], [0], [0]] }, 'colors[0] is an array of 1 values'],
])('a bad reply of %s is refused (%#)', async (operation, reply, message) => {
  const error = await failureOf(
    checked({ ...declaration, [operation]: () => reply })[operation](requestFor(operation)),
  );
  expect(error).toMatchObject({ kind: 'bad-reply', message: expect.stringContaining(message) });
});

test.each(reference.capabilities)('nothing of %s is sent unless it is declared', async (missing) => {
  const capabilities = reference.capabilities.filter((capability) => capability !== missing);
  const request = ['correlated-noise', 'wiener'].includes(missing) ? CAPABILITY_REQUESTS[2][2] : STREAM_REQUEST;
  const error = await failureOf(checked({ ...reference, capabilities }).solve(request));
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(`"${missing}"`);
});
