import { OPERATION_NAMES, type Implementation } from '../engine/implementation.js';
import { header } from '../harness/results/result.js';
import { selectProperties } from './catalogue.js';
import { DEFAULT_HEIGHT, DEFAULT_RUNS, DEFAULT_SHRINK_SECONDS, LADDER_SECONDS } from './constants.js';
import { diagnose } from './diagnosis/diagnose.js';
import { AXIS_SHARE, examine } from './examine.js';
import { knownReason } from './known-failures.js';
import { isFailure, type Height, type PropertyResult, type VerifyResult } from './result.js';
import { type Testable } from './runner.js';

export interface VerifyOptions {
  /** Default 1. */
  readonly seed?: number;
  /** Cases for each property; fewer for the costly ones. Default 30. */
  readonly runs?: number;
  /** How far the ladder of sizes goes. Default `standard`. */
  readonly height?: Height;
  /** The time for the whole ladder. An axis that would outlast its share stops, and does not fail. Default 600. */
  readonly ladderSeconds?: number;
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
  /** Called with each rung of the ladder, and when the diagnosis begins. */
  readonly onProgress?: (status: string) => void;
}

/** Runs the properties and the ladder of sizes, shrinks what fails, and looks for the cause. It does not close the implementation. */
export function verify(implementation: Implementation, options: VerifyOptions = {}): Promise<VerifyResult> {
  return verifyCases(implementation, options);
}

/** As `verify`; with `example`, on that case alone. */
export async function verifyCases(
  implementation: Testable,
  options: VerifyOptions,
  example?: unknown,
): Promise<VerifyResult> {
  const { seed = 1, runs = DEFAULT_RUNS, only, knownFailures = {}, abort, onProperty, onProgress } = options;
  const { height = DEFAULT_HEIGHT } = options;
  let ladderLeft = options.ladderSeconds ?? LADDER_SECONDS[height];
  const started = performance.now();
  let shrinkLeft = options.shrinkSeconds ?? DEFAULT_SHRINK_SECONDS;
  const properties: PropertyResult[] = [];
  for (const property of selectProperties(only)) {
    const knownFailure = knownReason(knownFailures, implementation.name, property.id);
    // One fault fails many properties. The first, most basic ones get most of the time.
    const shrinkSeconds = knownFailure === undefined ? shrinkLeft / 4 : 0;
    const climbSeconds = AXIS_SHARE * ladderLeft;
    const ladder = { height, climbSeconds, earlier: properties, onProgress };
    const result = await examine(property, implementation, { seed, runs, example, shrinkSeconds, abort, ...ladder });
    if (result.climb) ladderLeft -= Math.min(result.seconds, climbSeconds);
    else if (isFailure(result)) shrinkLeft -= Math.min(result.seconds, shrinkSeconds);
    properties.push({ ...result, knownFailure });
    onProperty?.({ ...result, knownFailure });
  }
  const failures = properties.filter((result) => isFailure(result) && result.knownFailure === undefined);
  if (failures.length > 0) onProgress?.('Looking for the cause');
  const diagnosis = await diagnose(implementation, failures, { seed, runs, abort });
  const interrupted = abort?.aborted ?? false;
  const tested = properties.some(({ status }) => status === 'passed');
  const { name, precision, minimumNorm, capabilities = [], domain, version } = implementation;
  const operations = OPERATION_NAMES.filter((operation) => implementation[operation]);
  return {
    ...header('verify'),
    verdict: tested && failures.length === 0 && !interrupted ? 'passed' : 'failed',
    interrupted,
    implementation: { name, precision, minimumNorm, capabilities: [...capabilities], operations, domain, version },
    seed,
    runs,
    height,
    seconds: (performance.now() - started) / 1000,
    properties,
    diagnosis,
  };
}
