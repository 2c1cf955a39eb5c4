// What `verify` writes to result.json.
import { z } from 'zod';
import { CAPABILITIES, OPERATION_NAMES, PRECISIONS } from '../engine/implementation.js';
import { domainSchema } from '../harness/candidates/result.js';
import { headerShape } from '../harness/results/result.js';
import { HEIGHTS } from './constants.js';
import { exampleSchema } from './example/result.js';

export type Height = (typeof HEIGHTS)[number];

/** How one axis of the ladder went. */
const climbSchema = z.object({
  /** A size in words, with `#` for the number. */
  label: z.string(),
  /** The largest size at which each operation was right; 0 if it was to climb, and got nowhere. */
  reached: z.partialRecord(z.enum(OPERATION_NAMES), z.number()),
  /** Why an operation went no higher, other than by failing. */
  stops: z.array(z.string()),
  /** An operation ran out of time or memory. */
  unfinished: z.boolean(),
  /** Where a failure begins. `right` is absent if no size was found right. */
  onset: z
    .object({
      operation: z.enum(OPERATION_NAMES),
      right: z.number().optional(),
      wrong: z.number(),
      remarks: z.array(z.string()),
    })
    .optional(),
});
export type Climb = z.infer<typeof climbSchema>;

export const propertyResultSchema = z.object({
  id: z.string(),
  claim: z.string(),
  source: z.string(),
  /** `errored`: the implementation gave no usable answer. */
  status: z.enum(['passed', 'failed', 'skipped', 'errored']),
  cases: z.number(),
  seconds: z.number(),
  /** The largest error over its allowance: of all cases, or of the counterexample. */
  ratio: z.number().optional(),
  pValues: z.array(z.number()).optional(),
  /** What went wrong, or what would let a skipped property run. */
  message: z.string().optional(),
  errorKind: z.enum(['raised', 'bad-reply', 'crashed', 'timeout', 'unavailable']).optional(),
  /** The end of what the candidate printed. */
  stderr: z.string().optional(),
  /** The smallest failing case that was found. */
  counterexample: z.unknown().optional(),
  replayFile: z.string().optional(),
  replayCommand: z.string().optional(),
  /** The reason given for it in the list of known failures. */
  knownFailure: z.string().optional(),
  /** How many cases the implementation declined as `Unsupported`. */
  declined: z.number().optional(),
  /** It was skipped because the declared domain rules out its cases. */
  outsideDomain: z.boolean().optional(),
  climb: climbSchema.optional(),
});
export type PropertyResult = z.infer<typeof propertyResultSchema>;

export const findingSchema = z.object({
  id: z.string(),
  /** Absent for a cause, which was confirmed by undoing it. A lead is only a measurement of what differs. */
  kind: z.literal('lead').optional(),
  message: z.string(),
  /** Of a cause, the properties that pass once it is undone. Of a lead, the one that was measured, and then
   * the others that fail in the same operation. */
  explains: z.array(z.string()),
});
export type Finding = z.infer<typeof findingSchema>;

export const declarationSchema = z.object({
  name: z.string(),
  precision: z.enum(PRECISIONS),
  minimumNorm: z.boolean(),
  capabilities: z.array(z.enum(CAPABILITIES)),
  operations: z.array(z.enum(OPERATION_NAMES)),
  domain: domainSchema.optional(),
  version: z.string().optional(),
});

export const verifyResultSchema = z.object({
  ...headerShape('verify'),
  /** `passed` takes at least one passed property, no failure but known ones, and no interruption. */
  verdict: z.enum(['passed', 'failed']),
  interrupted: z.boolean(),
  implementation: declarationSchema,
  seed: z.number(),
  runs: z.number(),
  height: z.enum(HEIGHTS).optional(),
  seconds: z.number(),
  properties: z.array(propertyResultSchema),
  diagnosis: z.array(findingSchema),
  example: exampleSchema.optional(),
});
export type VerifyResult = z.infer<typeof verifyResultSchema>;

export const mutantsResultSchema = z.object({
  ...headerShape('verify-mutants'),
  verdict: z.enum(['passed', 'failed']),
  interrupted: z.boolean(),
  seed: z.number(),
  runs: z.number(),
  seconds: z.number(),
  /** Without the matrix, `caughtBy` holds the first catch only. */
  matrix: z.boolean(),
  mutants: z.array(z.object({ id: z.string(), fault: z.string(), caughtBy: z.array(z.string()) })),
  /** Implementations that differ from the reference but are right. */
  variants: z.array(z.object({ id: z.string(), difference: z.string(), rejectedBy: z.array(z.string()) })),
  /** With the matrix: how many mutants each property catches. */
  properties: z.array(z.object({ id: z.string(), catches: z.number() })),
});
export type MutantsResult = z.infer<typeof mutantsResultSchema>;

export const seedsResultSchema = z.object({
  ...headerShape('verify-seeds'),
  verdict: z.enum(['passed', 'failed']),
  interrupted: z.boolean(),
  implementation: z.string(),
  runs: z.number(),
  seconds: z.number(),
  seeds: z.array(z.object({ seed: z.number(), failures: z.array(z.string()) })),
  /** Each property's largest ratio over all seeds. */
  ratios: z.array(z.object({ id: z.string(), ratio: z.number() })),
  uniformity: z.array(
    z.object({
      id: z.string(),
      pValues: z.array(z.number()),
      distance: z.number(),
      pValue: z.number(),
      passed: z.boolean(),
    }),
  ),
});
export type SeedsResult = z.infer<typeof seedsResultSchema>;

export function isFailure({ status }: Pick<PropertyResult, 'status'>): boolean {
  return status === 'failed' || status === 'errored';
}

export function findingLine({ kind, message }: Finding): string {
  return `${kind === 'lead' ? 'Lead' : 'Cause'}: ${message}`;
}

export function sizeInWords(label: string, size: number): string {
  const words = size === 1 ? label.replace(/(#.*?)(?:(?<=ch)e)?s\b/, '$1') : label;
  return words.replace('#', size.toLocaleString('en-US'));
}

/** `forward is right up to 4,096 samples, wrong from 4,097.` Empty if the climb met no failure. */
export function onsetInWords({ label, onset }: Climb): string {
  if (!onset) return '';
  const { operation, right, wrong, remarks } = onset;
  if (right === undefined) return [`${operation} is wrong with ${sizeInWords(label, wrong)}.`, ...remarks].join(' ');
  const from = `${wrong === right + 1 ? 'from' : 'at'} ${wrong.toLocaleString('en-US')}`;
  return [`${operation} is right up to ${sizeInWords(label, right)}, wrong ${from}.`, ...remarks].join(' ');
}

/** The size at which every operation that climbed was right. */
export function coveredSize({ reached, onset }: Climb): number | undefined {
  const sizes = Object.values(reached).filter((size) => size > 0);
  return sizes.length === 0 || (onset && !reached[onset.operation]) ? undefined : Math.min(...sizes);
}
