import { basename, dirname, resolve } from 'node:path';
import { readJson, validate } from '../formats/json.js';
import { scenarioSchema, type Scenario } from './schema/scenario.js';

/** A checked scenario, and the folder that its relative paths start at. */
export interface LoadedScenario {
  readonly scenario: Scenario;
  readonly folder: string;
}

export function readScenario(path: string): LoadedScenario {
  const scenario = validate(scenarioSchema, readJson(path), path);
  return { scenario: { name: basename(path, '.json'), ...scenario }, folder: dirname(resolve(path)) };
}

export function parseScenario(value: unknown, folder = process.cwd()): LoadedScenario {
  return { scenario: validate(scenarioSchema, value, 'scenario'), folder };
}
