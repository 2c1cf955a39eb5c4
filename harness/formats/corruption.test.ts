// Damaged files give a short InputError that names the file, or are read. They never cost much memory.
import fc from 'fast-check';
import { zipSync } from 'fflate';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { InputError } from '../../engine/errors.js';
import { npy, quiet, ramp, readTable, refusal, saved, userFile, withCards } from './formats.testkit.js';
import { readMaps } from './maps.js';
import { readPointing } from './pointing.js';
import { readSeries } from './series.js';

const RUNS = { seed: 1, numRuns: 250 };
const READERS = [readMaps, readPointing, readSeries, readTable];
const SIZES = [-1, 0, 1, 2, 3, 12, 1.5, 999, 65536, 2 ** 31 - 1, 2 ** 32, 2 ** 53, 1e300];
const MAP = npy('(4, 12)', ramp(48));
const fixture = (name) => readFileSync(userFile(name));

// No sample holds over 10 kB. An array sized by a false header would pass this bound, even if it were never touched.
beforeAll(() => {
  const construct = (target, args) => {
    if (typeof args[0] === 'number' && args[0] > 1e6) throw new Error(`Allocated ${args[0]} numbers.`);
    return new target(...args);
  };
  vi.stubGlobal('Float64Array', new Proxy(Float64Array, { construct }));
});
afterAll(() => vi.unstubAllGlobals());
afterEach(() => vi.unstubAllEnvs());

function expectClean(bytes) {
  const path = saved('damaged', bytes);
  for (const read of READERS) {
    try {
      read(path, { warn: () => {}, role: 'tod' });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      expect(error.message.slice(0, path.length)).toBe(path);
      expect(error.message.replaceAll(path, '')).toMatch(/^\P{Cc}{10,600}$/u);
    }
  }
}

/** `bytes` with a few of those in `[from, to)` overwritten, and sometimes cut short. */
function damaged(bytes, from = 0, to = bytes.length) {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('0123456789 \',;()-\n"')));
  const edits = fc.array(fc.tuple(fc.noBias(fc.integer({ min: from, max: to - 1 })), byte), { maxLength: 4 });
  return fc.tuple(edits, fc.option(fc.nat(bytes.length), { freq: 2 })).map(([changes, length]) => {
    const copy = Buffer.from(bytes);
    for (const [at, value] of changes) copy[at] = value;
    return copy.subarray(0, length ?? copy.length);
  });
}

test.each([
  ['a primary FITS header', () => damaged(fixture('ramp-ring.fits'), 0, 400)],
  ['a FITS table header', () => damaged(fixture('ramp-nested.fits'), 2880, 4400)],
  ['a partial sky', () => damaged(fixture('three-pixels-explicit.fits'), 5760, 5796)],
  ['gzip', () => damaged(fixture('ramp-gzip.fits.gz'))],
  ['an npy header', () => damaged(fixture('pointing-fortran.npy'), 0, 80)],
  ['a structured npy header', () => damaged(npy('(12,)', ramp(24), "[('a', '<f8'), ('b', '<f8', (1,))]"), 0, 100)],
  ['text', () => damaged(fixture('pointing-reordered.csv'))],
])('random damage to %s', (_, files) => fc.assert(fc.property(files(), expectClean), RUNS));

test('false FITS cards', () => {
  const keys = [
    'BITPIX',
    'NAXIS',
    'NAXIS1',
    'NAXIS2',
    'PCOUNT',
    'TFIELDS',
    'TFORM1',
    'TFORM2',
    'TZERO1',
    'NSIDE',
    'INDXSCHM',
  ];
  const values = fc.constantFrom(...SIZES, null, 'T', "''", "'999999999999D'", "'0J'", "'PE(9)'", "'8A'", "'EXPLICIT'");
  const cards = fc.dictionary(fc.constantFrom(...keys), values, { minKeys: 1, maxKeys: 3 });
  // A partial sky may rightly claim any nside, so there the memory limit is the only bound.
  vi.stubEnv('POLYMAP_MEMORY_GB', '0.008');
  const partial = fixture('three-pixels-explicit.fits');
  fc.assert(
    fc.property(cards, (changes) => expectClean(withCards(partial, changes))),
    RUNS,
  );
  vi.unstubAllEnvs();
  const full = fixture('ramp-ring.fits');
  fc.assert(
    fc.property(cards, (changes) => expectClean(withCards(full, changes))),
    RUNS,
  );
});

test('false npy shapes and types', () => {
  const shapes = fc.array(fc.constantFrom(...SIZES), { maxLength: 4 });
  const types = fc.constantFrom(
    "'<f8'",
    "'<f0'",
    "'|V0'",
    "'<U99999999999'",
    '[]',
    "[('a', '<f8', (0,))]",
    "[('', '<f8')]",
  );
  const property = fc.property(shapes, types, fc.constantFrom(0, 1, 12), (shape, type, length) =>
    expectClean(npy(`(${shape.join(', ')})`, ramp(length), type)),
  );
  fc.assert(property, RUNS);
});

test.each([0, 6])('a damaged npz (level %i) is refused or read unchanged', (level) => {
  const archive = zipSync({ 'maps.npy': MAP }, { level, mtime: '2020-01-01' });
  const property = fc.property(damaged(archive), (bytes) => {
    expectClean(bytes);
    let maps;
    try {
      maps = readMaps(saved('damaged.npz', bytes), quiet).maps;
    } catch (error) {
      if (error instanceof InputError) return;
      throw error;
    }
    expect(maps.flatMap((map) => [...map])).toEqual([...ramp(48)]);
  });
  fc.assert(property, RUNS);
});

test('bombs are refused by the size that they state, or stopped when they pass it', () => {
  const zeros = Buffer.alloc(4e6);
  const [gzip, zip] = [gzipSync(zeros), Buffer.from(zipSync({ 'a.npy': zeros }))];
  const read = (bytes) => refusal(() => readMaps(saved('bomb', bytes), quiet));
  vi.stubEnv('POLYMAP_MEMORY_GB', '0.001');
  for (const bytes of [gzip, zip]) expect(read(bytes)).toMatch(/needs about 0.008 GB/);
  vi.unstubAllEnvs();
  gzip.writeUInt32LE(100, gzip.length - 4);
  expect(read(gzip)).toMatch(/more than it states/);
  zip.writeUInt32LE(100, zip.lastIndexOf('PK\x01\x02') + 24);
  expect(read(zip)).toMatch(/zip archive is damaged/);
});

test("a member is held to its own checksum, not to another's", () => {
  const [a, b] = [1, 2].map((from) => npy('(12,)', ramp(12, from)));
  const zip = Buffer.from(zipSync({ 'a.npy': a, 'b.npy': b }, { level: 0 }));
  b.copy(zip, zip.indexOf(a));
  expect(refusal(() => readMaps(`${saved('swapped.npz', zip)}:a`, quiet))).toMatch(/damaged.*CRC/);
});
