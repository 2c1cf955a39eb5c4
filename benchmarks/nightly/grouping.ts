// One slip shows in many properties and trials, and is reported once.
import { FLOAT32_CAUSE } from '../constants.js';
import type { Finding, SingleFinding } from './result.js';

/** A finding, with the implementation that it is about. */
export type Owned = SingleFinding & { readonly implementation?: string };

/**
 * Findings of one implementation and level go together if they have the same cause. Those of benchmark trials also do
 * if they have none, and are of one kind. The first stands for the others.
 */
export function grouped(findings: readonly Owned[]): Finding[] {
  const groups = new Map<unknown, SingleFinding[]>();
  const keyOf = ({ implementation, level, kind, cause, cell }: Owned): string | undefined =>
    cause === undefined && cell === undefined ? undefined : JSON.stringify([implementation, level, cause ?? kind]);
  for (const one of findings) {
    // A trial that lost accuracy where float32 has been named lost it to that, though its own error is too large to tell.
    const isFloat32 = (other: Owned): boolean =>
      other.implementation === one.implementation && other.cause === FLOAT32_CAUSE;
    const cause = one.cause ?? (one.kind === 'accuracy' && findings.some(isFloat32) ? FLOAT32_CAUSE : undefined);
    const { implementation, ...finding } = { ...one, ...(cause !== undefined && { cause }) };
    const key = keyOf({ ...finding, implementation }) ?? one;
    groups.set(key, [...(groups.get(key) ?? []), finding]);
  }
  return [...groups.values()].map(([first, ...others]) => ({ ...first, ...(others.length > 0 && { others }) }));
}
