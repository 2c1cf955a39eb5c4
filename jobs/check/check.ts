// Judges maps that other software made, from its data and pointing alone.
import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import type { Engine, SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { paced } from '../../engine/pacing.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { colorsWork } from '../colors/basis.js';
import { allowed } from './allowances.js';
import { assess, resultOf, type Limits } from './assess.js';
import type { Evidence } from './causes/evidence.js';
import { explainMaps } from './causes/explain.js';
import { explainInputs } from './causes/inputs.js';
import { labeled, type Labeled } from './causes/rows.js';
import { dataLeads, profilesOf, skyLeads } from './leads.js';
import { withEquations } from './normal-equations.js';
import type { CheckResult } from './result.js';

export interface CheckOptions extends Limits, Pick<SolveOptions, 'onIteration'> {
  /** An engine with plain conjugate gradients, to recognize a solver that stopped early. */
  readonly plainEngine: Engine;
}

/** `given` has NaN where it is unseen. */
export function checkMaps(
  experiment: Experiment,
  data: Data,
  given: Float64Array,
  engine: Engine,
  options: CheckOptions,
): Promise<CheckResult> {
  return checkLabeled(experiment, labeled(data, experiment.scenario), given, engine, options);
}

export async function checkLabeled(
  experiment: Experiment,
  data: Labeled,
  given: Float64Array,
  engine: Engine,
  { plainEngine, onIteration, ...limits }: CheckOptions,
): Promise<CheckResult> {
  const options = { ...experiment.scenario.solver, onIteration, onProgress: limits.onProgress, abort: limits.abort };
  const { colors } = await paced(colorsWork(experiment, dimensionsOf(data.observation).samples), limits);
  limits.onProgress?.('Preparing the pointing');
  return withEquations(engine, data, options, async (equations, mapmaker) => {
    const assessed = await assess(experiment, equations, given, { colors, beams: beamsOf(data.observation) }, limits);
    const { standard, maps, judgment, ours } = assessed;
    const evidence: Evidence = {
      engine,
      options,
      standard,
      data,
      mapmaker,
      equations,
      maps,
      judgment,
      ours: ours.maps,
      iterations: ours.iterations,
    };
    const open = (): boolean => !limits.abort?.aborted;

    const other = judgment.verdict !== 'passed' && open() ? await allowed(evidence) : undefined;
    const result = resultOf(experiment, engine.name, equations, { ...assessed, ...other });
    // The maps might yet have been right in one of the other ways.
    if (result.verdict === 'failed' && judgment.mask.allowed && !open())
      return { ...result, verdict: 'undecided', doubt: 'interrupted' };
    const wrong =
      result.verdict !== 'passed' && result.doubt !== 'unsettled' && judgment.mask.cells < judgment.mask.seenCells;
    const ofMaps = wrong && open() ? await explainMaps(evidence, plainEngine) : [];
    const misfits = !(other?.judgment ?? judgment).fit.fits && !ofMaps.some(({ inInputs }) => inInputs);
    const diagnosis = [...ofMaps, ...(misfits && open() ? await explainInputs(evidence) : [])];
    if (diagnosis.length > 0) return { ...result, verdict: 'failed', doubt: undefined, diagnosis };
    if (!wrong && !misfits) return result;
    if (!open()) return { ...result, searchStopped: true };

    const profiles = await profilesOf(evidence);
    const isOff = wrong && judgment.mask.allowed;
    const leads = [
      ...(isOff ? [...skyLeads(evidence), ...dataLeads(profiles, 'error')] : []),
      ...(misfits ? dataLeads(profiles, 'misfit') : []),
    ];
    return { ...result, ...profiles, leads };
  });
}
