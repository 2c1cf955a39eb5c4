import { basename, dirname, resolve } from 'node:path';
import { readJson, validate } from '../formats/json.js';
import { scenarioSchema, type Scenario, type ScenarioInput } from './schema/scenario.js';

/** A checked scenario, and the folder that its relative paths start at. */
export interface LoadedScenario {
  readonly scenario: Scenario;
  readonly folder: string;
  /** Whether `solver.tolerance` was written, and not filled in. */
  readonly statesTolerance?: boolean;
}

export function readScenario(path: string): LoadedScenario {
  const { scenario, ...rest } = parseScenario(readJson(path), dirname(resolve(path)), path);
  return { scenario: { name: basename(path, '.json'), ...scenario }, ...rest };
}

export function parseScenario(value: unknown, folder = process.cwd(), place = 'scenario'): LoadedScenario {
  const scenario = validate(scenarioSchema, value, place);
  return { scenario, folder, statesTolerance: (value as ScenarioInput).solver?.tolerance !== undefined };
}
