// The library. Everything exported here is supported for good, so add to it only on purpose; see docs/library.md.
import { implementationOf, type CompleteImplementation } from './engine/engine-implementation.js';
import { InputError } from './engine/errors.js';
import { fastEngine } from './engine/fast/engine.js';
import type { Implementation } from './engine/implementation.js';
import type { Engine } from './engine/mapmaking/mapmaker.js';
import { referenceEngine } from './engine/mapmaking/reference.js';
import { concatenate } from './engine/vectors.js';
import { checkData, type Data } from './harness/scenario/data.js';
import { experimentOf, type Experiment } from './harness/scenario/experiment.js';
import { loadScenario } from './harness/scenario/load.js';
import type { ScenarioInput } from './harness/scenario/schema/scenario.js';
import { describeColors } from './jobs/colors/describe-colors.js';
import type { ColorsResult } from './jobs/colors/result.js';
import { markUnseen, seenColorMaps } from './jobs/coverage.js';
import { simulate as simulateExperiment, type Simulation } from './jobs/simulate/simulate.js';
import { SPLITS, type SplitKind } from './jobs/constants.js';
import { reconstruct } from './jobs/solve/reconstruct.js';
import type { SolveResult } from './jobs/solve/result.js';
import type { VerifyResult } from './properties/result.js';
import type { VerifyOptions } from './properties/verify.js';
import type { Result } from './reports/render.js';

export { reference } from './engine/engine-implementation.js';
export type {
  Capability,
  Domain,
  Estimate,
  Operations,
  Precision,
  Replies,
  Requests,
} from './engine/implementation.js';
export type { Beam, Peak } from './engine/instrument/beam.js';
export type { Noise } from './engine/instrument/noise.js';
export type { Observation } from './engine/instrument/observation.js';
export type { StopRule } from './engine/mapmaking/conjugate-gradients.js';
export type { Finding, PropertyResult } from './properties/result.js';
export { Unsupported } from './engine/implementation.js';
export { InputError };
export type { ColorsResult, Data, Implementation, Simulation, SolveResult, VerifyOptions, VerifyResult };

/** A built-in name, the path of a JSON file, or the same content as an object. */
export type Scenario = string | ScenarioInput;

export interface JobOptions {
  /** Default `fast`. */
  readonly engine?: 'reference' | 'fast';
  /** Of the fast engine. Default: by the size of the problem, up to the number of cores or 16. */
  readonly threads?: number;
  /** Default: `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

export interface SolveOptions extends JobOptions {
  /** Also maps two halves of the data, and tests their difference. */
  readonly split?: SplitKind;
}

/** What `polymap solve` writes. Except in `maps` and `hits`, a pixel that was barely seen is NaN. */
export interface Solution {
  /** The solve converged, and nothing speaks against its model: exit status 0. */
  readonly passed: boolean;
  /** `(Nf, Np)`, or `(3, Nf, Np)` with polarization. With `solveFor`, its maps take the place of the bins. */
  readonly maps: Float64Array;
  /** `(Nf, Np)`: how many peaks fell on each pixel. */
  readonly hits: Float64Array;
  /** The standard deviation of each value of `maps`. Absent if the noise is nothing, or not known. */
  readonly noise?: Float64Array;
  /** With interpolation `maps` are values at the pixels' centers. These are the means over each pixel, and their noise. */
  readonly means?: Float64Array;
  readonly meanNoise?: Float64Array;
  /** Between the values of a pixel, if there are at most 12: a map for each entry of the upper triangle, row by row. */
  readonly covariance?: Float64Array;
  /** Like `maps`, for the rows of `result.colors`. Absent with `solveFor`. */
  readonly colorMaps?: Float64Array;
  /** Of `colorMaps`, if there are several bins. */
  readonly colorNoise?: Float64Array;
  /** With baselines, the offset of each run. */
  readonly offsets?: Float64Array;
  /** With `split`, the maps of each half of the data. */
  readonly halves?: readonly Float64Array[];
  readonly result: SolveResult;
}

/** The tuned engine, as an implementation to verify or to build on. */
export const fast: CompleteImplementation = implementationOf(fastEngine());

/** Runs the properties, shrinks what fails, and looks for the cause. */
export async function verify(implementation: Implementation, options?: VerifyOptions): Promise<VerifyResult> {
  // The oracles take a second to load, which only those who verify should pay.
  const { verify: run } = await import('./properties/verify.js');
  return run(implementation, options);
}

/** The best colors of a scenario, and the forecast of their noise. */
export function colors(scenario: Scenario, options: Pick<JobOptions, 'onWarning'> = {}): ColorsResult {
  return describeColors(experiment(scenario, options));
}

/** The scenario's observation, sky and data, with any offsets and external maps that it simulates. */
export async function simulate(scenario: Scenario, options: JobOptions = {}): Promise<Simulation> {
  return simulateExperiment(experiment(scenario, options), engine(options));
}

/** The maps of some data, by the scenario's model and stopping rule. Check `passed`. */
export async function solve(scenario: Scenario, data: Data, options: SolveOptions = {}): Promise<Solution> {
  const { split } = options;
  if (split !== undefined && !SPLITS.includes(split))
    throw new InputError(`split must be one of ${SPLITS.join(', ')}, but it is ${JSON.stringify(split)}.`);
  const described = experiment(scenario, options);
  const made = await reconstruct(described, checkData(described, data), engine(options), { split });
  const { maps, hits, shown, noise, offsets, result } = made;
  return {
    passed: made.sound,
    maps,
    hits,
    noise: noise && markUnseen(noise.rms, shown),
    means: made.means && markUnseen(made.means, shown),
    meanNoise: made.meanNoise && markUnseen(made.meanNoise, shown),
    covariance: noise?.covariance && concatenate(noise.covariance),
    colorMaps: result.solvedFor ? undefined : concatenate(seenColorMaps(result.colors, made.leveledMaps, shown).flat()),
    colorNoise: made.colorNoise?.rms,
    offsets,
    halves: made.halves?.map((half) => markUnseen(half.maps, half.seen)),
    result,
  };
}

/** The report of a result, as one self-contained HTML page. */
export async function report(result: Result): Promise<string> {
  const { renderResult } = await import('./reports/render.js');
  const { migrate } = await import('./reports/migrations.js');
  return renderResult(migrate(result) as Result).html;
}

function experiment(scenario: Scenario, { onWarning }: JobOptions): Experiment {
  return experimentOf(loadScenario(scenario), onWarning ?? ((message) => process.emitWarning(message)));
}

function engine({ engine: name = 'fast', threads }: JobOptions): Engine {
  if (!['fast', 'reference'].includes(name))
    throw new InputError(`engine must be "fast" or "reference", but it is ${JSON.stringify(name)}.`);
  return name === 'reference' ? referenceEngine : fastEngine({ threads });
}
