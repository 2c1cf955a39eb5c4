// One night, as the history keeps it, and what `nightly` writes to result.json.
import { z } from 'zod';
import { headerShape } from '../../harness/results/result.js';
import { STAGES } from '../constants.js';
import { benchResultSchema, sizeSchema } from '../scaling/result.js';

export type Stage = (typeof STAGES)[number];

/** It names files, and sorts by time. */
const nightId = z.string().regex(/^\d{8}T\d{9}Z-[0-9a-f]{6}$/, 'must be a time and six hexadecimal digits');

/** Something that passes or fails by itself: a property, a kept counterexample, a mutant, a claim or a stage. */
const checkSchema = z.object({
  stage: z.enum(STAGES),
  implementation: z.string().optional(),
  id: z.string(),
  /** `known`: it fails, and is on the list of known failures. */
  status: z.enum(['passed', 'failed', 'errored', 'skipped', 'known']),
  /** A property's largest error, over its allowance. */
  ratio: z.number().optional(),
  /** Of a claim. */
  verdict: z.string().optional(),
  message: z.string().optional(),
  /** Of a failure: the cause or lead that `verify` gave. */
  cause: z.string().optional(),
});
export type Check = z.infer<typeof checkSchema>;

const singleFindingSchema = z.object({
  level: z.enum(['regression', 'improvement', 'note']),
  /** `failure` needs no earlier night. The others are changes from a baseline, which `--accept` can move. */
  kind: z.enum(['failure', 'verdict', 'iterations', 'accuracy', 'time']),
  /** The check; for a benchmark, the implementation. */
  subject: z.string(),
  /** An index into `bench.cells`. */
  cell: z.int().min(0).optional(),
  message: z.string(),
  cause: z.string().optional(),
});
export type SingleFinding = z.infer<typeof singleFindingSchema>;

/** `others` are the further findings of the same slip. */
const findingSchema = singleFindingSchema.extend({ others: z.array(singleFindingSchema).optional() });
export type Finding = z.infer<typeof findingSchema>;

const verdict = z.enum(['passed', 'failed', 'interrupted']);

export const nightSchema = z.object({
  ...headerShape('nightly'),
  id: nightId,
  verdict,
  /** Of the working directory, with `+` after it if tracked files were modified. */
  commit: z.string().optional(),
  polymapVersion: z.string(),
  seed: z.number(),
  stages: z.array(z.enum(STAGES)),
  /** The baselines of its stages start again here. */
  accepted: z.boolean(),
  seconds: z.number(),
  findings: z.array(findingSchema),
  checks: z.array(checkSchema),
  bench: benchResultSchema.optional(),
  /** How many cells had an earlier night with a like machine and definition. */
  cellsCompared: z.int(),
  warnings: z.array(z.string()),
});
export type Night = z.infer<typeof nightSchema>;

export const TREND_QUANTITIES = [
  'propertyRatio',
  'error',
  'iterations',
  'ratio',
  'seconds',
  'peakMemoryBytes',
] as const;
export type TrendQuantity = (typeof TREND_QUANTITIES)[number];

const trendsSchema = z.object({
  /** The latest nights, oldest first. */
  nights: z.array(
    z.object({ id: nightId, createdAt: z.string(), commit: z.string().optional(), verdict, regressions: z.int() }),
  ),
  /** One value for each of `nights`; null where there is none to compare. */
  series: z.array(
    z.object({
      quantity: z.enum(TREND_QUANTITIES),
      implementation: z.string(),
      /** The name that it declares. */
      name: z.string().optional(),
      /** The form of the base problem. */
      size: sizeSchema.optional(),
      values: z.array(z.number().nullable()),
      /** Above these, an alarm is raised. */
      limits: z.array(z.number().nullable()).optional(),
    }),
  ),
});
export type Trends = z.infer<typeof trendsSchema>;

export const nightlyResultSchema = nightSchema.extend({ trends: trendsSchema.optional() });
export type NightlyResult = z.infer<typeof nightlyResultSchema>;

/** The name by which a check is known from one night to the next. */
export function checkName({ stage, implementation, id }: Check): string {
  return `${implementation ?? stage}: ${id}`;
}

/** The findings, out of their groups. */
export function singleFindings(findings: readonly Finding[]): SingleFinding[] {
  return findings.flatMap(({ others = [], ...first }) => [first, ...others]);
}

export function nightRows(nights: readonly Night[]): Trends['nights'] {
  return nights.map(({ id, createdAt, commit, verdict, findings }) => {
    const regressions = findings.filter(({ level }) => level === 'regression').length;
    return { id, createdAt, commit, verdict, regressions };
  });
}
