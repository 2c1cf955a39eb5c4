// Takes an implementation through the cases that hold sizes in pairs, and shrinks a failure to those that matter.
import type { OperationName } from '../engine/implementation.js';
import { catalogue } from './catalogue.js';
import { excuseFor, failsWhenSmall, knownToFail, runUntil, SLOW, type ClimbOptions } from './climb.js';
import type { Axis } from './ladder/axis.js';
import { coveringRows, FACTOR_NAMES, factorOf, operationsWith, type FactorName } from './ladder/pairs.js';
import { axisOf, type Rung } from './ladder/rungs.js';
import type { Property } from './property.js';
import { isFailure, type Climb, type PropertyResult } from './result.js';
import { missingFor, type Testable } from './runner.js';
import { subjectOf, type Subject } from './subject.js';

/** The cost to which a case is filled, and that of the dearest pair. */
const COSTS = { low: [4e4, 4e4], standard: [2e5, Infinity], paper: [2e5, Infinity] } as const;

export async function cover(
  property: Property,
  axis: Axis,
  implementation: Testable,
  options: ClimbOptions,
): Promise<PropertyResult> {
  const { id, claim, source } = property;
  const { seed, height, climbSeconds, earlier, abort, onProgress } = options;
  const skipped = { id, claim, source, status: 'skipped', cases: 0, seconds: 0 } as const;
  const lacking = missingFor(property, implementation);
  if (lacking) return { ...skipped, message: lacking };
  if (height === 'none') return { ...skipped, message: 'The ladder was left out: its height is none.' };
  const scope = subjectOf(implementation, 1);
  const sound = axis.operations.filter((name) => scope.has(name) && !failsWhenSmall(name, axis, earlier));
  if (sound.length === 0) return { ...skipped, message: 'Not climbed until the small cases pass.' };

  const started = Date.now();
  const attempt = (rung: Rung, deadline: number): Promise<PropertyResult> => {
    onProgress?.(`${id}: ${rung.operation} with ${inWords(rung.large)}`);
    return runUntil(deadline, property, implementation, { ...options, example: rung });
  };
  const tally = { cases: 0, declined: 0, ratio: 0, pairs: 0 };
  const [stops, tested] = [new Set<string>(), new Set<OperationName>()];
  const summary = (): Pick<PropertyResult, 'cases' | 'seconds' | 'declined'> & { climb: Climb } => ({
    cases: tally.cases,
    seconds: (Date.now() - started) / 1000,
    ...(tally.declined > 0 && { declined: tally.declined }),
    climb: {
      label: axis.label,
      reached: Object.fromEntries([...tested].map((operation) => [operation, tally.pairs])),
      stops: [...stops],
      unfinished: stops.size > 0,
    },
  });

  const names = FACTOR_NAMES.filter((name) => isOpen(name, scope, earlier));
  const [[budget, dearest], deadline] = [COSTS[height], started + 1000 * climbSeconds];
  // The cheap cases come first, in case time runs out.
  for (const { large, pairs } of coveringRows(names, scope, budget, dearest).toReversed()) {
    const statuses = [];
    for (const operation of operationsWith(large).filter((name) => sound.includes(name))) {
      if (abort?.aborted) return { ...skipped, ...summary(), message: 'The run was interrupted.' };
      const rung = { operation, size: 1, large, seed };
      const runs = Date.now() < deadline && knownToFail(scope, axis, rung, earlier) === undefined;
      const result: PropertyResult = runs ? await attempt(rung, deadline) : skipped;
      const excuse = Date.now() >= deadline && result.status === 'skipped' ? SLOW : excuseFor(result);
      statuses.push(result.status);
      tally.declined += result.declined ?? 0;
      if (excuse !== undefined) stops.add(`Some pairs were left out: ${excuse}`);
      else if (result.status === 'passed') {
        tested.add(operation);
        [tally.cases, tally.ratio] = [tally.cases + 1, Math.max(tally.ratio, result.ratio ?? 0)];
      } else if (isFailure(result)) {
        tally.cases++;
        const until = Date.now() + (options.shrinkSeconds ? 1000 * climbSeconds : 0);
        const { smallest, ...found } = await shrunk(result, rung, async (fewer) =>
          Date.now() < until ? attempt(fewer, until) : undefined,
        );
        const { climb, ...counts } = summary();
        return { ...smallest, ...counts, climb: { ...climb, ...found, reached: {} } };
      }
    }
    if (statuses.length > 0 && statuses.every((status) => status === 'passed')) tally.pairs += pairs;
  }
  if (tally.cases > 0) return { id, claim, source, status: 'passed', ratio: tally.ratio, ...summary() };
  return { ...skipped, message: [...stops].join(' ') || 'It has no two sizes that can be large together.' };
}

/** Whether the implementation can be asked for a factor, and has not already failed on it alone. */
function isOpen(name: FactorName, scope: Subject, earlier: readonly PropertyResult[]): boolean {
  const { requires, axis: [id, size] = ['', 0] } = factorOf(name);
  const axis = axisOf(`ladder.${id}`);
  if (requires && !scope.capabilities.includes(requires)) return false;
  if (axis && ((axis.ceiling?.(scope).size ?? size) < size || !axis.operations.some(scope.has))) return false;
  const alone = catalogue.filter((one) => one.id === `ladder.${id}` || (requires && one.requires === requires));
  return !earlier.some((result) => isFailure(result) && alone.some((one) => one.id === result.id));
}

/** Leaves out one factor after another, wherever the case still fails without it. */
async function shrunk(
  failure: PropertyResult,
  rung: Rung,
  again: (rung: Rung) => Promise<PropertyResult | undefined>,
): Promise<{ smallest: PropertyResult } & Pick<Climb, 'label' | 'onset'>> {
  let [smallest, large, isLeast] = [failure, rung.large ?? [], true];
  for (const name of failure.counterexample ? large.toReversed() : []) {
    const fewer = large.filter((other) => other !== name);
    const result = await again({ ...rung, large: fewer });
    if (result?.counterexample && !excuseFor(result)) [smallest, large] = [result, fewer];
    else isLeast &&= result?.status === 'passed';
  }
  const right = isLeast && failure.counterexample && large.length > 1;
  const remarks = right ? [`It is right without ${large.length > 2 ? 'any one of them' : 'either'}.`] : [];
  return { smallest, label: inWords(large), onset: { operation: rung.operation, wrong: 1, remarks } };
}

function inWords(large: readonly FactorName[] = []): string {
  const words = new Intl.ListFormat('en').format(large.map((name) => factorOf(name).words));
  return large.length > 1 ? `${words} together` : words || 'nothing large';
}
