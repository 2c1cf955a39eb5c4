/** A number for people: whole numbers in full, others to `digits` significant digits. */
export function formatNumber(value: number | null | undefined, digits = 3): string {
  if (value === null || value === undefined || Number.isNaN(value)) return '–';
  if (Number.isInteger(value) && Math.abs(value) < 1e10) return value.toLocaleString('en-US');
  const rounded = Number(value.toPrecision(digits));
  const plain = Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6;
  return plain
    ? rounded.toLocaleString('en-US', { maximumSignificantDigits: digits })
    : rounded.toExponential().replace('+', '');
}

export function formatSeconds(seconds: number): string {
  if (seconds < 1) return `${formatNumber(1000 * seconds)} ms`;
  return seconds < 120 ? `${formatNumber(seconds)} s` : `${formatNumber(seconds / 60)} min`;
}

/** `1 bin`, `2 bins`. */
export function countOf(count: number, one: string, many = `${one}s`): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`;
}

/** An upper bound, rounded up to two digits so that it still is one. */
export function formatBound(bound: number): string {
  const digit = 10 ** (Math.floor(Math.log10(bound)) - 1);
  return formatNumber(Math.ceil(bound / digit) * digit || 0, 2);
}
