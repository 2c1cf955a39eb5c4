import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../../engine/errors.js';
import { parseScenario, readScenario, type LoadedScenario } from './read.js';
import type { ScenarioInput } from './schema/scenario.js';

const FOLDER = fileURLToPath(new URL('../../fixtures/scenarios/', import.meta.url));

export function builtInScenarios(): string[] {
  return readdirSync(FOLDER).map((file) => basename(file, '.json'));
}

/** A scenario from a built-in name, the path of a JSON file, or an object. */
export function loadScenario(source: string | ScenarioInput): LoadedScenario {
  if (typeof source !== 'string') return parseScenario(source);
  const names = builtInScenarios();
  if (names.includes(source)) return readScenario(join(FOLDER, `${source}.json`));
  if (existsSync(source)) return readScenario(source);
  throw new InputError(`${source}: no such file, and no built-in scenario. Those are: ${names.join(', ')}.`);
}
