import { join } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { fastEngine } from '../../engine/fast/engine.js';
import { noteInput } from '../../harness/formats/inputs.js';
import { experimentFor, requireDataFiles } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { readStatedSignal, signalFor } from '../../harness/scenario/signal.js';
import { checkBinned, isBinned } from '../../jobs/check/binned/check-binned.js';
import { checkMaps } from '../../jobs/check/check.js';
import { readCovariance } from '../../jobs/check/covariance-file.js';
import { readMask } from '../../jobs/check/mask-file.js';
import type { CheckResult } from '../../jobs/check/result.js';
import { jobCheckpoint } from '../checkpoint.js';
import { chosenExecution } from '../execution.js';
import { runJob, SUMS, type Job } from '../job.js';
import { chosenEngine } from '../options.js';
import { iterationProgress, progress } from '../progress.js';
import type { MpiFlag } from '../ranks.js';
import { readJobData } from '../read-data.js';
import type { CheckFlags } from './check.js';

export function run(scenario: string, flags: CheckFlags & MpiFlag): Promise<void> {
  return runJob({ mpi: undefined, ...flags }, [], async (job) => {
    const result = await check(scenario, flags, job);
    return { result, held: result.verdict === 'passed' };
  });
}

async function check(scenario: string, flags: CheckFlags & MpiFlag, job: Job): Promise<CheckResult> {
  requireDataFiles(flags);
  const { tolerance, maxError, searchBudget, threads, observation } = flags;
  const experiment = experimentOf(loadScenario(scenario), job.warn);
  const stated = readStatedSignal(experiment, flags.maps);
  const mask = flags.mask === undefined ? undefined : readMask(experiment, flags.mask, stated.frame);
  if (flags.covarianceAs && flags.covariance === undefined) throw new InputError('--covariance-as needs --covariance.');
  const covariance =
    flags.covariance === undefined
      ? undefined
      : readCovariance(experiment, flags.covariance, stated, flags.covarianceAs);
  const engine = await chosenEngine(flags);
  const plainEngine = flags.engine === 'fast' ? fastEngine({ threads, preconditioner: 'none' }) : engine;
  const monitor = { abort: job.abort, inStep: flags.mpi, onIteration: iterationProgress, onProgress: progress };
  const options = {
    tolerance,
    maxError,
    searchBudget,
    mask,
    covariance,
    lacksI: stated.lacksI,
    plainEngine,
    ...monitor,
  };
  if (observation && !flags.mpi && isBinned(experiment)) {
    // Tasks read them, each in a process of its own.
    observation.forEach(noteInput);
    const onProgress = (done: number, total: number): void => progress(`Observations: ${done} of ${total} read`);
    const execution = { ...chosenExecution(flags, job), onProgress };
    return checkBinned(experiment, observation, stated, engine, {
      ...options,
      execution,
      sumsFolder: join(flags.out, SUMS),
    });
  }
  const data = await readJobData(experiment, flags, job, stated.frame);
  const [observed, maps] = [experimentFor(experiment, data), signalFor(stated, data)];
  const checkpoint = await jobCheckpoint(
    flags,
    job,
    {
      command: 'check',
      scenario: [observed.scenario, engine.name, maxError, ...(covariance ? ['covariance'] : [])],
      data: [maps, mask],
    },
    data,
  );
  return checkMaps(observed, data, maps, engine, { ...options, checkpoint });
}
