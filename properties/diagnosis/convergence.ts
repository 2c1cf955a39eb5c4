// Tells a solver from conjugate gradients by how it converges. On a chain of n links, each of which ties one pixel to
// the next, the condition number goes as n^2. Conjugate gradients then needs n steps, and steepest descent about n^2.
import type { Observation } from '../../engine/instrument/observation.js';
import { add, norm, range, subtract } from '../../engine/vectors.js';
import type { Subject } from '../subject.js';
import { sceneOf, within } from '../trials/scene.js';
import { benchOf } from '../trials/trial.js';
import { written } from './places.js';

const [SHORT, LONG] = [5, 20];
/** Iterations for each link: the most that are tried, and more than any solver of the family needs, even for Q and U. */
const [PATIENCE, TOO_MANY] = [100, 8];
/** The relative residual that counts as solved. */
const solvedAt = ({ stop }: Subject): number => Math.max(1e-6, 10 * stop.tolerance);
/** The residual of conjugate gradients can rise by the root of the condition number, which is under 30 here. */
const RISE = 100;
/** Samples in a pixel, in each link: enough for Q and U, and too many to be masked. */
const STAY = 12;

const ADVICE =
  'Look at how it forms each search direction, and at whether its matrix and preconditioner are symmetric.';

interface Step {
  readonly limit: number;
  readonly residual: number;
}

export interface Suspicion {
  /** The links are baselines, not pairs of peaks. */
  readonly destriping: boolean;
  /** That of the failing case: a wrong recurrence may depend on the units. */
  readonly sigma: number;
  readonly seed: number;
}

/** A lead, if the subject's solver is measurably not conjugate gradients. */
export async function notConjugateGradients(
  subject: Subject,
  { destriping, sigma, seed }: Suspicion,
): Promise<string | undefined> {
  const needed = [];
  for (const links of [SHORT, LONG]) {
    const chain = await chainOf(subject, links, destriping, seed);
    if (!chain) return undefined;
    const { steps, unfinished } = await progressOn(subject, { ...chain, noise: { sigma } }, PATIENCE * links, seed);
    const last = steps[steps.length - 1];
    const best = steps.reduce((a, b) => (b.residual < a.residual ? b : a));
    const opening = `Its solver is not conjugate gradients, which solves a chain of ${links} linked pixels in ${links} steps.`;
    if (last.residual > RISE * best.residual)
      return (
        `${opening} Its error rises with more iterations: the relative residual is ${written(best.residual)} after ` +
        `${written(best.limit)}, and ${written(last.residual)} after ${written(last.limit)}. ${ADVICE}`
      );
    if (unfinished)
      return (
        `${opening} After ${written(last.limit)} iterations it is still at work, with a relative residual of ` +
        `${written(last.residual)}. ${ADVICE}`
      );
    if (last.residual > solvedAt(subject)) return undefined;
    needed.push(last.limit);
  }
  const [few, many] = needed;
  const grows = many > 3 * LONG && many / few >= (LONG / SHORT) ** 1.5;
  if (!grows && many <= TOO_MANY * LONG) return undefined;
  const how = grows ? ': its iterations grow as the condition number, as in steepest descent, and not as its root' : '';
  return (
    `Its solver is not conjugate gradients${how}. On chains of ${SHORT} and ${LONG} linked pixels it needs about ` +
    `${written(few)} and ${written(many)} iterations, where conjugate gradients needs ${SHORT} and ${LONG}. ${ADVICE}`
  );
}

/** The residual under ever higher limits, until the chain is solved or the solver has stopped by itself. */
async function progressOn(
  subject: Subject,
  observation: Observation,
  most: number,
  seed: number,
): Promise<{ steps: Step[]; unfinished: boolean }> {
  const { system, data } = await benchOf(subject, { operation: 'solve', observation, seed });
  const solve = async (tod: Float64Array, maxIterations: number): Promise<[Float64Array, number | undefined]> => {
    const { maps, iterations } = await subject.solve({ observation, tod, stop: { ...subject.stop, maxIterations } });
    return [await system.precision(maps.map((value) => value || 0)), iterations];
  };
  const [tod, other] = [await data(), await data(1)];
  const b = await system.project(tod);
  const steps: Step[] = [];
  let [before, product] = [b, b];
  // In steps of the square root of 2.
  for (const limit of new Set(range(32).map((i) => Math.ceil(most / 2 ** ((31 - i) / 2))))) {
    const [next, iterations] = await solve(tod, limit);
    [before, product] = [product, next];
    const residual = norm(subtract(b, product)) / norm(b);
    steps.push({ limit, residual });
    // One that counts no iterations has stopped if its maps stay as they were.
    const stopped = iterations === undefined ? limit > 4 && norm(subtract(product, before)) === 0 : iterations < limit;
    const risen = steps.some((step) => residual > RISE * step.residual);
    if (residual <= solvedAt(subject) || stopped || risen) return { steps, unfinished: false };
  }
  // A converged solver of other equations is linear in the data, and more iterations do not move it.
  const bend = subtract((await solve(add(tod, other), most))[0], add(product, (await solve(other, most))[0]));
  return { steps, unfinished: Math.max(norm(bend), norm(subtract(product, before))) > solvedAt(subject) * norm(b) };
}

/** Nothing, if the domain has no room for a chain. */
async function chainOf(
  subject: Subject,
  links: number,
  destriping: boolean,
  seed: number,
): Promise<Observation | undefined> {
  const { onAxis, maxPeaks = 2, maxNside = 16 } = subject.domain;
  if (maxNside < 16 || (!destriping && (onAxis === true || maxPeaks < 2))) return undefined;
  const common = { nside: 16, bins: 1, weights: 'equal' } as const;
  if (!destriping)
    return sceneOf(
      subject,
      within(subject, { ...common, peaks: 2, scan: 'chain', samples: STAY * links, dwell: STAY }),
      seed,
    );
  // Each baseline covers the second half of one stay and the first half of the next.
  const stays = { ...common, peaks: 1, samples: 2 * STAY * (links + 1), dwell: 2 * STAY };
  const { pointing, polarizationAngles, ...scene } = await sceneOf(subject, within(subject, stays), seed);
  return {
    ...scene,
    pointing: pointing.slice(3 * STAY, -3 * STAY),
    polarizationAngles: polarizationAngles?.slice(STAY, -STAY),
    baselines: { lengths: range(links).fill(2 * STAY) },
  };
}
