import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { InputError } from '../../engine/errors.js';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { openTable, readFinite } from './table.js';

export const folder = scratch();

/** Options for a read that must not warn. */
export const quiet = { warn: (message) => expect.unreachable(`Unexpected warning: ${message}`) };

export function userFile(name) {
  return join(ROOT, 'fixtures/user-files', name);
}

export function saved(name, contents) {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** The result of `read({ warn })`, and its warnings on one line each. */
export function listening(read) {
  const warnings = [];
  return [read({ warn: (message) => warnings.push(message) }), warnings.join('\n')];
}

/** The message of the `InputError` that `read` must throw. */
export function refusal(read) {
  try {
    read();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  return expect.unreachable('The input was accepted.');
}

export function readTable(spec, { warn }) {
  const { source, columns } = openTable(spec, warn);
  const names = columns.some(({ name }) => name) ? columns.map(({ name }) => name) : undefined;
  return { names, columns: readFinite(columns, source.place) };
}

export function ramp(length, from = 0) {
  return Float64Array.from({ length }, (_, i) => from + i);
}

/** An npy file of doubles, built apart from `writeNpy`. `shape` and `descr` are Python literals. */
export function npy(shape, values, descr = "'<f8'") {
  const header = `{'descr': ${descr}, 'fortran_order': False, 'shape': ${shape}, }\n`;
  const start = Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(header.length)}\0${header}`, 'latin1');
  return Buffer.concat([start, Buffer.from(Float64Array.from(values).buffer)]);
}

/** A FITS file with cards of its table replaced or added. Values are as FITS spells them; null removes a card. */
export function withCards(bytes, cards) {
  const lines = bytes.toString('latin1', 2880, 5760).match(/.{80}/g);
  const kept = lines.filter((line) => ![...Object.keys(cards), 'END', ''].includes(line.slice(0, 8).trim()));
  const added = Object.entries(cards).flatMap(([key, value]) => (value === null ? [] : `${key.padEnd(8)}= ${value}`));
  const header = [...kept, ...added, 'END'].map((line) => line.padEnd(80)).join('');
  return Buffer.concat([bytes.subarray(0, 2880), Buffer.from(header.padEnd(2880), 'latin1'), bytes.subarray(5760)]);
}
