// Who is timed on which problem.
import { isDeepStrictEqual } from 'node:util';
import type { Entrant } from './entrants.js';
import type { Limits } from './fit.js';
import type { Recipe } from './problem.js';
import { costOf, valueOn, type Profile } from './profiles.js';
import type { Axis, Size } from './result.js';
import { standardRecipe } from './standard.js';

export interface Plan {
  readonly cells: (Recipe & { readonly implementation: string; readonly base: boolean })[];
  readonly sweeps: { readonly axis: Axis; readonly sizes: readonly Size[] }[];
}

/**
 * Each entrant has the base problem and the sweeps in its own form, and our engines run beside it. A form of the base
 * problem is run by all who can take it, so that the narrowest one compares them all.
 * The base problems come first and then the cheapest, so that a budget cuts off the largest.
 */
export function planOf(
  entrants: readonly Entrant[],
  baseWithin: ((limits: readonly Limits[]) => Recipe) | undefined,
  sweeps: readonly (readonly [Axis, readonly Size[]])[],
): Plan {
  const bases = entrants.flatMap((owner) => {
    const recipe = baseWithin?.(owner.limits);
    if (!baseWithin || !recipe) return [];
    return entrants
      .filter(({ limits }) => isDeepStrictEqual(baseWithin([...owner.limits, ...limits]).size, recipe.size))
      .map(({ id }) => ({ ...recipe, implementation: id, base: true }));
  });
  const engines = entrants.filter(({ limits }) => limits.length === 0);
  const fitted = entrants.flatMap((owner) =>
    sweeps.map(([axis, sizes]) => ({ owner, axis, recipes: sweepWithin(axis, sizes, owner.limits) })),
  );
  const swept = fitted.flatMap(({ owner, axis, recipes }) =>
    [...engines, owner]
      .filter(({ id }) => axis !== 'threads' || id !== 'reference')
      .flatMap(({ id }) => recipes.map((recipe) => ({ ...recipe, implementation: id, base: false }))),
  );
  // The fast engine goes through a pass some ten times as quickly as the others.
  const cost = ({ implementation, size }: Plan['cells'][number]): number =>
    costOf(size) / (implementation === 'fast' ? 10 : 1);
  return {
    cells: distinct([...bases, ...swept.sort((a, b) => cost(a) - cost(b))], (one) => [one.implementation, one.size]),
    sweeps: distinct(
      fitted.flatMap(({ axis, recipes }) =>
        recipes.length > 0 ? [{ axis, sizes: recipes.map(({ size }) => size) }] : [],
      ),
      (sweep) => sweep,
    ),
  };
}

/** Bins and peaks past the domain are left out, and so is a sweep that has only one size left. */
function sweepWithin(axis: Axis, sizes: readonly Size[], limits: readonly Limits[]): Recipe[] {
  const within = sizes
    .map((size) => standardRecipe(size, limits))
    .filter(({ size }, i) => axis === 'pixels' || axis === 'samples' || size[axis] === sizes[i][axis]);
  const recipes = distinct(within, ({ size }) => valueOn(axis, size));
  return recipes.length > 1 ? recipes : [];
}

/** The sweep of threads runs on 1, 2, 4 and so on. */
export function sweepsOf({ sweeps }: Profile, maxThreads: number): [Axis, readonly Size[]][] {
  const counts = [maxThreads];
  for (let threads = 1; threads < maxThreads; threads *= 2) counts.splice(-1, 0, threads);
  const threads = sweeps.threads?.flatMap((size) => counts.map((n) => ({ ...size, threads: n }))) ?? [];
  return Object.entries({ ...sweeps, threads }) as [Axis, readonly Size[]][];
}

function distinct<T>(all: readonly T[], keyOf: (one: T) => unknown): T[] {
  return all.filter((one, i) => all.findIndex((other) => isDeepStrictEqual(keyOf(other), keyOf(one))) === i);
}
