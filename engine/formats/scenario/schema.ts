import { z } from 'zod';
import { DEFAULT_CUTOFF, DEFAULT_ENVELOPE } from '../../instrument/patterns.js';
import { DEFAULT_SPECTRAL_INDEX } from '../../sky/gaussian.js';

const MAX_BINS = 256;

/** Squares and inverse squares of these stay far inside the range of float64. */
const magnitude = z.number().min(1e-50).max(1e50);
const file = z.string().min(1);
const cutoff = z.number().positive().max(1).default(DEFAULT_CUTOFF);
const samples = z.int().min(1).optional();

const band = z
  .strictObject({ min: z.number().positive(), max: z.number().positive(), bins: z.int().min(1).max(MAX_BINS) })
  .superRefine(({ min, max }, context) => {
    if (min > max) context.addIssue({ code: 'custom', message: `min (${min}) is above max (${max}). Swap them.` });
  });

const peak = z.strictObject({ x: z.number(), y: z.number(), weight: z.number().min(-1e50).max(1e50) });

const antenna = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.enum(['interferometer-2d', 'interferometer-1d']),
    envelope: z.number().positive().default(DEFAULT_ENVELOPE),
    cutoff,
  }),
  z.strictObject({ kind: z.literal('great-circle'), cutoff }),
  z.strictObject({ kind: z.literal('peaks'), peaks: z.array(z.array(peak)) }),
]);

const scan = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.enum(['full-sky', 'half-sky']), samples }),
  z.strictObject({
    kind: z.literal('given'),
    file,
    degrees: z.boolean().optional(),
    quaternions: z.enum(['xyzw', 'wxyz']).optional(),
  }),
]);

const noise = z
  .strictObject({
    sigma: z.number().min(0).max(1e50).optional(),
    signalToNoise: magnitude.optional(),
    weights: file.optional(),
  })
  .refine(({ sigma, signalToNoise }) => sigma === undefined || signalToNoise === undefined, {
    message: 'sigma and signalToNoise both set the noise level. Give only one.',
  })
  .refine(({ sigma }) => !sigma || magnitude.safeParse(sigma).success, {
    message: 'sigma is below 1e-50. For data without noise, give 0.',
  });

const sky = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.literal('gaussian'),
    spectralIndex: z.number().min(-10).max(10).default(DEFAULT_SPECTRAL_INDEX),
  }),
  z.strictObject({ kind: z.literal('maps'), files: z.array(file).min(1) }),
]);

const solver = z.strictObject({
  tolerance: z.number().positive().lt(1).default(1e-6),
  maxIterations: z.int().min(1).default(5000),
});

/** docs/scenarios.md describes each key. */
export const scenarioSchema = z.strictObject({
  $schema: z.string().optional(),
  formatVersion: z.literal(1).default(1),
  name: z.string().max(200).optional(),
  nside: z.int().min(1),
  band,
  antenna,
  scan: scan.prefault({ kind: 'full-sky' }),
  noise: noise.prefault({}),
  sky: sky.prefault({ kind: 'gaussian' }),
  solver: solver.prefault({}),
  seed: z.int().min(0).default(1),
});

/** A scenario with its defaults filled in. */
export type Scenario = z.output<typeof scenarioSchema>;

/** A scenario as it is written. */
export type ScenarioInput = z.input<typeof scenarioSchema>;
