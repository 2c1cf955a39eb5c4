import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../../fixtures/environment.testkit.js';
import { npyRows } from '../formats/npy-rows.js';
import { ranksOf } from './shares.js';

test('streams go to the ranks by their size, and the first ranks get one each', () => {
  expect(ranksOf([1, 9, 4, 4], 2)).toEqual([1, 0, 1, 1]);
  expect(ranksOf([0, 2, 2, 2], 3)).toEqual([0, 0, 1, 2]);
});

function npy(descr, fortran, shape, bytes) {
  const header = `{'descr': '${descr}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape},), }\n`;
  const file = join(scratch(), 'tod.npy');
  writeFileSync(
    file,
    Buffer.concat([Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(header.length)}\0${header}`, 'latin1'), bytes]),
  );
  return file;
}
const wanted = { rows: [0, 2], of: 3 };

test.each([
  ['float64', ['<f8', false, [3, 2], Buffer.from(Float64Array.of(1, 2, 3, 4, 5, 6).buffer)]],
  ['float32 that was transposed', ['<f4', true, [3, 2], Buffer.from(Float32Array.of(1, 3, 5, 2, 4, 6).buffer)]],
  ['big-endian integers', ['>i2', false, [3, 2], Buffer.from([0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6])]],
])('a rank reads its own rows of %s', (_, saved) => {
  expect(npyRows(npy(...saved), wanted).array).toEqual({ values: Float64Array.of(1, 2, 5, 6), shape: [2, 2] });
});

test.each([
  [['|u1', false, [2, 3], Buffer.alloc(6)], 'has shape (2, 3)'],
  [['|u1', false, [3, 2], Buffer.alloc(5)], 'but shape (3, 2) needs'],
  [['<c8', false, [3, 2], Buffer.alloc(48)], 'holds <c8'],
])('%j is refused', (saved, message) => {
  expect(() => npyRows(npy(...saved), wanted)).toThrow(message);
});
