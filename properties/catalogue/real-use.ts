// What a pipeline does to a map-maker, and one fresh call does not.
import fc from 'fast-check';
import { CAPABILITIES, type Capability } from '../../engine/implementation.js';
import { range } from '../../engine/vectors.js';
import { changedParts } from '../../harness/candidates/changes.js';
import { sizes } from '../generators/beams.js';
import { capabilityGroups, sceneOf, using, within, type Scope } from '../trials/scene.js';
import { canBeAsked, OBSERVING, runTrial, SOLVING, type Observing, type Trial } from '../trials/trial.js';
import { ratioOf, type Measurement } from '../measurement.js';
import { property, type Property, type Statement } from '../property.js';
import type { Subject } from '../subject.js';
import { CHANGES, slightChange } from './changes.js';

type Case = Record<'samples' | 'seed', number>;

/** A call, and when it was made, for the message. */
type Step = Trial & { readonly when: string };

type StepsOf = (subject: Subject, example: Case, operations: readonly Observing[]) => Promise<Step[]>;

/** A property that is a series of calls, each held to the oracle. */
export interface Series extends Property {
  readonly alsoRequires?: Capability;
  /** Its calls, if each stands alone. */
  readonly trials?: (subject: Subject, example: unknown) => Promise<readonly Trial[]>;
}

/** Efficiencies come only with polarization, and stretches only in place of one spectrum. */
const NOT_PAIRED = ['polarization efficiency', 'correlated-noise noise-stretches'];

export const realUseProperties: readonly Series[] = [
  series(
    {
      id: 'use.flagged-nan',
      claim: 'A flagged sample has no effect, even if it holds NaN, infinity or UNSEEN.',
      reaches: ['solve', 'solveMany'],
      sends: { flags: true },
    },
    inTurn(async (subject, example, operation) => {
      const steps = [];
      for (const used of [[], ...subject.capabilities.map((capability) => [capability])]) {
        const trial = await trialOf(subject, example, operation, used);
        for (const flagged of [NaN, -Infinity, -1.6375e30])
          steps.push({ ...trial, flagged, when: `with ${flagged} in the flagged samples` });
      }
      return steps;
    }),
  ),
  {
    ...series(
      { id: 'use.same-call-twice', claim: 'The same call is right a second and a third time.', reaches: OBSERVING },
      inTurn(async (subject, example, operation) => {
        const steps = [];
        for (const used of operation === 'solve' ? [[], subject.capabilities] : [[]]) {
          const trial = await trialOf(subject, example, operation, used);
          steps.push(...range(3).map((i) => ({ ...trial, when: `in call ${i + 1} of three equal calls` })));
        }
        return steps;
      }),
    ),
    trials: undefined,
  },
  {
    ...series(
      {
        id: 'use.one-change',
        claim:
          'A call is right when it differs from the one before in a single array or number, however slightly: nothing stale is kept.',
        reaches: ['forward', 'adjoint', 'solve'],
      },
      oneChangeAtATime,
    ),
    // Caches skip small arrays, and NumPy prints, and so can key, an array whole up to 1,000 values.
    generator: sizes({ samples: [1201, 1300] }) as Property['generator'],
    trials: undefined,
  },
  ...CAPABILITIES.flatMap((first, i) =>
    CAPABILITIES.slice(i + 1)
      .filter((second) => !NOT_PAIRED.includes(`${first} ${second}`))
      .map((second) => pair(first, second)),
  ),
];

/** Every operation meets the same observations, which share their oracles. */
async function oneChangeAtATime(subject: Subject, example: Case, operations: readonly Observing[]): Promise<Step[]> {
  const [others, models] = capabilityGroups(subject);
  const all = [];
  for (const used of models.length > 0 ? [others, models] : [others]) {
    let step = { ...(await trialOf(subject, example, 'solve', used)), when: 'before any change' };
    const steps: Step[] = [step];
    const differing = (what: string): string => `in a call that differs from the one before only in ${what}`;
    for (const [what, change] of Object.entries(CHANGES)) {
      const observation = { ...step.observation, ...change(step.observation, subject) };
      if (changedParts(step.observation, observation).length === 0) continue;
      step = { ...step, observation, when: differing(what) };
      steps.push(step);
    }
    steps.push({ ...step, units: { data: 1 + slightChange(subject) }, when: differing('a slight change of the data') });
    all.push(...operations.flatMap((operation) => steps.map((one) => ({ ...one, operation }))));
  }
  return all;
}

/** The steps of one operation after another. */
function inTurn(stepsOf: (subject: Subject, example: Case, operation: Observing) => Promise<Step[]>): StepsOf {
  return async (subject, example, operations) => {
    const steps = [];
    for (const operation of operations) steps.push(...(await stepsOf(subject, example, operation)));
    return steps;
  };
}

function pair(first: Capability, second: Capability): Series {
  const uses = (capability: Capability): boolean => capability === first || capability === second;
  const reaches: readonly Observing[] = uses('wiener')
    ? ['solve']
    : uses('correlated-noise') || uses('noise-stretches') || uses('baselines')
      ? SOLVING
      : OBSERVING;
  const statement = {
    id: `pairs.${first}-and-${second}`,
    claim: `The capabilities ${first} and ${second} are right together.`,
    reaches,
    requires: first,
  };
  const together = series(
    statement,
    inTurn(async (subject, example, operation) => {
      fc.pre(subject.capabilities.includes(second));
      return [
        { ...(await trialOf(subject, example, operation, [first, second])), when: `with ${first} and ${second}` },
      ];
    }),
  );
  return { ...together, alsoRequires: second };
}

function series(
  statement: Omit<Statement, 'source' | 'reaches'> & { readonly reaches: readonly Observing[] },
  stepsOf: StepsOf,
): Series {
  async function trials(subject: Subject, example: unknown): Promise<Step[]> {
    return (await stepsOf(subject, example as Case, statement.reaches.filter(subject.has))).filter(canBeAsked);
  }
  const definition = property<Case>({
    ...statement,
    source: 'docs/protocol.md',
    cost: 30,
    generator: sizes({ samples: [241, 300] }),
    async check(subject, example) {
      const measurements: Measurement[] = [];
      for (const step of await trials(subject, example)) {
        for (const { what, error, allowance, isCount } of await runTrial(subject, step))
          measurements.push({ what: `in ${step.operation}, ${what}, ${step.when}`, error, allowance, isCount });
        // What is stale stays so, and later steps would only fail for the same reason.
        if (measurements.some((one) => ratioOf(one) > 1)) break;
      }
      fc.pre(measurements.length > 0);
      return measurements;
    },
  });
  return { ...definition, trials };
}

async function trialOf(scope: Scope, example: Case, operation: Observing, used: readonly Capability[]): Promise<Trial> {
  const { seed, samples } = example;
  const shape = { nside: 1, bins: 2, peaks: 2, samples, ...using(used, { knee: 0.03, slope: 1 }) };
  const observation = await sceneOf(scope, within(scope, shape), seed);
  const priorRms = used.includes('wiener') && operation === 'solve' ? observation.noise.sigma / 2 : undefined;
  return { operation, observation, seed, priorRms };
}
