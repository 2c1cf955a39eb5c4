import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { refusal, saved } from './formats.testkit.js';
import { readJson, validate } from './json.js';

describe('readJson', () => {
  const read = (text) => readJson(saved('a.json', text));

  test('takes a mark, comments and trailing commas', () => {
    expect(read('\uFEFF// a\r\n{"a": [1,], /* b */ "b": "//:",}')).toStrictEqual({ a: [1], b: '//:' });
  });

  test('reads what JSON.parse reads, with or without a comment', () => {
    const property = fc.property(fc.json(), (text) => {
      for (const comment of ['', '// c\n']) expect(read(comment + text)).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 1 });
  });

  test('keeps __proto__ as a plain key', () => {
    const value = read('{"__proto__": {"nside": 2},}');
    expect([Object.keys(value), value.nside]).toEqual([['__proto__'], undefined]);
  });

  test.each([
    ['{"a": {"b": 1,\n  "b": 2}}', /a\.json: line 2, column 3: the key "b" is given twice/],
    ['{"a\\"": 1, "\\u0061\\"": 2}', /given twice/],
    ['{"a": 1\n"b": 2}', /line 2, column 1: comma expected/],
    ["{'a': 1}", /straight double quotes/],
    ['{"a": True}', /true, false and null/],
    ['{"a": "C:\\data"}', /Write a path with/],
    ['{"a": [1', /the file ends/],
    ['{} {}', /end of file expected/],
    ['// nothing', /value expected/],
    [' \n', /is empty/],
  ])('refuses %j', (text, message) => expect(refusal(() => read(text))).toMatch(message));

  test.each(['', ']'.repeat(1e5)])('refuses endless nesting (%#)', (end) => {
    expect(refusal(() => read('['.repeat(1e5) + end))).toMatch(/nested/);
  });
});

describe('validate', () => {
  const peak = z.strictObject({ weight: z.number().positive() });
  const schema = z.strictObject({
    formatVersion: z.literal(1).default(1),
    nside: z.int().min(1),
    antenna: z
      .discriminatedUnion('kind', [
        z.strictObject({ kind: z.literal('great-circle'), cutoff: z.number().default(0.1) }),
        z.strictObject({ kind: z.literal('peaks'), peaks: z.union([z.string(), z.array(peak).min(1)]) }),
      ])
      .optional(),
    band: z
      .strictObject({ min: z.number(), max: z.number() })
      .refine(({ min, max }) => min <= max, 'min is above max')
      .default({ min: 1, max: 2 }),
    seed: z
      .number()
      .refine((seed) => seed % 2 === 0, 'must be even')
      .optional(),
  });
  const peaks = (value) => ({ nside: 1, antenna: { kind: 'peaks', peaks: value } });

  test('fills in defaults', () => {
    expect(validate(schema, { nside: 2 }, 's')).toEqual({ formatVersion: 1, nside: 2, band: { min: 1, max: 2 } });
  });

  test.each([
    [{ nside: 0 }, 's: nside is 0, but must be at least 1.'],
    [{ nside: 1.5 }, 's: nside is 1.5, but must be a whole number.'],
    [{ nside: '4' }, 's: nside is "4", but must be a number, with no quotes.'],
    [{}, 's: nside is missing. It must be a number.'],
    [null, 's: the content is null, but must be an object.'],
    [{ nsdie: 4 }, 's: has the unknown key "nsdie". Did you mean "nside"?'],
    [{ nside: 1, band: { min: 1, mx: 2 } }, 's: band has the unknown key "mx". Did you mean "max"?'],
    [{ nside: 1, band: { min: 3, max: 2 } }, 's: band: min is above max.'],
    [{ nside: 1, seed: 3 }, 's: seed is 3, but must be even.'],
    [
      { nside: 1, antenna: { kind: 'peak' } },
      'antenna.kind is "peak", but must be one of "great-circle", "peaks". Did you mean "peaks"?',
    ],
    [{ nside: 1, antenna: { knid: 'peaks' } }, 'antenna.kind is missing (is "knid" a typo for it?)'],
    [{ nside: 1, antenna: { kind: 'great-circle', cutof: 1 } }, 'Did you mean "cutoff"?'],
    [peaks([{ weight: 1 }, { wieght: 1 }]), 'antenna.peaks[1] has the unknown key "wieght". Did you mean "weight"?'],
    [peaks([{ weight: 0 }]), 'antenna.peaks[0].weight is 0, but must be more than 0.'],
    [peaks([]), 'antenna.peaks is [], but must have at least 1 item.'],
    [peaks(3), 'antenna.peaks is 3, but must be text in quotes or a list.'],
    [{ formatVersion: 2, novelty: 1 }, 'formatVersion is 2, which is newer than this polymap reads. Upgrade polymap.'],
  ])('explains %j', (value, message) => expect(refusal(() => validate(schema, value, 's'))).toContain(message));
});
