// Judges maps that other software made, from its data and pointing alone.
import {
  withMapmaker,
  type Checkpoint,
  type Engine,
  type Mapmaker,
  type SolveOptions,
} from '../../engine/mapmaking/mapmaker.js';
import { paced } from '../../engine/pacing.js';
import { everywhere, wholeOf } from '../../engine/ranks.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { colorsWork } from '../model/colors.js';
import { statedNoise } from '../error/fit.js';
import { problemOf } from '../error/problem.js';
import { remembered } from '../error/settle.js';
import { leveled } from '../leveling.js';
import { modeled } from '../model/model.js';
import { allowed } from './allowances.js';
import { assess, type Assessment, type CheckMemory, type Limits } from './assess.js';
import { isDrift, LOOK_DESTRIPED, looksDestriped } from './causes/drift.js';
import { explainInputs } from './causes/inputs.js';
import { noiseOverBest } from './causes/losses.js';
import { explainMaps } from './causes/maps.js';
import { labeled, weightedAsWhite, type Labeled } from './causes/rows.js';
import { unlessRefused, type Evidence } from './causes/search.js';
import { unfinishedDestriping } from './causes/unfinished.js';
import { DEFAULT_SEARCH_BUDGET } from './constants.js';
import { withCovariance } from './covariance.js';
import { dataLeads, profilesOf, skyLeads } from './leads.js';
import type { CheckResult } from './result.js';
import { resultOf } from './summary.js';

export interface CheckOptions extends Limits, Pick<SolveOptions, 'onIteration'> {
  /** An engine with plain conjugate gradients, to recognize a solver that stopped early. */
  readonly plainEngine: Engine;
  /** How many slips may be tried in vain. Default 3. */
  readonly searchBudget?: number;
  readonly checkpoint?: Checkpoint;
}

/** `stated` has NaN where it is unseen. */
export async function checkMaps(
  experiment: Experiment,
  recorded: Data | Labeled,
  stated: Float64Array,
  engine: Engine,
  { plainEngine, onIteration, checkpoint, searchBudget: budget = DEFAULT_SEARCH_BUDGET, ...limits }: CheckOptions,
): Promise<CheckResult> {
  const model = modeled<Data | Labeled>(experiment, recorded);
  const [{ scenario }, { onProgress, abort, inStep }, ofFiles] = [experiment, limits, recorded as Data];
  const options = { ...scenario.solver, onIteration, onProgress, abort, inStep };
  const { colors } = await paced(colorsWork(model.experiment, wholeOf(model.data.observation).samples), limits);
  const { memory, options: saving } = remembered<CheckMemory & { second: Partial<CheckMemory> }>({
    ...options,
    checkpoint,
  });
  const asStated = 'names' in model.data ? model.data : labeled(model.data, scenario);

  /** Judges the maps on one reading of the data. */
  const judging = (
    data: Labeled,
    own: Partial<CheckMemory>,
    then: (evidence: Evidence) => Promise<CheckResult>,
  ): Promise<CheckResult> => {
    onProgress?.('Preparing the pointing');
    const work = async (mapmaker: Mapmaker): Promise<CheckResult> => {
      const problem = await problemOf(mapmaker, data, saving);
      const [noise, { targets }] = [statedNoise(scenario, data.observation), model];
      const assessed = await assess(experiment, problem, stated, { ...limits, colors, noise, targets, memory: own });
      return then({ ...assessed, scenario, engine, plainEngine, options, budget, data, mapmaker });
    };
    return withMapmaker(engine, data.observation, work, options);
  };
  const concluded = async (evidence: Evidence): Promise<CheckResult> => {
    const result = await explained(evidence, (assessed) => resultOf(experiment, engine.name, assessed, ofFiles.unit));
    // Runs that have no baseline fix the mean of I, but so weakly that nobody counts it in a pixel's noise.
    const { baselines, ...rest } = evidence.data.observation;
    const free = { ...rest, baselines: baselines && { ...baselines, heldShare: 0 } };
    const level = (maps: Float64Array): Float64Array => leveled(maps, free, evidence.problem.coverage.seen);
    const whiteWeights = evidence.data !== asStated || undefined;
    return withCovariance({ ...result, whiteWeights }, evidence, limits.covariance, ofFiles, level);
  };

  // Destripers weight as white, and `solve` by the 1/f noise. If the scenario does not say which, the maps do.
  const [{ observation }, asWhite] = [asStated, weightedAsWhite(asStated)];
  const isOpen = scenario.baselines && scenario.baselines.whiteWeights === undefined;
  if (!isOpen || everywhere(observation, asWhite === asStated)) return judging(asStated, memory, concluded);
  // A copy, so that it differs from `asStated` on a rank with white noise too.
  return judging({ ...asWhite }, memory, async (first) => {
    if (first.judgment.verdict === 'passed' || abort?.aborted) return concluded(first);
    const nearer = (second: Evidence): Promise<CheckResult> =>
      concluded(abort?.aborted || second.judgment.value < first.judgment.value ? second : first);
    const second = judging(asStated, (memory.second ??= {}), nearer);
    // 1/f weights take only so many baselines. A rank must not go on alone after that refusal.
    return (await (observation.share ? second : unlessRefused(second))) ?? concluded(first);
  });
}

/** The verdict once the allowances are tried, with its cause. */
async function explained(evidence: Evidence, resultFor: (assessed: Assessment) => CheckResult): Promise<CheckResult> {
  const [{ verdict, doubt, mask }, { abort }] = [evidence.judgment, evidence.options];
  let result = resultFor(evidence);
  if (doubt === 'interrupted') return result;
  // Until the allowances are tried, the maps might yet be right in another way.
  let stopped: Partial<CheckResult> = { verdict: 'undecided', doubt: 'interrupted' };
  try {
    const other =
      verdict !== 'passed' && mask.allowed && evidence.standard.settled ? await allowed(evidence) : undefined;
    if (other) result = resultFor({ ...evidence, ...other });
    stopped = { searchStopped: true };
    if (evidence.data.observation.share) return withoutSearch(result, evidence);
    if (result.verdict === 'passed') result.noiseOverBest = await unlessRefused(noiseOverBest(evidence, evidence.data));
    return await withCause(result, evidence);
  } catch (error) {
    if (!abort?.aborted || error !== abort.reason) throw error;
    return { ...result, ...stopped };
  }
}

function isOffIn({ allowance }: CheckResult, { judgment, standard }: Evidence): boolean {
  return !allowance && judgment.mask.allowed && (judgment.bounds[0] > standard.limit || !judgment.meetsTolerance);
}

/** The search needs all the data in one process. */
function withoutSearch(result: CheckResult, evidence: Evidence): CheckResult {
  const isOff = isOffIn(result, evidence);
  if (!isOff && result.fit.fits) return result;
  const lead = 'Under --mpi no cause is looked for. For that, check a few observations on one machine.';
  return { ...result, searchSkipped: true, leads: [...(isOff ? skyLeads(evidence) : []), lead] };
}

async function withCause(judged: CheckResult, evidence: Evidence): Promise<CheckResult> {
  const { data, mapmaker, ours, standard, judgment } = evidence;
  const [{ mask }, isOff] = [judgment, isOffIn(judged, evidence)];
  const destriped = isOff && (await looksDestriped(data, mapmaker, judgment.filled, ours));
  const maySlip = standard.settled && (isOff || (!mask.allowed && mask.cells < mask.seenCells));
  const ofMaps = maySlip ? await explainMaps(evidence, destriped) : [];

  const hasRuns = destriped || data.observation.baselines !== undefined;
  const drifts = !standard.fit.fits && hasRuns && (destriped || isDrift(data, await mapmaker.forward(ours), standard));
  const result = drifts ? { ...judged, fit: { ...judged.fit, drifts } } : judged;
  const misfits = !standard.fit.fits && !drifts && !ofMaps.some(({ inInputs, remodels }) => inInputs ?? remodels);
  const findings = [...ofMaps, ...(misfits ? await explainInputs(evidence) : [])];
  if (findings.length > 0) {
    const diagnosis = findings.map(({ id, message, inInputs }) => ({ id, message, ...(inInputs && { inInputs }) }));
    return { ...result, ...(await findings[0].more?.()), verdict: 'failed', doubt: undefined, diagnosis };
  }
  if (!isOff && !misfits) return result;

  const profiles = await profilesOf(evidence);
  const ofStripes = destriped ? [LOOK_DESTRIPED] : isOff ? await unfinishedDestriping(evidence) : [];
  const ofError =
    isOff && ofStripes.length === 0 ? [...skyLeads(evidence), ...dataLeads(profiles, 'error')] : ofStripes;
  return { ...result, ...profiles, leads: [...ofError, ...(misfits ? dataLeads(profiles, 'misfit') : [])] };
}
