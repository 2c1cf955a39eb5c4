// The ladder's properties. A case of one is a rung: one operation at one size.
import fc from 'fast-check';
import { z } from 'zod';
import { turn, Y, Z } from '../../analytic/geometry.js';
import { mixBins } from '../../analytic/oracle.js';
import { locate } from '../../analytic/pixels.js';
import type { OperationName } from '../../engine/implementation.js';
import type { IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { norm, range } from '../../engine/vectors.js';
import { blockProperties } from '../catalogue/blocks.js';
import { colorProperties } from '../catalogue/colors.js';
import { inputsKept } from '../catalogue/inputs.js';
import { patternProperties } from '../catalogue/patterns.js';
import { seed, seedSchema } from '../generators/beams.js';
import { randomColors } from '../generators/orthogonal.js';
import { distance, none, type Measurement } from '../measurement.js';
import { property, type Property } from '../property.js';
import type { Subject } from '../subject.js';
import { describeUnits, unitsAt } from '../trials/units.js';
import { AXES } from './axes.js';
import type { Axis } from './axis.js';
import { isSingle } from './axis.js';
import { FACTOR_NAMES, type FactorName } from './pairs.js';
import { ONE_SOLVE, type Plan } from './plan.js';
import { beamOf, capabilityGroups, describeShape, sceneOf, using, within, type Scope } from '../trials/scene.js';
import { canBeAsked, draws, OBSERVING, runTrial, type Trial } from '../trials/trial.js';

export interface Rung {
  readonly operation: OperationName;
  readonly size: number;
  /** Among sizes in pairs, those that are large. */
  readonly large?: readonly FactorName[];
  readonly seed: number;
}

export const ladderProperties: readonly Property[] = AXES.map((axis) => {
  const top = Math.max(...Object.values(axis.rungs).flat());
  const operation = fc.constantFrom(...axis.operations);
  return property<Rung>({
    id: `ladder.${axis.id}`,
    claim: `The results stay right ${axis.claim}.`,
    source: 'docs/verification.md',
    reaches: axis.operations,
    requires: axis.requires,
    cost: 10,
    generator: {
      arbitrary: fc.record({ operation, size: fc.constantFrom(...axis.rungs.low), seed }),
      schema: z.strictObject({
        operation: z.enum(axis.operations),
        size: z.int().min(1).max(top),
        large: z.array(z.enum(FACTOR_NAMES)).optional(),
        seed: seedSchema,
      }),
    },
    async check(subject, rung) {
      fc.pre(subject.has(rung.operation));
      const measurements = await measure(subject, axis, rung);
      return measurements.map((one) => ({ ...one, what: `in ${rung.operation}, ${one.what}` }));
    },
  });
});

export function axisOf(id: string): Axis | undefined {
  return AXES.find((axis) => `ladder.${axis.id}` === id);
}

export function planOf(scope: Scope, axis: Axis, { size, operation, large = [] }: Omit<Rung, 'seed'>): Plan {
  return within(scope, axis.plan(size, operation, scope, large));
}

/** The calls that a rung makes on an observation: none, if its operation takes no observation. */
export async function trialsOf(scope: Scope, axis: Axis, rung: Rung): Promise<Trial[]> {
  const operation = OBSERVING.find((name) => name === rung.operation);
  if (!operation) return [];
  const plan = planOf(scope, axis, rung);
  const { sides, maxIterations, unitDecades } = plan;
  // A covariance row starts from a pixel of 1 in any units, and its products would leave the range of float32.
  fc.pre(!unitDecades || operation !== 'covarianceRow' || !isSingle(scope));
  const trials: Trial[] = [];
  for (const shape of unitDecades ? withCapabilities(scope, plan) : [plan]) {
    const observation = await sceneOf(scope, shape, rung.seed);
    const prior = { priorRms: observation.noise.sigma / 2 };
    const trial = { operation, observation, seed: rung.seed, sides, maxIterations, ...(plan.priorOnly && prior) };
    const calls: Trial[] = plan.gap ? [trial, { ...trial, flagged: NaN }] : [trial];
    if (plan.wiener && operation === 'solve' && scope.capabilities.includes('wiener'))
      calls.push({ ...trial, ...prior });
    const allUnits = unitDecades ? unitsAt(scope, observation, unitDecades) : [undefined];
    if (shape === plan || ONE_SOLVE.some((name) => name === operation))
      trials.push(...calls.flatMap((call) => allUnits.map((units) => ({ ...call, units }))));
  }
  fc.pre(trials.some(canBeAsked));
  return trials.filter(canBeAsked);
}

/** Each capability has sums of its own, and may have a threshold in them. */
function withCapabilities(scope: Scope, plan: Plan): Plan[] {
  const groups = capabilityGroups(scope).filter((used) => used.length > 0);
  return [plan, ...groups.map((used) => within(scope, { ...plan, ...using(used, { knee: 0.03, slope: 1 }) }))];
}

export function experimentAt(scope: Scope, axis: Axis, rung: Rung): IsotropicExperiment {
  const plan = planOf(scope, axis, rung);
  return { beam: beamOf(scope, plan, rung.seed), lmax: plan.lmax ?? 6, samples: plan.samples, sigma: 0.5 };
}

async function measure(subject: Subject, axis: Axis, rung: Rung): Promise<Measurement[]> {
  const { operation, seed } = rung;
  const plan = planOf(subject, axis, rung);
  const { nside, bins, peaks } = plan;
  const smallCheck = (id: string, example: object): Promise<Measurement[]> => {
    const [{ check }] = [...patternProperties, ...blockProperties, ...colorProperties].filter((one) => one.id === id);
    return check(subject, { ...example, seed });
  };
  if (operation === 'harmonicBlocks' || operation === 'colors') {
    const experiment = experimentAt(subject, axis, rung);
    return smallCheck(operation === 'colors' ? 'colors.eigenvectors' : 'blocks.addition-theorem', experiment);
  }
  if (operation === 'patternPeaks') {
    // The great circle's peaks multiply with nside. The square array has about 2 pi ln(1000) envelope^2 of them.
    const pattern = axis.id === 'nside' ? { kind: 2 } : { kind: 1, envelope: 100 * Math.sqrt(peaks / 43.4) };
    return smallCheck('pattern.peaks', { ...pattern, milliradians: 90, digits: 3, nside });
  }
  if (operation === 'colorMaps') {
    const [colors, signal] = [randomColors(bins, seed), draws(bins * 12 * nside ** 2, 1, seed, 'signal')];
    const allowance = subject.rounding(bins) * Math.sqrt(bins) * norm(signal);
    return [distance('U s', await subject.colorMaps({ colors, signal }), mixBins(colors, signal), allowance)];
  }
  if (operation === 'pixelize') return [await misplaced(subject, plan, seed)];
  const measurements = [];
  for (const trial of await trialsOf(subject, axis, rung)) {
    const units = trial.units ? `, with ${describeUnits(trial.units)}` : '';
    measurements.push(...(await runTrial(subject, trial)).map((one) => ({ ...one, what: one.what + units })));
  }
  if (axis.requires === 'watchedInputs') measurements.push(...inputsKept(subject, operation));
  return measurements.map(({ what, error, allowance, isCount }) => ({
    what: `${what} (${describeShape(plan)})`,
    ...{ error, allowance, isCount },
  }));
}

/** In a `poles` scan the boresight is a peak, and so clear of the edges. */
async function misplaced(subject: Subject, plan: Plan, seed: number): Promise<Measurement> {
  const { nside, pointing } = await sceneOf(subject, plan, seed);
  const [theta, phi] = [0, 1].map((column) => new Float64Array(plan.samples).map((_, t) => pointing[3 * t + column]));
  const pixels = await subject.pixelize({ nside, theta, phi });
  const right = (t: number): number => locate(nside, turn(turn(Z, Y, theta[t]), Z, phi[t])).pixel;
  const wrong = range(plan.samples).filter((t) => pixels[t] !== right(t));
  const first = wrong.slice(0, 1).map((t) => ` (the first, at index ${t}, gave ${pixels[t]}, not ${right(t)})`);
  return none(`directions of ${plan.samples} in the wrong pixel at nside ${nside}${first.join('')}`, wrong.length);
}
