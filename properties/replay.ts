// A failing case, saved so that it can be run again.
import { z } from 'zod';
import { InputError } from '../engine/errors.js';
import { writeFileAtomically } from '../harness/formats/files.js';
import { readJson, validate } from '../harness/formats/json.js';
import { catalogue } from './catalogue.js';
import { observationOf, type ScanCase } from './generators/scans.js';
import type { PropertyResult, VerifyResult } from './result.js';

const replaySchema = z.object({
  formatVersion: z.literal(1),
  property: z.string(),
  /** The name of what failed. A replay file never holds a command to run. */
  implementation: z.string(),
  /** These two fix the level of a statistical test. */
  seed: z.int(),
  runs: z.int().min(1),
  case: z.unknown(),
});
export type Replay = z.infer<typeof replaySchema>;

export function writeReplay(path: string, run: VerifyResult, { id, message, counterexample }: PropertyResult): void {
  const { implementation, seed, runs } = run;
  const replay: Replay = {
    formatVersion: 1,
    property: id,
    implementation: implementation.name,
    seed,
    runs,
    case: counterexample,
  };
  // The message and the arrays are for people, who may want to try the case in their own language.
  const forPeople = { message, observation: isScan(counterexample) ? observationOf(counterexample) : undefined };
  const text = JSON.stringify(
    { ...replay, ...forPeople },
    (_, value: unknown) => (value instanceof Float64Array ? [...value] : value),
    2,
  );
  writeFileAtomically(path, `${text}\n`);
}

export function readReplay(path: string): Replay {
  const replay = validate(replaySchema, readJson(path), path);
  const property = catalogue.find(({ id }) => id === replay.property);
  if (!property)
    throw new InputError(`${path}: there is no property "${replay.property}". Is it from a newer polymap?`);
  return { ...replay, ...validate(z.object({ case: property.generator.schema }), replay, path) };
}

function isScan(example: unknown): example is ScanCase {
  return typeof example === 'object' && example !== null && 'coverage' in example;
}
