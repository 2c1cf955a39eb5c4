import type { Arbitrary } from 'fast-check';
import type { ZodType } from 'zod';
import type { Capability, Domain, OperationName } from '../engine/implementation.js';
import type { Demands } from '../harness/candidates/domain.js';
import type { Measurement } from './measurement.js';
import type { Subject } from './subject.js';

/**
 * Where a property's cases come from. A case is a small JSON value: sizes and structure, which shrink, and a seed that
 * fills the arrays. Replay files hold such values, so what a case means must never change.
 */
export interface Generator<Case> {
  readonly arbitrary: Arbitrary<Case>;
  readonly schema: ZodType<Case>;
  /** The nearest case inside a domain. With no limits, that is the case itself. */
  readonly confine?: (example: Case, domain: Domain) => Case;
}

/** A generator's cases inside a domain. They shrink inside it too. */
export function casesWithin<Case>({ arbitrary, confine }: Generator<Case>, domain?: Domain): Arbitrary<Case> {
  return confine && domain ? arbitrary.map((example) => confine(example, domain)) : arbitrary;
}

/** Fails a check with a plain statement, where there is no error to measure. */
export class Violation extends Error {}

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
  readonly requires?: Capability | 'minimumNorm' | 'watchedInputs';
  /** What it must be able to send, beyond its generator's cases. A domain that forbids this leaves it out. */
  readonly sends?: Demands;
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
