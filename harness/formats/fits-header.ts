// FITS headers: 80-character cards in blocks of 2880 bytes.
import { InputError } from '../../engine/errors.js';
import { show } from './wording.js';

const BLOCK = 2880;
const CARD = 80;

export type Card = readonly [key: string, value: string | number | boolean];

export class FitsHeader {
  /** Where the data start. */
  readonly end: number;
  private readonly values = new Map<string, Set<string>>();

  constructor(
    bytes: Buffer,
    start: number,
    private readonly place: string,
  ) {
    for (let at = start; ; at += CARD) {
      if (at + CARD > bytes.length) {
        throw new InputError(
          `${place}: has ${bytes.length} bytes, but its header needs at least ${padded(at + CARD)}. It is cut short.`,
        );
      }
      const card = bytes.toString('latin1', at, at + CARD);
      const key = card.slice(0, 8).trim().toUpperCase();
      if (key === 'END') {
        this.end = padded(at + CARD);
        return;
      }
      if (!/^[ -~]*$/.test(key)) throw new InputError(`${place}: the FITS header is damaged at byte ${at}.`);
      // astropy writes a key that is long or in lower case as HIERARCH.
      const [, name = '', rest = ''] = /^HIERARCH ([^=]+)=(.*)/s.exec(card) ?? /^(.{8})=(.*)/s.exec(card) ?? [];
      const value = (/^\s*'((?:[^']|'')*)'/.exec(rest)?.[1].replaceAll("''", "'") ?? rest.split('/')[0]).trim();
      const whole = name.trim().toUpperCase();
      if (value) this.values.set(whole, (this.values.get(whole) ?? new Set<string>()).add(value));
    }
  }

  text(key: string): string | undefined {
    const [value, ...others] = [...(this.values.get(key) ?? [])] as (string | undefined)[];
    if (others.length === 0) return value;
    throw new InputError(`${this.place}: the header gives ${key} as both ${show(value)} and ${show(others[0])}.`);
  }

  number(key: string): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const value = Number(text.replace(/d/i, 'e'));
    if (!Number.isFinite(value)) throw new InputError(`${this.place}: ${key} is ${show(text)}, but must be a number.`);
    return value;
  }

  /** A whole number from 0 to `max`, which must be there unless it has a `fallback`. */
  count(key: string, max = Number.MAX_SAFE_INTEGER, fallback?: number): number {
    const value = this.number(key) ?? fallback;
    if (value === undefined) throw new InputError(`${this.place}: the FITS header has no ${key}.`);
    if (Number.isInteger(value) && value >= 0 && value <= max) return value;
    throw new InputError(`${this.place}: ${key} is ${value}, but must be a whole number from 0 to ${max}.`);
  }
}

/** The size of the whole blocks that hold `bytes`. */
export function padded(bytes: number): number {
  return BLOCK * Math.ceil(bytes / BLOCK);
}

/** Text is reduced to printable ASCII and cut to fit its card. */
export function encodeHeader(cards: readonly Card[]): Buffer {
  const text = [...cards.map(([key, value]) => `${key.padEnd(8)}= ${encodeValue(value)}`), 'END']
    .map((card) => card.slice(0, CARD).padEnd(CARD))
    .join('');
  return Buffer.from(text.padEnd(padded(text.length)), 'latin1');
}

function encodeValue(value: Card[1]): string {
  if (typeof value === 'boolean') return (value ? 'T' : 'F').padStart(20);
  if (typeof value === 'number') return String(value).toUpperCase().padStart(20);
  const quoted = ascii(value).replaceAll("'", "''").slice(0, 68);
  // Cutting may leave half of a doubled quote, and a final & would announce a continuation card.
  const whole = quoted.split("'").length % 2 === 0 ? quoted.slice(0, -1) : quoted;
  return `'${whole.replace(/[& ]+$/, '').padEnd(8)}'`.padEnd(20);
}

function ascii(text: string): string {
  const unaccented = text.normalize('NFKD').replace(/\p{M}/gu, '');
  return unaccented
    .replaceAll('μ', 'u')
    .replace(/\s/g, ' ')
    .replace(/[^ -~]/gu, '?');
}
