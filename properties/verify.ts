import { OPERATION_NAMES, type Implementation } from '../engine/implementation.js';
import { header } from '../harness/results/result.js';
import { selectProperties } from './catalogue.js';
import { diagnose } from './diagnosis/diagnose.js';
import { isFailure, type Height, type PropertyResult, type VerifyResult } from './result.js';
import { DEFAULT_RUNS, runProperty, type Testable } from './runner.js';

export const DEFAULT_SHRINK_SECONDS = 20;

export interface VerifyOptions {
  /** Default 1. */
  readonly seed?: number;
  /** Cases for each property; fewer for the costly ones. Default 30. */
  readonly runs?: number;
  /** How far the ladder of sizes goes. Default `standard`. */
  readonly height?: Height;
  /** Ids of properties, or groups such as `solve`. Default: all. */
  readonly only?: readonly string[];
  /** Reasons, by property id. These failures do not fail the run. */
  readonly knownFailures?: Readonly<Record<string, string>>;
  /** The time for shrinking, over all failures. Default 20. */
  readonly shrinkSeconds?: number;
  /** Ends the run early. The properties that remain are skipped. */
  readonly abort?: AbortSignal;
  /** Called as each property ends. */
  readonly onProperty?: (result: PropertyResult) => void;
}

/** Runs the properties, shrinks what fails, and looks for the cause. It does not close the implementation. */
export function verify(implementation: Implementation, options: VerifyOptions = {}): Promise<VerifyResult> {
  return verifyCases(implementation, options);
}

/** As `verify`; with `example`, on that case alone. */
export async function verifyCases(
  implementation: Testable,
  options: VerifyOptions,
  example?: unknown,
): Promise<VerifyResult> {
  const { seed = 1, runs = DEFAULT_RUNS, only, knownFailures = {}, abort, onProperty } = options;
  const started = performance.now();
  let shrinkLeft = options.shrinkSeconds ?? DEFAULT_SHRINK_SECONDS;
  const properties: PropertyResult[] = [];
  for (const property of selectProperties(only)) {
    const knownFailure = Object.hasOwn(knownFailures, property.id) ? knownFailures[property.id] : undefined;
    // One fault fails many properties. The first, most basic ones get most of the time.
    const shrinkSeconds = knownFailure === undefined ? shrinkLeft / 4 : 0;
    const result = await runProperty(property, implementation, { seed, runs, example, shrinkSeconds, abort });
    if (isFailure(result)) shrinkLeft -= Math.min(result.seconds, shrinkSeconds);
    properties.push({ ...result, knownFailure });
    onProperty?.({ ...result, knownFailure });
  }
  const failures = properties.filter((result) => isFailure(result) && result.knownFailure === undefined);
  const diagnosis = await diagnose(implementation, failures, { seed, runs, abort });
  const interrupted = abort?.aborted ?? false;
  const tested = properties.some(({ status }) => status === 'passed');
  const { name, precision, minimumNorm, capabilities = [] } = implementation;
  const operations = OPERATION_NAMES.filter((operation) => implementation[operation]);
  return {
    ...header('verify'),
    verdict: tested && failures.length === 0 && !interrupted ? 'passed' : 'failed',
    interrupted,
    implementation: { name, precision, minimumNorm, capabilities: [...capabilities], operations },
    seed,
    runs,
    seconds: (performance.now() - started) / 1000,
    properties,
    diagnosis,
  };
}
