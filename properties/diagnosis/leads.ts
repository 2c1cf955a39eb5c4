// Leads, for failures that no known slip explains. Every sentence of one states something that was measured.
import fc from 'fast-check';
import { OPERATION_NAMES, type OperationName } from '../../engine/implementation.js';
import type { IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { selectProperties } from '../catalogue.js';
import { experimentOf } from '../catalogue/blocks.js';
import { realUseProperties } from '../catalogue/real-use.js';
import { observationOf, type ScanCase } from '../generators/scans.js';
import { axisOf, experimentAt, trialsOf, type Rung } from '../ladder/rungs.js';
import { OBSERVING, runTrial, SOLVING, type Observing, type Trial } from '../trials/trial.js';
import { ratioOf } from '../measurement.js';
import { onsetInWords, type Finding, type PropertyResult } from '../result.js';
import type { Testable } from '../runner.js';
import { subjectOf, type Subject } from '../subject.js';
import { describeUnits } from '../trials/units.js';
import { probeBlocks } from './probe-blocks.js';
import { probeAdjoint, probeForward } from './probe-operator.js';
import { probeSolver } from './probe-solver.js';
import { simplifications } from './simplify.js';
import { wrap } from './wrap.js';

/** For one lead, and for all. What was measured until then is kept. */
export const LEAD_SECONDS = 60;
const TOTAL_SECONDS = 180;

interface Lead extends Finding {
  /** The operations that it is about. */
  readonly operations: readonly OperationName[];
}

/** Each failure gets a lead, or joins that of an earlier failure of the same operation. */
export async function leadsFor(
  implementation: Testable,
  failures: readonly PropertyResult[],
  abort?: AbortSignal,
): Promise<Finding[]> {
  const leads: Lead[] = [];
  const end = Date.now() + 1000 * TOTAL_SECONDS;
  for (const failure of failures) {
    const deadline = Math.min(end, Date.now() + 1000 * LEAD_SECONDS);
    const subject = subjectOf(withDeadline(implementation, deadline, abort), 1);
    implementation.setDeadline?.(deadline);
    await follow(subject, failure, leads);
    implementation.setDeadline?.(undefined);
  }
  return leads.map(({ id, kind, message, explains }) => ({ id, kind, message, explains }));
}

async function follow(subject: Subject, failure: PropertyResult, leads: Lead[]): Promise<void> {
  const { id, message = '', climb, errorKind } = failure;
  // A crash or a hang has nothing to measure, and another try would only cost a restart.
  const answers = errorKind === undefined || errorKind === 'raised' || errorKind === 'bad-reply';
  const trial = answers ? await unlessFailing(() => failingTrial(subject, failure)) : undefined;
  const named = trial?.operation ?? climb?.onset?.operation;
  const operations = named ? [named] : selectProperties([id])[0].reaches.filter(subject.has);
  const related = (lead: Lead): boolean =>
    lead.operations.some((one) => operations.some((other) => one === other || (!trial && isBuiltOn(other, one))));
  const earlier = climb ? undefined : leads.find(related);
  if (earlier) {
    earlier.explains.push(id);
    return;
  }

  const sentences: string[] = [];
  const probe = trial ? probeTrial(subject, trial) : answers ? probeExperiment(subject, failure) : [];
  await unlessFailing(async () => {
    for await (const sentence of probe) sentences.push(sentence);
  });
  const measured = sentences.join(' ');
  const firstLine = message.split('\n')[0].replace(/\.?$/, '.');
  const quoted = (sentences.length === 0 || failure.status === 'errored') && `${id}: ${firstLine}`;
  const text = [climb && onsetInWords(climb), quoted, measured].filter(Boolean).join(' ');
  const same = leads.find((lead) => lead.message === text);
  if (same) same.explains.push(id);
  else leads.push({ id: `lead:${id}`, kind: 'lead', message: text, explains: [id], operations });
}

function isBuiltOn(operation: OperationName, basis: OperationName): boolean {
  const solves = SOLVING.some((name) => name === operation);
  return (solves && OBSERVING.some((name) => name === basis)) || (operation === 'colors' && basis === 'harmonicBlocks');
}

/** A call that fails on the failure's own observation, with the most basic operation that does. */
async function failingTrial(subject: Subject, { id, counterexample }: PropertyResult): Promise<Trial | undefined> {
  for (const trial of await trialsIn(subject, id, counterexample)) {
    if ((await outcomeOf(subject, trial)) !== 'wrong') continue;
    const basics = (['forward', 'adjoint', 'solve'] as const).filter(
      (name) => subject.has(name) && OBSERVING.indexOf(name) < OBSERVING.indexOf(trial.operation),
    );
    for (const operation of basics)
      if ((await outcomeOf(subject, { ...trial, operation })) === 'wrong') return { ...trial, operation };
    return trial;
  }
  return undefined;
}

async function trialsIn(subject: Subject, id: string, example: unknown): Promise<readonly Trial[]> {
  const [axis, series] = [axisOf(id), realUseProperties.find((one) => one.id === id)];
  if (axis) return trialsOf(subject, axis, example as Rung);
  if (series) return (await series.trials?.(subject, example)) ?? [];
  if (!holds(example, 'coverage')) return [];
  const scan = example as ScanCase;
  const [observation, [{ reaches, requires }]] = [observationOf(scan), selectProperties([id])];
  const priorRms = requires === 'wiener' ? 2 * scan.sigma : undefined;
  const reached = (name: Observing): boolean => subject.has(name) && reaches.includes(name);
  return OBSERVING.filter(reached).map((operation) => ({ operation, observation, seed: scan.seed, priorRms }));
}

async function* probeTrial(subject: Subject, trial: Trial): AsyncGenerator<string> {
  const { operation } = trial;
  // The probes below ask in units near 1.
  const answers = !trial.units && (await unlessFailing(() => runTrial(subject, trial))) !== undefined;
  if (trial.units && (await outcomeOf(subject, { ...trial, units: undefined })) === 'right')
    yield `It is wrong with ${describeUnits(trial.units)}: look for a constant or a threshold that has no unit.`;
  const basics = (['forward', 'adjoint', 'solve'] as const).filter(
    (name) => subject.has(name) && OBSERVING.indexOf(name) < OBSERVING.indexOf(operation),
  );
  const right = [];
  for (const name of basics)
    if ((await outcomeOf(subject, { ...trial, operation: name })) === 'right') right.push(name);
  if (right.length > 0)
    yield `On the same observation ${new Intl.ListFormat('en').format(right)} ${right.length > 1 ? 'are' : 'is'} right, and ${operation} is not.`;
  if (answers && operation === 'forward') yield* probeForward(subject, trial);
  if (answers && operation === 'adjoint') yield* probeAdjoint(subject, trial);
  const solves = operation === 'solve' || (operation === 'solveMany' && !subject.has('solve'));
  // An easier case would only show that it takes fewer iterations.
  if (answers && solves && trial.flagged === undefined && (yield* probeSolver(subject, trial))) return;
  const cures = [];
  for (const [change, simpler] of simplifications(trial))
    if ((await outcomeOf(subject, simpler)) === 'right') cures.push(change);
  if (cures.length > 0) yield `The same case is right ${cures.join(', or ')}.`;
  else if (answers && !solves && SOLVING.some((name) => name === operation)) {
    const [worst] = (await runTrial(subject, trial)).toSorted((a, b) => ratioOf(b) - ratioOf(a));
    yield `In ${operation}, ${worst.what} is ${ratioOf(worst).toPrecision(2)} times what is allowed.`;
  }
}

async function* probeExperiment(subject: Subject, { id, counterexample }: PropertyResult): AsyncGenerator<string> {
  const axis = axisOf(id);
  if (!subject.has('harmonicBlocks')) return;
  if (axis && (counterexample as Rung).operation === 'harmonicBlocks')
    yield* probeBlocks(subject, experimentAt(subject, axis, counterexample as Rung));
  else if (holds(counterexample, 'lmax') && holds(counterexample, 'beam'))
    yield* probeBlocks(subject, experimentOf(counterexample as IsotropicExperiment));
}

/** An error or a bad reply is wrong too. A call that was declined, or had no time, tells nothing. */
async function outcomeOf(subject: Subject, trial: Trial): Promise<'right' | 'wrong' | undefined> {
  try {
    return (await runTrial(subject, trial)).every((measurement) => ratioOf(measurement) <= 1) ? 'right' : 'wrong';
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return error instanceof CandidateError && ['raised', 'bad-reply'].includes(error.kind) ? 'wrong' : undefined;
  }
}

export async function unlessFailing<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return undefined;
  }
}

function isRefusal(error: unknown): boolean {
  return error instanceof CandidateError || fc.PreconditionFailure.isFailure(error);
}

/** An implementation in this process cannot be cut short, but it can be called no more. */
export function withDeadline(implementation: Testable, deadline: number, abort?: AbortSignal): Testable {
  const guarded = <Request, Reply>(request: Request, inner: (request: Request) => Reply): Reply => {
    if (abort?.aborted || Date.now() > deadline) throw new CandidateError('timeout', 'No time was left.');
    return inner(request);
  };
  return wrap(implementation, Object.fromEntries(OPERATION_NAMES.map((name) => [name, guarded])));
}

function holds(example: unknown, field: string): boolean {
  return typeof example === 'object' && example !== null && field in example;
}
