import { z } from 'zod';
import { InputError } from '../engine/errors.js';
import { readJson, validate } from '../harness/formats/json.js';
import { selectProperties } from './catalogue.js';

const schema = z.strictObject({
  formatVersion: z.literal(1).default(1),
  knownFailures: z.record(z.string(), z.string().trim().min(1, 'must be a reason')),
});

/**
 * The reasons in a file of known failures, by property id. A group such as `solve` stands for all its properties, and
 * `TOAST: solve` for those of the implementation with that name alone.
 */
export function readKnownFailures(path: string): Record<string, string> {
  const entries = Object.entries(validate(schema, readJson(path), path).knownFailures);
  try {
    return Object.fromEntries(
      entries.flatMap(([key, reason]) => {
        const owner = /^.*: /s.exec(key)?.[0] ?? '';
        return selectProperties([key.slice(owner.length)]).map(({ id }) => [owner + id, reason]);
      }),
    );
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

/** The reason for which a property is known to fail in the implementation of this name, if it is. */
export function knownReason(reasons: Readonly<Record<string, string>>, name: string, id: string): string | undefined {
  const key = [`${name}: ${id}`, id].find((one) => Object.hasOwn(reasons, one));
  return key && reasons[key];
}
