import { join } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { selectProperties } from '../../properties/catalogue.js';
import { scoreMutants } from '../../properties/mutants/score.js';
import type { MutantsResult, SeedsResult, VerifyResult } from '../../properties/result.js';
import { junit, verifySuite } from '../../reports/junit.js';
import { runJob, type Job } from '../job.js';
import { progress } from '../progress.js';
import { commandsOnRanks, replayFilesOfEach, verifyOnRanks } from '../verify/each.js';
import { replayFiles, verifyOnce } from '../verify/once.js';
import { verifySeeds } from '../verify/seeds.js';
import type { VerifyFlags } from '../verify/target.js';

export async function run(flags: VerifyFlags): Promise<void> {
  const properties = selectProperties(flags.only);
  if (flags.executor !== 'local' && flags.seeds === undefined) {
    throw new InputError('--executor needs --seeds: only those are run as tasks.');
  }
  if (flags.list) {
    console.log(properties.map(({ id, claim }) => `${id}\t${claim}`).join('\n'));
    return;
  }
  const commands = commandsOnRanks(flags);
  if (commands)
    return runJob(flags, ['junit.xml', ...replayFilesOfEach(flags, commands)], async (job) => {
      const result = await verifyOnRanks(flags, commands, job);
      writeFileAtomically(join(job.draft, 'junit.xml'), junit(result.implementations.map(verifySuite)));
      return { result, held: result.verdict === 'passed' };
    });
  await runJob(flags, ['junit.xml', ...replayFiles(flags)], async (job) => {
    const result = await resultOf(flags, job);
    writeFileAtomically(join(job.draft, 'junit.xml'), junit([verifySuite(result)]));
    return { result, held: result.verdict === 'passed' };
  });
}

function resultOf(flags: VerifyFlags, job: Job): Promise<VerifyResult | MutantsResult | SeedsResult> {
  if (flags.mutants || flags.matrix) return scoreMutants({ ...flags, abort: job.abort, onProgress: progress });
  return flags.seeds === undefined ? verifyOnce(flags, job) : verifySeeds(flags, flags.seeds, job);
}
