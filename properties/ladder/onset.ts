// Where along an axis a failure begins.
import { range } from '../../engine/vectors.js';
import type { Plan } from './plan.js';

export interface Bracket {
  /** The largest size found right, or one below the least that can be tried. */
  readonly right: number;
  readonly wrong: number;
}

/** Chunks, tables and caps have round sizes, so trying those first saves most of the steps. */
const ROUND = range(25).flatMap((k) => [2 ** k, 10 ** k, 2 * 10 ** k, 5 * 10 ** k]);
const LANDMARKS = [...new Set(ROUND)].sort((a, b) => a - b);

/**
 * Narrows the bracket until no allowed size lies inside, or until `isWrong` has no answer. If right and wrong sizes
 * alternate, it finds one place where they meet.
 */
export async function bisect(
  start: Bracket,
  allows: (size: number) => boolean,
  isWrong: (size: number) => Promise<boolean | undefined>,
): Promise<Bracket> {
  let { right, wrong } = start;
  for (;;) {
    const inside = (size: number): boolean => size > right && size < wrong && allows(size);
    const past = LANDMARKS.map((size) => size + 1).filter(inside);
    const beside = [wrong - 1, wrong - 2].filter((size) =>
      LANDMARKS.some((round) => round >= size && round <= size + 1),
    );
    const guesses = [past[0], ...beside, Math.floor((right + wrong) / 2), ...LANDMARKS];
    const size = guesses.find(inside);
    const verdict = size === undefined ? undefined : await isWrong(size);
    if (size === undefined || verdict === undefined) return { right, wrong };
    if (verdict) wrong = size;
    else right = size;
  }
}

const INTEGER_LIMITS = [8, 16, 32].flatMap((bits) => [
  { limit: 2 ** (bits - 1), of: `a signed ${bits}-bit integer` },
  { limit: 2 ** bits, of: `an unsigned ${bits}-bit integer` },
]);
const LIMITS = [...INTEGER_LIMITS, { limit: 2 ** 24, of: 'the whole numbers in float32' }];

/** What is notable about the place where a failure begins, as sentences. */
export function remarksOn({ right, wrong }: Bracket, before: Plan, after: Plan): string[] {
  const written = (value: number): string => value.toLocaleString('en-US');
  const power =
    wrong - right === 1 ? [right, wrong].find((size) => size > 4 && Number.isInteger(Math.log2(size))) : undefined;
  if (power !== undefined) {
    const type = LIMITS.find(({ limit }) => limit === power);
    return [`${written(power)} is 2^${Math.log2(power)}${type ? `, the limit of ${type.of}` : ''}.`];
  }
  const [few, many] = [before, after].map(countsIn);
  return Object.keys(few).flatMap((name) =>
    LIMITS.filter(({ limit }) => limit > 256 && few[name] <= limit && limit < many[name] && many[name] < 2 * limit).map(
      ({ limit, of }) => `There the number of ${name} passes ${written(limit)}, the limit of ${of}.`,
    ),
  );
}

function countsIn({ nside, bins, peaks, samples, detectors = 1, polarized }: Plan): Record<string, number> {
  const [pixels, maps] = [12 * nside ** 2, bins * (polarized ? 3 : 1)];
  return {
    pixels,
    ...(maps > 1 && { 'values in the signal': maps * pixels }),
    'values in the data': detectors * samples,
    ...(bins * peaks > 1 && { 'terms in A': detectors * samples * bins * peaks }),
  };
}
