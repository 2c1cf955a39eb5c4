// Some rows of a large .npy file, read without the rest.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { InputError } from '../../engine/errors.js';
import { NUMBER_READERS, viewOf } from './binary-numbers.js';
import { allocate } from './columns.js';
import { statements } from './conventions.js';
import { noteInput } from './inputs.js';
import { isNpy, MAX_HEADER_BYTES, parseHeader } from './npy.js';
import type { Source } from './source.js';
import { showShape } from './wording.js';
import { causeOf } from './writing.js';

/** Which rows, of how many. */
export interface Rows {
  readonly rows: readonly number[];
  readonly of: number;
}

const VALUES_AT_ONCE = 2 ** 20;

/** An array of one dimension is left to the usual reader. */
export function npyRows(file: string, wanted: Rows): Source | string {
  noteInput(file);
  let descriptor;
  try {
    descriptor = openSync(file, 'r');
    return fromOpen(file, descriptor, wanted);
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${file}: cannot be read, because ${causeOf(error)}.`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function fromOpen(file: string, descriptor: number, { rows, of }: Rows): Source | string {
  const read = (start: number, length: number): Buffer => {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, length, start));
  };
  const head = read(0, 12 + MAX_HEADER_BYTES);
  const refuse = (found: string): never => {
    throw new InputError(
      `${file}: ${found}, but with --mpi it must be an npy file of real numbers, of shape (${of}, Nt).`,
    );
  };
  if (!isNpy(head)) refuse('is no npy file');
  const { descr, fortran_order: fortran, shape, start } = parseHeader(head, file);
  if (shape.length === 1 && shape[0] !== of) return file;
  const [type, samples = 1] = [String(descr), shape.at(1)];
  const number = NUMBER_READERS[type.slice(1)] ?? refuse(`holds ${type}`);
  if (shape.length > 2 || shape[0] !== of) refuse(`has shape ${showShape(shape)}`);
  const [size, { size: bytes }] = [Number(type.slice(2)), fstatSync(descriptor)];
  if (bytes !== start + size * of * samples)
    throw new InputError(
      `${file}: has ${bytes} bytes, but shape ${showShape(shape)} needs ${start + size * of * samples}.`,
    );

  const values = allocate(file, rows.length * samples);
  const [rowStep, timeStep] = fortran ? [1, of] : [samples, 1];
  const span = Math.ceil(VALUES_AT_ONCE / timeStep);
  rows.forEach((row, i) => {
    for (let first = 0; first < samples; first += span) {
      const count = Math.min(span, samples - first);
      const view = viewOf(read(start + size * (row * rowStep + first * timeStep), size * ((count - 1) * timeStep + 1)));
      for (let t = 0; t < count; t++)
        values[i * samples + first + t] = number(view, size * t * timeStep, type[0] !== '>');
    }
  });
  const array = { values, shape: [rows.length, samples] };
  return { kind: 'array', array, file, place: file, choices: [], states: statements(file, () => []) };
}
