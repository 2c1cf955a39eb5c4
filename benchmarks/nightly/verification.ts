// The properties at tonight's seed, and the counterexamples of earlier nights.
import { basename } from 'node:path';
import { reference } from '../../engine/engine-implementation.js';
import { loadCandidate } from '../../harness/candidates/load.js';
import { selectProperties } from '../../properties/catalogue.js';
import { examine } from '../../properties/examine.js';
import { knownReason } from '../../properties/known-failures.js';
import { fastUnderTest } from '../../properties/ladder/fast-engine.js';
import { findingLine, isFailure, type PropertyResult, type VerifyResult } from '../../properties/result.js';
import type { Testable } from '../../properties/runner.js';
import { verifyCases, type VerifyOptions } from '../../properties/verify.js';
import type { Counterexample, History } from './history.js';
import type { Check } from './result.js';

/** Verifies an engine or a candidate. Its new counterexamples go into the history. */
export async function verifyForNight(
  implementation: string,
  history: History,
  kept: readonly Counterexample[],
  options: VerifyOptions,
): Promise<{ checks: Check[]; result: VerifyResult }> {
  const { abort, only, knownFailures = {} } = options;
  const properties = selectProperties(only);
  const target = await load(implementation, abort);
  try {
    const replays: (PropertyResult & { path: string })[] = [];
    for (const { property: id, seed, runs, case: example, path } of kept) {
      const property = properties.find((one) => one.id === id);
      if (!property || knownReason(knownFailures, target.name, id)) continue;
      replays.push({ ...(await examine(property, target, { seed, runs, example, abort })), path });
    }
    const run = await verifyCases(target, options);
    const saved = run.properties.map((result) => {
      // While one kept case still fails, one more each night would add nothing.
      const covered = replays.some((replay) => replay.id === result.id && isFailure(replay));
      if (result.counterexample === undefined || result.knownFailure !== undefined || covered) return result;
      return { ...result, replayFile: history.keep(run, result) };
    });
    const checks = [
      ...saved.map((result) => checkOf(result.id, result, run)),
      ...replays.map((replay) => checkOf(`replay ${basename(replay.path)}`, replay, run)),
    ];
    if (!run.interrupted && checks.every(({ status }) => status === 'skipped' || status === 'known')) {
      checks.push({ id: 'run', status: 'failed', message: 'No property passed, so nothing was shown.' });
    }
    const result = { ...run, properties: saved };
    return { checks: checks.map((check) => ({ stage: 'verify', implementation, ...check })), result };
  } finally {
    await target.close?.();
  }
}

async function load(implementation: string, abort?: AbortSignal): Promise<Testable> {
  if (implementation === 'reference') return reference;
  return implementation === 'fast' ? fastUnderTest() : loadCandidate(implementation, { abort });
}

function checkOf(id: string, result: PropertyResult, { diagnosis }: VerifyResult): Omit<Check, 'stage'> {
  const { status, ratio, message, knownFailure, replayFile } = result;
  if (isFailure(result) && knownFailure !== undefined) return { id, status: 'known', message: knownFailure };
  const where = replayFile === undefined ? '' : ` The case is kept as ${basename(replayFile)}.`;
  const found = isFailure(result) ? diagnosis.find(({ explains }) => explains.includes(result.id)) : undefined;
  return { id, status, ratio, message: message && message + where, cause: found && findingLine(found) };
}
