// `verify` on several candidates in turn, with the same seed and options.
import { join } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { comparisonOf, type CompareResult } from '../../properties/comparison/result.js';
import type { VerifyResult } from '../../properties/result.js';
import { countOf } from '../../reports/parts/numbers.js';
import type { Job } from '../job.js';
import { log } from '../progress.js';
import { replayFiles, verifyOnce, withReplayCommands } from './once.js';
import type { VerifyFlags } from './target.js';

const PLACEHOLDER = '{ranks}';

/** Each keeps its replays in a folder of its own. */
const own = (folder: string, i: number): string => join(folder, 'candidates', String(i + 1));

/** The replay files that `verifyEach` may write. */
export function replayFilesOfEach(flags: Pick<VerifyFlags, 'replay' | 'only'>, commands: readonly string[]): string[] {
  return commands.flatMap((_, i) => replayFiles(flags).map((name) => join(own('.', i), name)));
}

export async function verifyEach(flags: VerifyFlags, commands: readonly string[], job: Job): Promise<VerifyResult[]> {
  const runs: VerifyResult[] = [];
  for (const [i, candidate] of commands.entries()) {
    if (job.abort.aborted) break;
    log(`Verifying ${i + 1} of ${commands.length}: ${candidate}`);
    const [draft, destination] = [own(job.draft, i), (): string => own(job.destination(), i)];
    const warn = (message: string): void => job.warn(`${candidate}: ${message}`);
    runs.push(await verifyOnce({ ...flags, candidate }, { ...job, draft, destination, warn }));
  }
  // An interruption may have changed the folder of the earlier runs too.
  return runs.map((run, i) => withReplayCommands(run, { ...flags, candidate: commands[i] }, own(job.destination(), i)));
}

/** The candidate's command for each of `--ranks`. Nothing without that flag. */
export function commandsOnRanks({ candidate, ranks }: VerifyFlags): string[] | undefined {
  if (Boolean(candidate?.includes(PLACEHOLDER)) !== (ranks !== undefined))
    throw new InputError(
      `--ranks and ${PLACEHOLDER} in the command go together, as in: --ranks 1,2,3,5 --candidate "mpirun -n ${PLACEHOLDER} python3 mine.py"`,
    );
  return ranks?.map((count) => (candidate ?? '').replaceAll(PLACEHOLDER, String(count)));
}

/** A table with a column for each number of ranks. */
export async function verifyOnRanks(flags: VerifyFlags, commands: readonly string[], job: Job): Promise<CompareResult> {
  const runs = (await verifyEach(flags, commands, job)).map(({ implementation, ...run }, i) => ({
    ...run,
    implementation: { ...implementation, name: `${implementation.name} on ${countOf(flags.ranks?.[i] ?? 1, 'rank')}` },
  }));
  return comparisonOf(runs, job.abort.aborted);
}
