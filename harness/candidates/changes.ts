/** An implementation that can tell which inputs its last call changed in place. */
export interface Watched {
  /** Their names, as the implementation knows them. Undefined if its client cannot tell. */
  readonly changedInputs?: () => readonly string[] | undefined;
}

/** `structuredClone` would copy the whole buffer behind a view, and none of a shared one. */
export function copyOf<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Float64Array) return value.slice() as T;
  if (Array.isArray(value)) return value.map(copyOf) as T;
  const copy = { ...value };
  for (const key in copy) copy[key] = copyOf(copy[key]);
  return copy;
}

/** The parts of a request that differ from the original, as in `observation.noise.weights`. Lists count as one part. */
export function changedParts(original: unknown, used: unknown, path: readonly string[] = []): string[] {
  if (Object.is(original, used)) return [];
  const name = [path.join('.')];
  if (original instanceof Float64Array)
    return used instanceof Float64Array && bytesOf(original).equals(bytesOf(used)) ? [] : name;
  if (!(original instanceof Object && used instanceof Object)) return name;
  const parts = Object.entries(original).flatMap(([key, part]) =>
    changedParts(part, Reflect.get(used, key), [...path, key]),
  );
  if (!Array.isArray(original)) return parts;
  return parts.length > 0 || original.length !== Reflect.get(used, 'length') ? name : [];
}

function bytesOf({ buffer, byteOffset, byteLength }: Float64Array): Buffer {
  return byteLength === 0 ? Buffer.alloc(0) : Buffer.from(buffer, byteOffset, byteLength);
}
