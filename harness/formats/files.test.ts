import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { toCsv } from './csv.js';
import { readBytes, readText, writeFileAtomically } from './files.js';
import { folder, refusal, saved } from './formats.testkit.js';

const TEXT = '{"é": "θ"}\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8 with a mark', `\uFEFF${TEXT}`],
  ['UTF-16 with a mark', utf16(`\uFEFF${TEXT}`)],
  ['big-endian UTF-16 with a mark', utf16(`\uFEFF${TEXT}`).swap16()],
  ['bare UTF-16', utf16(TEXT)],
  ['bare big-endian UTF-16', utf16(TEXT).swap16()],
])('reads %s', (_, bytes) => expect(readText(saved('text', bytes))).toBe(TEXT));

test('refuses to guess a code page', () => {
  expect(refusal(() => readText(saved('text', Buffer.from('a\né', 'latin1'))))).toMatch(/line 2 .*UTF-8/);
});

test('names a file that is missing, a folder or too large', () => {
  expect(refusal(() => readBytes(join(folder, 'no')))).toMatch(/no: cannot be read.*no such file/);
  expect(refusal(() => readBytes(folder))).toMatch(/is a folder/);
  const sparse = saved('large', '');
  truncateSync(sparse, 2.1e9);
  expect(refusal(() => readBytes(sparse))).toMatch(/large: holds 2100000000 bytes.*2 GB/);
});

test('writes into a new folder, and leaves nothing behind when it cannot write', () => {
  const path = join(folder, 'a/b/file');
  writeFileAtomically(path, 'old');
  writeFileAtomically(path, Uint8Array.of(0, 110, 101, 119).subarray(1));
  expect(refusal(() => writeFileAtomically(join(path, 'inside'), ''))).toMatch(
    /inside: cannot be written.*not a folder/,
  );
  expect(refusal(() => writeFileAtomically(join(folder, 'a/b'), ''))).toMatch(/b: cannot be written/);
  expect(readFileSync(path, 'utf8')).toBe('new');
  expect(readdirSync(join(folder, 'a'))).toEqual(['b']);
});

test('CSV keeps numbers, and keeps text from becoming a formula or another cell', () => {
  const rows = [
    [-0.1, null],
    ['=1+1', ' @x'],
    ['a,"b"\nc', 'x;=1'],
    ['-2', 1e-300],
  ];
  expect(toCsv(['+a', 'b'], rows)).toBe(`'+a,b\n-0.1,\n'=1+1,' @x\n"a,""b""\nc","x;=1"\n'-2,1e-300\n`);
});
