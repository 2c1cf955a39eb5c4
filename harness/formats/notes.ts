// What the text beside a table states: its comments, or the YAML that astropy saves with ECSV and HDF5 tables.
import { parse } from 'yaml';
import { z } from 'zod';
import { InputError, messageOf } from '../../engine/errors.js';
import { show } from './wording.js';

export interface Notes {
  /** By the name of the column. */
  readonly units: ReadonlyMap<string, string | undefined>;
  /** What speaks of the whole table. */
  readonly rest: string;
}

const AstropyHeader = z.object({
  datatype: z.array(z.object({ name: z.string(), unit: z.string().optional() })),
  meta: z.unknown().optional(),
});
const Quantity = z.object({ value: z.string(), unit: z.object({ unit: z.string() }) });

export function astropyNotes(yaml: string, place: string): Notes {
  try {
    const { datatype, meta } = AstropyHeader.parse(
      parse(yaml, { schema: 'failsafe', logLevel: 'error', maxAliasCount: 10_000 }),
    );
    return { units: new Map(datatype.map(({ name, unit }) => [name, unit])), rest: linesOf(meta, true).join('\n') };
  } catch (error) {
    throw new InputError(`${place}: the YAML that describes its columns is damaged (${show(messageOf(error))}).`);
  }
}

/** A line for each value. A unit below the top is that of something else. */
function linesOf(meta: unknown, isTop: boolean): string[] {
  if (meta instanceof Map) return linesOf(Object.fromEntries(meta), isTop);
  if (Array.isArray(meta)) return meta.flatMap((item) => linesOf(item, isTop));
  if (typeof meta !== 'object' || meta === null) return typeof meta === 'string' ? [meta] : [];
  return Object.entries(meta).flatMap(([key, value]: [string, unknown]) => {
    const quantity = Quantity.safeParse(value).data;
    if (quantity) return `${key}: "${quantity.value} ${quantity.unit.unit}"`;
    if (key === '__serialized_columns__' || (!isTop && /^b?units?$/i.test(key))) return [];
    const plain = Quantity.shape.unit.safeParse(value).data?.unit ?? value;
    return typeof plain === 'string' ? `${key}: "${plain}"` : linesOf(value, false);
  });
}

/** Comments may give one column's unit, as in "tod unit: mK". */
export function commentNotes(text: string, names: readonly string[]): Notes {
  const units = new Map<string, string>();
  const rest = text.replace(/\b(\w+)[ _]units?\s*[:=]\s*['"]?([^\s'",;]+)/gi, (all, word: string, unit: string) => {
    const name = names.find((own) => own.toLowerCase() === word.toLowerCase());
    if (name !== undefined) units.set(name, unit);
    return name === undefined ? all : '';
  });
  return { units, rest };
}

/** The value of `KEY = value` or `KEY: value`. */
export function statedIn(notes: string, key: string): string | undefined {
  const value = String.raw`['"]([^'"\n]*)['"]|['"]?([^\s'",;}]+(?: [kMGT]?Hz\b)?)`;
  const match = new RegExp(String.raw`\b${key}\s*[:=]\s*(?:${value})`, 'i').exec(notes);
  return match?.at(1)?.trim() ?? match?.at(2)?.replace(/\)$/, '');
}
