// Judges maps that other software made, from its data and pointing alone.
import { dimensionsOf } from '../../engine/instrument/observation.js';
import {
  withMapmaker,
  type Checkpoint,
  type Engine,
  type Mapmaker,
  type SolveOptions,
} from '../../engine/mapmaking/mapmaker.js';
import { paced } from '../../engine/pacing.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { colorsWork } from '../colors/basis.js';
import { statedNoise } from '../error/fit.js';
import { problemOf } from '../error/problem.js';
import { remembered } from '../error/settle.js';
import { modeled } from '../model/model.js';
import { rescaled } from '../model/targets.js';
import { allowed } from './allowances.js';
import { assess, resultOf, type CheckMemory, type Limits } from './assess.js';
import { explainInputs } from './causes/inputs.js';
import { explainMaps } from './causes/maps.js';
import { labeled, type Labeled } from './causes/rows.js';
import type { Evidence } from './causes/search.js';
import { DEFAULT_SEARCH_BUDGET } from './constants.js';
import { dataLeads, profilesOf, skyLeads } from './leads.js';
import type { CheckResult } from './result.js';

export interface CheckOptions extends Limits, Pick<SolveOptions, 'onIteration'> {
  /** An engine with plain conjugate gradients, to recognize a solver that stopped early. */
  readonly plainEngine: Engine;
  /** How many slips may be tried in vain. Default 3. */
  readonly searchBudget?: number;
  readonly checkpoint?: Checkpoint;
}

/** `stated` has NaN where it is unseen. */
export async function checkMaps(
  described: Experiment,
  recorded: Data | Labeled,
  stated: Float64Array,
  engine: Engine,
  { plainEngine, onIteration, checkpoint, searchBudget: budget = DEFAULT_SEARCH_BUDGET, ...limits }: CheckOptions,
): Promise<CheckResult> {
  const { experiment, data, targets } = modeled(described, recorded);
  const [{ scenario }, { onProgress, abort }] = [experiment, limits];
  const given = rescaled(stated, targets, scenario.nside, 1);
  const options = { ...scenario.solver, onIteration, onProgress, abort };
  const { colors } = await paced(colorsWork(experiment, dimensionsOf(data.observation).samples), limits);
  onProgress?.('Preparing the pointing');
  const work = async (mapmaker: Mapmaker): Promise<CheckResult> => {
    const { memory, options: saving } = remembered<CheckMemory>({ ...options, checkpoint });
    const problem = await problemOf(mapmaker, data, saving);
    const noise = statedNoise(scenario, data.observation);
    const assessed = await assess(experiment, problem, given, { ...limits, colors, noise, memory });
    const rows = 'names' in data ? data : labeled(data, scenario);
    const evidence = { ...assessed, engine, plainEngine, options, budget, data: rows, mapmaker };
    const { verdict, doubt, mask } = assessed.judgment;
    let result = resultOf(experiment, engine.name, assessed);
    if (doubt === 'interrupted') return result;
    // Until the allowances are tried, the maps might yet be right in another way.
    let stopped: Partial<CheckResult> = { verdict: 'undecided', doubt: 'interrupted' };
    try {
      const other =
        verdict !== 'passed' && mask.allowed && assessed.standard.settled ? await allowed(evidence) : undefined;
      if (other) result = resultOf(experiment, engine.name, { ...assessed, ...other });
      stopped = { searchStopped: true };
      return await withCause(result, evidence);
    } catch (error) {
      if (!abort?.aborted || error !== abort.reason) throw error;
      return { ...result, ...stopped };
    }
  };
  return withMapmaker(engine, data.observation, work, options);
}

async function withCause(result: CheckResult, evidence: Evidence): Promise<CheckResult> {
  const { mask, bounds, meetsTolerance } = evidence.judgment;
  const isOff = !result.allowance && mask.allowed && (bounds[0] > evidence.standard.limit || !meetsTolerance);
  const ofMaps =
    evidence.standard.settled && (isOff || (!mask.allowed && mask.cells < mask.seenCells))
      ? await explainMaps(evidence)
      : [];
  const misfits = !evidence.standard.fit.fits && !ofMaps.some(({ inInputs }) => inInputs);
  const diagnosis = [...ofMaps, ...(misfits ? await explainInputs(evidence) : [])];
  if (diagnosis.length > 0) return { ...result, verdict: 'failed', doubt: undefined, diagnosis };
  if (!isOff && !misfits) return result;

  const profiles = await profilesOf(evidence);
  const ofError = isOff ? [...skyLeads(evidence), ...dataLeads(profiles, 'error')] : [];
  return { ...result, ...profiles, leads: [...ofError, ...(misfits ? dataLeads(profiles, 'misfit') : [])] };
}
