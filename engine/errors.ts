/** Bad usage or input. Its message names the place, the value, what was expected and the way out. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Throws unless `array` has the length that its role demands. */
export function requireLength(what: string, array: { readonly length: number }, expected: number): void {
  if (array.length !== expected) throw new InputError(`${what} has ${array.length} values, but needs ${expected}.`);
}
