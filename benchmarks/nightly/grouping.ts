// One slip shows in many properties and trials, and is reported once.
import type { Finding, SingleFinding } from './result.js';

/** A finding, with the implementation that it is about. */
export type Owned = SingleFinding & { readonly implementation?: string };

/**
 * Findings of one implementation and level go together if they have the same cause. Those of benchmark trials also do
 * if they have none, and are of one kind. The first stands for the others.
 */
export function grouped(findings: readonly Owned[]): Finding[] {
  // `verify` and the benchmarks each have their own words for it.
  const isFloat32 = ({ cause }: Owned): boolean => cause?.includes('float32') ?? false;
  const rounded = new Set(findings.filter(isFloat32).map(({ implementation }) => implementation));
  const slipOf = (one: Owned): string | undefined => {
    const { implementation, kind, cause, cell } = one;
    // Other rounding moves errors and counts of iterations, also in trials that cannot tell why.
    if (isFloat32(one) || (rounded.has(implementation) && (kind === 'accuracy' || kind === 'iterations')))
      return 'float32';
    return cause ?? (cell === undefined ? undefined : kind);
  };
  const groups = new Map<unknown, SingleFinding[]>();
  for (const one of findings) {
    const [{ implementation, ...finding }, slip] = [one, slipOf(one)];
    const key = slip === undefined ? one : JSON.stringify([implementation, one.level, slip]);
    groups.set(key, [...(groups.get(key) ?? []), finding]);
  }
  return [...groups.values()].map((all) => {
    const [first, ...others] = all.sort((a, b) => Number(a.cause === undefined) - Number(b.cause === undefined));
    return { ...first, ...(others.length > 0 && { others }) };
  });
}
