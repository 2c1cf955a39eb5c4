// Takes an implementation up one axis, until it fails, runs out of time or reaches the top.
import { CAPABILITIES, type OperationName } from '../engine/implementation.js';
import { catalogue } from './catalogue.js';
import { HEIGHTS } from './constants.js';
import type { Property } from './property.js';
import { isFailure, sizeInWords, type Climb, type Height, type PropertyResult } from './result.js';
import { missingFor, runProperty, type RunOptions, type Testable } from './runner.js';
import { subjectOf } from './subject.js';
import type { Axis, Ceiling } from './ladder/axis.js';
import { bisect, remarksOn } from './ladder/onset.js';
import { axisOf, planOf, type Rung } from './ladder/rungs.js';
import type { Scope } from './trials/scene.js';
import { SOLVING } from './trials/trial.js';

export interface ClimbOptions extends RunOptions {
  readonly height: Height;
  /** For the rungs of this axis; a failure gets as much again, to be bisected. */
  readonly climbSeconds: number;
  /** What is known to fail is not climbed into. */
  readonly earlier: readonly PropertyResult[];
  readonly onProgress?: (status: string) => void;
}

const CEILINGS: Record<Ceiling['by'], string> = {
  domain: 'Its domain allows no more.',
  precision: 'Its precision can decide no more.',
  capabilities: 'Needs a capability that it does not declare.',
};

/** A program that is refused memory has not given a wrong result. The kernel refuses with SIGKILL. */
const OUT_OF_MEMORY = /MemoryError|out of memory|bad_alloc|allocation failed|SIGKILL/i;

export async function climb(
  property: Property,
  axis: Axis,
  implementation: Testable,
  options: ClimbOptions,
): Promise<PropertyResult> {
  const { id, claim, source } = property;
  const { seed, height, climbSeconds, earlier, abort, onProgress } = options;
  const skipped = { id, claim, source, status: 'skipped', cases: 0, seconds: 0 } as const;
  const scope = subjectOf(implementation, 1);
  const ceiling = axis.ceiling?.(scope) ?? { size: Infinity, by: 'domain' };
  const allows = (size: number): boolean =>
    !(axis.isNside && scope.domain.powerOfTwoNside) || Number.isInteger(Math.log2(size));
  const wanted = rungsOf(axis, height);
  const sizes = [...new Set(wanted.map((size) => largestAllowed(Math.min(size, ceiling.size), allows)))];
  const broken = axis.operations.filter((name) => scope.has(name) && failsWhenSmall(name, axis, earlier));
  let operations = axis.operations.filter((name) => scope.has(name) && !broken.includes(name));

  const lacking = missingFor(property, implementation);
  if (lacking) return { ...skipped, message: lacking };
  if (height === 'none') return { ...skipped, message: 'The ladder was left out: its height is none.' };
  if (ceiling.by === 'capabilities' && ceiling.size === 0) return { ...skipped, message: CEILINGS.capabilities };
  if (ceiling.size <= 1)
    return { ...skipped, outsideDomain: true, message: 'Outside the domain: it rules out this axis.' };
  if (operations.length === 0) return { ...skipped, message: 'Not climbed until the small cases pass.' };

  const started = Date.now();
  const attempt = (rung: Omit<Rung, 'seed'>, deadline: number): Promise<PropertyResult> => {
    onProgress?.(`${id}: ${rung.operation} at ${sizeInWords(axis.label, rung.size)}`);
    return runUntil(deadline, property, implementation, { ...options, example: { ...rung, seed } });
  };
  const reached: Climb['reached'] = {};
  const halts = new Map<string, OperationName[]>();
  const halt = (operation: OperationName, words: string): void => {
    halts.set(words, [...(halts.get(words) ?? []), operation]);
    reached[operation] ??= 0;
  };
  const stops = (): string[] => [
    ...(ceiling.size < Math.max(...wanted) ? [CEILINGS[ceiling.by]] : []),
    ...[...halts].map(([words, names]) => `${new Intl.ListFormat('en').format(names)} ${words}`),
  ];
  for (const operation of broken) halt(operation, 'did not climb: the small cases fail.');
  const pace = new Map<OperationName, number>();
  const tally = { cases: 0, declined: 0, ratio: 0, unfinished: false };
  const summary = (): Pick<PropertyResult, 'cases' | 'seconds' | 'declined'> & { climb: Climb } => ({
    cases: tally.cases,
    seconds: (Date.now() - started) / 1000,
    ...(tally.declined > 0 && { declined: tally.declined }),
    climb: { label: axis.label, reached, stops: stops(), unfinished: tally.unfinished },
  });

  for (const size of sizes) {
    for (const operation of operations) {
      if (abort?.aborted) return { ...skipped, ...summary(), message: 'The run was interrupted.' };
      const [deadline, work] = [started + 1000 * climbSeconds, size ** (axis.growth ?? 1)];
      const stop = (why: string): void => {
        halt(operation, `stopped short of ${sizeInWords(axis.label, size)}: ${why}`);
        tally.unfinished ||= why === SLOW || why === HUNGRY;
        operations = operations.filter((other) => other !== operation);
      };
      const known = knownToFail(scope, axis, { operation, size }, earlier);
      if (known !== undefined) stop(`${known} fails before that.`);
      else if (Date.now() + 1000 * work * (pace.get(operation) ?? 0) > deadline) stop(SLOW);
      if (!operations.includes(operation)) continue;

      const result = await attempt({ operation, size }, deadline);
      // A quick rung is mostly overhead, and tells little about the next.
      pace.set(operation, result.seconds > 1 ? result.seconds / work : 0);
      tally.declined += result.declined ?? 0;
      const excuse = excuseFor(result);
      if (excuse !== undefined) stop(excuse);
      else if (result.declined) halt(operation, `declined ${sizeInWords(axis.label, size)}.`);
      else if (result.status === 'passed') {
        reached[operation] = size;
        [tally.cases, tally.ratio] = [tally.cases + 1, Math.max(tally.ratio, result.ratio ?? 0)];
      } else if (isFailure(result)) {
        tally.cases++;
        const until = Date.now() + (options.shrinkSeconds ? 1000 * climbSeconds : 0);
        const again = async (smaller: number): Promise<PropertyResult | undefined> =>
          Date.now() < until ? attempt({ operation, size: smaller }, until) : undefined;
        const { smallest, onset } = await findOnset(result, reached[operation], { axis, scope, allows, again });
        reached[operation] = onset?.right ?? reached[operation] ?? 0;
        const { climb: record, ...counts } = summary();
        return { ...smallest, ...counts, climb: { ...record, onset } };
      }
    }
  }
  if (tally.cases > 0) return { id, claim, source, status: 'passed', ratio: tally.ratio, ...summary() };
  return { ...skipped, ...summary(), message: stops().join(' ') || 'No rung could decide it.' };
}

const HUNGRY = 'it ran out of memory.';
export const SLOW = 'it would take too long. --ladder-timeout and --call-timeout give it more time.';

function rungsOf({ rungs }: Axis, height: Height): number[] {
  const heights = HEIGHTS.slice(0, HEIGHTS.indexOf(height) + 1);
  return heights.flatMap((one) => (one === 'none' ? [] : rungs[one])).sort((a, b) => a - b);
}

function largestAllowed(size: number, allows: (size: number) => boolean): number {
  return size <= 1 || allows(size) ? size : largestAllowed(size - 1, allows);
}

export function excuseFor({ errorKind, message = '', stderr = '' }: PropertyResult): string | undefined {
  if (errorKind === 'timeout') return SLOW;
  const lastWords = errorKind === 'crashed' ? `${message} ${stderr}` : errorKind === 'raised' ? message : '';
  return OUT_OF_MEMORY.test(lastWords) ? HUNGRY : undefined;
}

/** Whether a comparison with the dense oracle has already failed, for this operation and the axis's capability. */
export function failsWhenSmall(operation: OperationName, axis: Axis, earlier: readonly PropertyResult[]): boolean {
  const builtOn: OperationName[] = SOLVING.some((name) => name === operation) ? [operation, 'solve'] : [operation];
  const uses = (requires?: string): boolean =>
    (axis.id === 'capabilities' ? CAPABILITIES : [axis.requires ?? '']).some((name) => name === requires);
  return catalogue.some(
    ({ id, anchor, requires, reaches }) =>
      !axisOf(id) &&
      (anchor === true || uses(requires) || id === axis.restsOn) &&
      builtOn.some((name) => reaches.includes(name)) &&
      earlier.some((result) => result.id === id && isFailure(result)),
  );
}

/** The axis along which this rung would pass a size that is already known to fail. */
export function knownToFail(
  scope: Scope,
  axis: Axis,
  rung: Omit<Rung, 'seed'>,
  earlier: readonly PropertyResult[],
): string | undefined {
  const plan = planOf(scope, axis, rung);
  return earlier.find(({ id, climb }) => climb?.onset && (axisOf(id)?.sizeIn?.(plan) ?? 0) >= climb.onset.wrong)?.id;
}

interface Search {
  readonly axis: Axis;
  readonly scope: Scope;
  readonly allows: (size: number) => boolean;
  /** Runs the failing operation at another size, if there is time. */
  readonly again: (size: number) => Promise<PropertyResult | undefined>;
}

async function findOnset(
  failure: PropertyResult,
  passed: number | undefined,
  { axis, scope, allows, again }: Search,
): Promise<{ smallest: PropertyResult; onset?: Climb['onset'] }> {
  const rung = failure.counterexample as Rung | undefined;
  if (!rung) return { smallest: failure };
  const { operation, size } = rung;
  const { least = 1 } = axis;
  if (least === Infinity) return { smallest: failure, onset: { operation, wrong: size, remarks: [] } };
  let smallest = failure;
  const bracket = await bisect({ right: Math.max(passed ?? 0, least - 1), wrong: size }, allows, async (smaller) => {
    const result = await again(smaller);
    if (!result?.counterexample || excuseFor(result)) return result?.status === 'passed' ? false : undefined;
    smallest = result;
    return true;
  });
  const { right, wrong } = bracket;
  if (right < least) return { smallest, onset: { operation, wrong, remarks: [] } };
  const [before, after] = [right, wrong].map((at) => planOf(scope, axis, { operation, size: at }));
  // A size that costs nothing is a number of decades, which no integer holds.
  const remarks = axis.growth === 0 ? [] : remarksOn(bracket, before, after);
  return { smallest, onset: { operation, right, wrong, remarks } };
}

export async function runUntil(deadline: number, ...run: Parameters<typeof runProperty>): Promise<PropertyResult> {
  const [, implementation] = run;
  implementation.setDeadline?.(deadline);
  const result = await runProperty(...run);
  implementation.setDeadline?.(undefined);
  return result;
}
