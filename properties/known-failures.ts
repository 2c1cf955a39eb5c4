import { z } from 'zod';
import { InputError } from '../engine/errors.js';
import { readJson, validate } from '../harness/formats/json.js';
import { selectProperties } from './catalogue.js';

const schema = z.strictObject({
  formatVersion: z.literal(1).default(1),
  knownFailures: z.record(z.string(), z.string().trim().min(1, 'must be a reason')),
});

/** The reasons in a file of known failures, by property id. A group such as `solve` stands for all its properties. */
export function readKnownFailures(path: string): Record<string, string> {
  const entries = Object.entries(validate(schema, readJson(path), path).knownFailures);
  try {
    return Object.fromEntries(
      entries.flatMap(([name, reason]) => selectProperties([name]).map(({ id }) => [id, reason])),
    );
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}
