// The library. Everything exported here is supported for good, so add to it only on purpose; see docs/library.md.
import { implementationOf, type CompleteImplementation } from './engine/engine-implementation.js';
import { InputError } from './engine/errors.js';
import { fastEngine } from './engine/fast/engine.js';
import type { Implementation } from './engine/implementation.js';
import type { Engine } from './engine/mapmaking/mapmaker.js';
import { referenceEngine } from './engine/mapmaking/reference.js';
import { checkData, type Data } from './harness/scenario/data.js';
import { experimentOf, type Experiment } from './harness/scenario/experiment.js';
import { loadScenario } from './harness/scenario/load.js';
import type { ScenarioInput } from './harness/scenario/schema/scenario.js';
import { describeColors } from './jobs/colors/describe-colors.js';
import type { ColorsResult } from './jobs/colors/result.js';
import { simulate as simulateExperiment, type Simulation } from './jobs/simulate/simulate.js';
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

/** The scenario's observation, sky and data. */
export async function simulate(scenario: Scenario, options: JobOptions = {}): Promise<Simulation> {
  return simulateExperiment(experiment(scenario, options), engine(options));
}

/** The maps of some data, `(Nf, Np)`, by the scenario's stopping rule. Check `result.stopReason`. */
export async function solve(
  scenario: Scenario,
  data: Data,
  options: JobOptions = {},
): Promise<{ maps: Float64Array; result: SolveResult }> {
  const described = experiment(scenario, options);
  const { maps, result } = await reconstruct(described, checkData(described, data), engine(options));
  return { maps, result };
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
