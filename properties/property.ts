import type { Arbitrary } from 'fast-check';
import type { ZodType } from 'zod';
import type { Capability, OperationName } from '../engine/implementation.js';
import type { Measurement } from './measurement.js';
import type { Subject } from './subject.js';

/**
 * Where a property's cases come from. A case is a small JSON value: sizes and structure, which shrink, and a seed that
 * fills the arrays. Replay files hold such values, so what a case means must never change.
 */
export interface Generator<Case> {
  readonly arbitrary: Arbitrary<Case>;
  readonly schema: ZodType<Case>;
}

export interface Statement {
  /** Public: users name it in `--only` and in their known failures. */
  readonly id: string;
  /** What must hold, in a sentence. */
  readonly claim: string;
  /** Where the paper, or polymap's conventions, say so. */
  readonly source: string;
  /** It runs if the implementation has any of these. Oracles fill in the rest. */
  readonly reaches: readonly OperationName[];
  /** What the implementation must declare for the claim to apply. */
  readonly requires?: Capability | 'minimumNorm';
  /** It holds one operation to an oracle, so passing it pins down every convention. The diagnosis relies on these. */
  readonly anchor?: boolean;
  /** A costly property gets one case for this many runs. Default 1. */
  readonly cost?: number;
  /** How many statistical tests a case makes. They share the false-alarm rate. */
  readonly statisticalTests?: number;
}

export interface Property<Case = unknown> extends Statement {
  readonly generator: Generator<Case>;
  /** Measures errors beside their allowances. A case that cannot decide the claim is turned down with `fc.pre`. */
  readonly check: (subject: Subject, example: Case) => Promise<Measurement[]>;
}

/** Checks that a generator fits its check, and then forgets their type, so that all properties fit in one list. */
export function property<Case>(definition: Property<Case>): Property {
  return definition as unknown as Property;
}
