import { complex, ctranspose, lusolve, multiply } from 'mathjs';
import { expect, test } from 'vitest';
import { atOnce } from '../pacing.js';
import { randomStream } from '../random.js';
import { range, sum } from '../vectors.js';
import { relativeError } from './engine.testkit.js';
import { asHermitian, factorizeHermitian, solveHermitian } from './hermitian.js';

const size = 7;
const asComplex = (vector) => range(size).map((i) => complex(vector[2 * i], vector[2 * i + 1]));

test('a sum of complex outer products is solved as mathjs solves it', () => {
  const random = randomStream(1, 'hermitian');
  const [b, ...vectors] = range(5 * size).map(() => random.normals(2 * size));
  const columns = range(size).map((i) => vectors.map((vector) => asComplex(vector)[i]));
  const expected = lusolve(multiply(columns, ctranspose(columns)), asComplex(b)).flatMap(([{ re, im }]) => [re, im]);

  const L = asHermitian(
    range(2 * size).map((i) => Float64Array.from(range(i + 1), (j) => sum(vectors.map((x) => x[i] * x[j])))),
  );
  atOnce(factorizeHermitian(L));
  solveHermitian(L, b);
  // The matrix's condition number is under 10.
  expect(relativeError(b, Float64Array.from(expected))).toBeLessThan(1e-13);
});
