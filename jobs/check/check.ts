// Judges maps that other software made, from its data and pointing alone.
import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import { withMapmaker, type Engine, type SolveOptions } from '../../engine/mapmaking/mapmaker.js';
import { norm, subtract } from '../../engine/vectors.js';
import { convergenceOf, header } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { finite } from '../../properties/measurement.js';
import { experimentColors } from '../colors/basis.js';
import { wellSeen } from '../coverage.js';
import { explainMaps } from './explain.js';
import { colorErrors } from './locate.js';
import { filledIn, maskedRim, residualAwayFromRim } from './masked-rim.js';
import { normalEquations } from './normal-equations.js';
import type { CheckResult } from './result.js';

export interface CheckOptions extends Pick<SolveOptions, 'onIteration' | 'abort'> {
  /** Default: the scenario's. */
  readonly tolerance?: number;
  /** An engine with plain conjugate gradients, to recognize a solver that stopped early. */
  readonly plainEngine: Engine;
}

/** A difference is in the null space if the data can see less than this share of it. */
const INVISIBLE = 0.01;

/** Splitting a difference into its two parts needs no more than this. */
const SPLIT_TOLERANCE = 1e-7;

/** `given` has NaN where it is unseen. */
export function checkMaps(
  experiment: Experiment,
  data: Data,
  given: Float64Array,
  engine: Engine,
  { tolerance = experiment.scenario.solver.tolerance, plainEngine, ...monitor }: CheckOptions,
): Promise<CheckResult> {
  const { scenario } = experiment;
  const options = { ...scenario.solver, ...monitor, tolerance };
  return withMapmaker(engine, data.observation, async (mapmaker) => {
    const equations = await normalEquations(mapmaker, data, options);
    const [ours] = await mapmaker.solve([equations.b], options);
    const seen = await wellSeen(mapmaker, data.observation);
    const masked = maskedRim(given, await mapmaker.hits(), seen);
    const missingCells = given.filter((value, i) => !Number.isFinite(value) && seen[i % seen.length] > 0).length;
    const maps = filledIn(given, ours.maps, beamsOf(data.observation), seen, masked);
    const whole = await equations.residualOf(maps);
    const passed = whole <= equations.limit;
    const evidence = { data, maps, residual: whole, ours: ours.maps, mapmaker, equations, options };
    const diagnosis = passed ? [] : await explainMaps(evidence, engine, plainEngine);
    const settled = passed || diagnosis.length > 0 || missingCells > 0 || !masked.includes(true);
    const { residual, unjudgedCells } = settled
      ? { residual: whole, unjudgedCells: 0 }
      : await residualAwayFromRim(equations, maps, masked);

    const difference = subtract(maps, ours.maps);
    const [visible] = await mapmaker.solve([await equations.apply(difference)], {
      ...options,
      tolerance: SPLIT_TOLERANCE,
    });
    const size = norm(ours.maps) || 1;
    const { colors } = experimentColors(experiment, dimensionsOf(data.observation).samples);
    return {
      ...header('check'),
      verdict: passed ? 'passed' : residual <= equations.limit ? 'undecided' : 'failed',
      scenario,
      engine: engine.name,
      residual: finite(residual),
      tolerance,
      missingCells,
      unjudgedCells,
      diagnosis,
      ours: convergenceOf(ours),
      difference: finite(norm(difference) / size),
      visibleDifference: finite(norm(visible.maps) / size),
      nullSpaceOnly: passed && norm(visible.maps) < INVISIBLE * norm(difference),
      colorErrors: colorErrors(scenario.nside, colors, seen, ours.maps, visible.maps),
    };
  });
}
