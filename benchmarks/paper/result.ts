// What `reproduce` writes to result.json. It holds all that the report draws.
import { z } from 'zod';
import { headerShape, packedMapSchema } from '../../harness/results/result.js';
import { PARTS, SIMULATIONS } from '../constants.js';

export type SimulationName = (typeof SIMULATIONS)[number];

export type PartName = (typeof PARTS)[number];

export const VERDICTS = ['reproduced', 'reproduced-with-conditions', 'not-reproduced', 'undetermined'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** `unclear`: a bound lies within two uncertainties of the value, or there is no finite value. */
const outcome = z.enum(['holds', 'fails', 'unclear']);
export type Outcome = z.infer<typeof outcome>;

const settingsSchema = z.object({
  full: z.boolean(),
  /** In radians at nside 32. At another nside it is scaled by `32 / nside`. */
  band: z.object({ min: z.number(), max: z.number() }),
  spectralIndex: z.number(),
  tolerance: z.number(),
  /** For the realizations of Figure 12. */
  noiseTolerance: z.number(),
  /** For the half sky and the great circle. */
  maxIterations: z.number(),
  seed: z.number(),
});
export type Settings = z.infer<typeof settingsSchema>;

const checkSchema = z.object({
  what: z.string(),
  value: z.number().nullable(),
  /** One standard error. Zero where nothing random or extrapolated enters. */
  uncertainty: z.number().nullable(),
  min: z.number().optional(),
  max: z.number().optional(),
  outcome,
});
export type Check = z.infer<typeof checkSchema>;

export const caseSchema = z.object({
  label: z.string(),
  /** The other choice, of what the paper leaves open, that it was measured under. Absent for the run's own. */
  choice: z.string().optional(),
  checks: z.array(checkSchema),
  outcome,
});
export type Case = z.infer<typeof caseSchema>;

export const DEFAULT_VERDICTS = ['reproduced', 'partly-reproduced', 'not-reproduced', 'undetermined'] as const;
export type DefaultVerdict = (typeof DEFAULT_VERDICTS)[number];

const readingSchema = z.object({
  /** From the run's own cases alone. */
  defaultVerdict: z.enum(DEFAULT_VERDICTS),
  robustness: z.enum(['robust', 'sensitive', 'not-varied']),
  /** The other choices that fail a case which does not fail by default, and those that rescue one which does. */
  failsWith: z.array(z.string()),
  holdsWith: z.array(z.string()),
});
export type Reading = z.infer<typeof readingSchema>;

export function readingOf(cases: readonly Case[]): Reading {
  const own = cases.filter(({ choice }) => choice === undefined);
  const [held, failed, unclear] = outcome.options.map((which) => own.some((one) => one.outcome === which));
  const failsByDefault = ({ label }: Case): boolean =>
    own.some((one) => one.label === label && one.outcome === 'fails');
  const choices = (turned: (one: Case) => boolean): string[] => [
    ...new Set(cases.filter(turned).flatMap(({ choice }) => choice ?? [])),
  ];
  const failsWith = choices((one) => one.outcome === 'fails' && !failsByDefault(one));
  const holdsWith = choices((one) => one.outcome === 'holds' && failsByDefault(one));
  const ifFailed = held ? 'partly-reproduced' : 'not-reproduced';
  const ifVaried = failsWith.length + holdsWith.length > 0 ? 'sensitive' : 'robust';
  return {
    defaultVerdict: failed ? ifFailed : held && !unclear ? 'reproduced' : 'undetermined',
    robustness: own.length < cases.length ? ifVaried : 'not-varied',
    failsWith,
    holdsWith,
  };
}

/** The paper's pointing, and `bilinear-gray`. */
export const SMOOTH_MODELS = ['nearest', 'remedy'] as const;
export type SmoothModel = (typeof SMOOTH_MODELS)[number];

/** The labels of the cases that have this outcome `after`, and had a better one `before`. */
export function worsened(before: readonly Case[], after: readonly Case[], to: Outcome): string[] {
  const wasBetter = (label: string): boolean =>
    before.some((one) => one.label === label && one.outcome !== to && one.outcome !== 'fails');
  return after.filter((one) => one.outcome === to && wasBetter(one.label)).map(({ label }) => label);
}

/** `moot`: no case holds, even in the solver's own pixels. */
const survival = z.enum(['survives', 'fails', 'unclear', 'moot']);
export type Survival = z.infer<typeof survival>;

const smoothCases = z.object({ survival, cases: z.array(caseSchema) });

/** The claim on one smoothed sky. `pixels` are its cases for data from the solver's own pixels, at the same size. */
const smoothSkySchema = z.object({ pixels: z.array(caseSchema), nearest: smoothCases, remedy: smoothCases });
export type SmoothSky = z.infer<typeof smoothSkySchema>;

const claimSchema = z.object({
  id: z.string(),
  section: z.string(),
  /** The claim in a few words. */
  title: z.string(),
  statement: z.string(),
  /** The numbers of the figures that show it. */
  figures: z.array(z.int().min(1)).optional(),
  test: z.string(),
  note: z.string().optional(),
  ...readingSchema.shape,
  /** Over all cases, the run's own and those under other choices alike. */
  verdict: z.enum(VERDICTS),
  /** Why nothing could be measured. */
  missing: z.string().optional(),
  cases: z.array(caseSchema),
  /** For a claim that rests on simulated maps. It has no part in the verdicts. */
  smoothSky: smoothSkySchema.optional(),
});
export type JudgedClaim = z.infer<typeof claimSchema>;

const solveSchema = z.object({
  label: z.string(),
  /** A candidate need not say. */
  iterations: z.number().nullable(),
  residual: z.number(),
  converged: z.boolean(),
  /** Where a solve goes on until its maps settle: its estimated error, over the noise. */
  solverError: z.number().optional(),
});
export type SolveSummary = z.infer<typeof solveSchema>;

const axis = z.object({ label: z.string(), log: z.boolean().optional() });
const point = z.object({ x: z.number(), y: z.number(), low: z.number().optional(), high: z.number().optional() });
const chartSchema = z.object({
  title: z.string(),
  x: axis,
  y: axis,
  series: z.array(
    z.object({
      label: z.string(),
      points: z.array(point),
      style: z.enum(['dashed', 'markers']).optional(),
      color: z.int().min(0).optional(),
    }),
  ),
});
export type FigureChart = z.infer<typeof chartSchema>;

/** Maps that share a color scale. */
const mapRowSchema = z.object({
  unit: z.string(),
  scale: z.enum(['signed', 'positive']),
  /** The share of the pixels that the scale covers. */
  covering: z.number().min(0).max(1),
  maps: z.array(z.object({ title: z.string(), map: packedMapSchema })).min(1),
});
export type MapRow = z.infer<typeof mapRowSchema>;

const figureSchema = z.object({
  id: z.string(),
  title: z.string(),
  /** Why it could not be drawn. */
  missing: z.string().optional(),
  caption: z.string(),
  parameters: z.array(z.tuple([z.string(), z.union([z.string(), z.number()])])),
  solves: z.array(solveSchema),
  charts: z.array(chartSchema),
  mapRows: z.array(mapRowSchema),
});
export type Figure = z.infer<typeof figureSchema>;

const sizes = z.object({ pixels: z.number(), bins: z.number(), samples: z.number(), signalToNoise: z.number() });

const partSchema = z.object({
  name: z.enum(PARTS),
  label: z.string(),
  /** `reused`: saved by an earlier run. `skipped`: left out by `--only`. */
  status: z.enum(['computed', 'reused', 'skipped', 'interrupted', 'failed']),
  seconds: z.number().optional(),
  peakMemoryBytes: z.number().optional(),
  error: z.string().optional(),
});
export type PartStatus = z.infer<typeof partSchema>;

export const reproduceResultSchema = z.object({
  ...headerShape('reproduce'),
  settings: settingsSchema,
  /** The operations that it did itself. The fast engine did the rest. */
  candidate: z.object({ command: z.string(), name: z.string(), operations: z.array(z.string()) }).optional(),
  /** Table I, beside what was run. */
  table: z.array(z.object({ label: z.string(), paper: sizes, here: sizes })),
  claims: z.array(claimSchema),
  figures: z.array(figureSchema),
  /** The solves behind the other choices. */
  sensitivity: z.array(z.object({ choice: z.string(), simulation: z.string(), solves: z.array(solveSchema) })),
  parts: z.array(partSchema),
  /** Parts that failed, and solves that should have converged and did not. */
  problems: z.array(z.string()),
});
export type ReproduceResult = z.infer<typeof reproduceResultSchema>;
