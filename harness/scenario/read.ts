import { basename, dirname, resolve } from 'node:path';
import { gridOfDetectors } from '../../engine/instrument/focal-plane.js';
import { radians } from '../../engine/sphere/rotation.js';
import { readJson, validate } from '../formats/json.js';
import { writtenScenarioSchema, type Scenario, type ScenarioInput } from './schema/scenario.js';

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
  const { detectors: given, ...rest } = validate(writtenScenarioSchema, value, place);
  const detectors =
    given && 'count' in given
      ? gridOfDetectors(given.count, radians(given.radiusDeg)).map((look) => ({ ...look, angleDeg: 0 }))
      : given;
  const scenario = { ...rest, ...(detectors && { detectors }) };
  return { scenario, folder, statesTolerance: (value as ScenarioInput).solver?.tolerance !== undefined };
}
