// One run of `verify`, as the terminal shows it, with its replay files.
import { join } from 'node:path';
import { reference } from '../../engine/engine-implementation.js';
import { InputError } from '../../engine/errors.js';
import { quoteForShell } from '../../harness/candidates/launch.js';
import { selectProperties } from '../../properties/catalogue.js';
import { readKnownFailures } from '../../properties/known-failures.js';
import { readReplay, writeReplay } from '../../properties/replay.js';
import {
  findingLine,
  isFailure,
  type Finding,
  type Height,
  type PropertyResult,
  type VerifyResult,
} from '../../properties/result.js';
import { verifyCases, type VerifyOptions } from '../../properties/verify.js';
import type { Job } from '../job.js';
import { log, progress } from '../progress.js';
import { targetFlags, withTarget, type VerifyFlags } from './target.js';

export interface LadderFlags {
  readonly height?: Height;
  readonly ladderTimeout?: number;
}

/** One fault fails many properties; the terminal spells out only the first of each cause, and few of those. */
const FAILURES_SPELLED_OUT = 3;

export async function verifyOnce(flags: VerifyFlags & LadderFlags, job: Job): Promise<VerifyResult> {
  const { warn, abort, draft } = job;
  const replay = flags.replay === undefined ? undefined : readReplay(flags.replay);
  // Left to the default, the case would pass for the reference, and look mended.
  if (replay && targetFlags(flags).length === 0 && replay.implementation !== reference.name) {
    throw new InputError(
      `${flags.replay ?? ''}: this case failed for "${replay.implementation}". Say what to run it against: ` +
        '--candidate COMMAND, or --engine reference.',
    );
  }
  const options: VerifyOptions = {
    seed: replay?.seed ?? flags.seed,
    runs: replay?.runs ?? flags.runs,
    only: replay ? [replay.property] : flags.only,
    knownFailures: flags.knownFailures === undefined ? undefined : readKnownFailures(flags.knownFailures),
    height: flags.height,
    ladderSeconds: flags.ladderTimeout,
    shrinkSeconds: flags.shrinkTimeout,
    abort,
    onProperty: ({ id, status }) => progress(`${id}: ${status}`),
    onProgress: progress,
  };
  const run = await withTarget(flags, abort, (target) => verifyCases(target, options, replay?.case));
  if (replay && replay.implementation !== run.implementation.name) {
    warn(`This case failed for "${replay.implementation}", but ran against "${run.implementation.name}".`);
  }
  for (const result of replay ? [] : run.properties)
    if (result.counterexample !== undefined) writeReplay(join(draft, replayName(result)), run, result);
  const { properties } = withReplayCommands(run, flags, job.destination());
  for (const { id, status, knownFailure } of properties) {
    if (status === 'passed' && knownFailure !== undefined) warn(`${id} passes now. Take it off the known failures.`);
  }
  describe(properties, run.diagnosis);
  const isReference = flags.candidate === undefined && flags.mutant === undefined && flags.engine !== 'fast';
  if (!isReference || options.only || abort.aborted) return { ...run, properties };
  const { workedExample } = await import('../../properties/example/example.js');
  return { ...run, properties, example: await workedExample() };
}

/** Those that a run may write. */
export function replayFiles({ replay, only }: Pick<VerifyFlags, 'replay' | 'only'>): string[] {
  return replay === undefined ? selectProperties(only).map(replayName) : [];
}

function replayName({ id }: { readonly id: string }): string {
  return join('replays', `${id}.json`);
}

/** `out` is the folder that the run's files go to. */
export function withReplayCommands(run: VerifyResult, flags: VerifyFlags, out: string): VerifyResult {
  return { ...run, properties: run.properties.map((result) => withReplayCommand(result, flags, out)) };
}

function withReplayCommand(result: PropertyResult, flags: VerifyFlags, out: string): PropertyResult {
  if (result.counterexample === undefined) return result;
  const replayFile = flags.replay ?? join(out, replayName(result));
  const words = ['verify', ...targetFlags(flags), '--replay', replayFile];
  // The Python API gives the form of its own call.
  const call = process.env.POLYMAP_REPLAY_COMMAND?.replace(/\{(file|id)\}/, (_, part) =>
    JSON.stringify(part === 'id' ? result.id : replayFile),
  );
  return { ...result, replayFile, replayCommand: call || [invocation(), ...words.map(quoteForShell)].join(' ') };
}

/** How the user started polymap, so that the printed command works where they are. */
function invocation(): string {
  if (process.env.npm_lifecycle_event === 'polymap') return 'npm run polymap --';
  return process.env.npm_command === 'exec' ? 'npx polymap' : 'polymap';
}

function describe(properties: readonly PropertyResult[], diagnosis: readonly Finding[]): void {
  const failures = properties.filter((result) => isFailure(result) && result.knownFailure === undefined);
  const distinct = failures.filter(
    (result, i) =>
      failures.findIndex(({ message }) => message === result.message) === i &&
      !diagnosis.some(({ explains }) => explains.indexOf(result.id) > 0),
  );
  const spelledOut = distinct.slice(0, FAILURES_SPELLED_OUT);
  for (const { id, status, claim, message, stderr, counterexample, replayCommand } of spelledOut) {
    const lead = diagnosis.findLast(({ kind, explains }) => kind === 'lead' && explains[0] === id);
    const details = [
      claim,
      message,
      lead && findingLine(lead),
      stderr && `Its stderr ends:\n${stderr.trimEnd().replace(/^/gm, '  | ')}`,
      counterexample !== undefined && `Case: ${JSON.stringify(counterexample)}`,
      replayCommand && `Run it again: ${replayCommand}`,
    ];
    log(`${status.toUpperCase()} ${id}\n${details.filter(Boolean).join('\n').replace(/^/gm, '  ')}\n`);
  }
  const others = failures.filter((result) => !spelledOut.includes(result)).map(({ id }) => id);
  if (others.length > 0)
    log(
      `Also failing: ${others.slice(0, 12).join(', ')}${others.length > 12 ? ` and ${others.length - 12} more` : ''}.\n`,
    );

  const skips = properties.filter(({ status }) => status === 'skipped');
  for (const reason of new Set(skips.map(({ message }) => message))) {
    log(`Skipped ${skips.filter(({ message }) => message === reason).length}: ${reason ?? ''}`);
  }
}
