// Stored results, brought to today's form as they are loaded. A step adds fields and drops none.
import { z } from 'zod';
import { caseSchema, readingOf } from '../benchmarks/paper/result.js';
import { packedMapSchema } from '../harness/results/result.js';
import type { Archive } from './pages/archived.js';
import { countOf, formatNumber } from './parts/numbers.js';

/** Gives the fields to add to a result that has the shape `old`. */
function step<Old>(old: z.ZodType<Old>, added: (result: Old) => object): (stored: unknown) => unknown {
  return (stored) => {
    const { success, data } = old.safeParse(stored);
    return success ? { ...(stored as object), ...added(data) } : stored;
  };
}

const absent = z.never().optional();

const checkByResidual = z.object({
  command: z.literal('check'),
  error: absent,
  verdict: z.enum(['passed', 'failed', 'undecided']),
  engine: z.string(),
  residual: z.number(),
  tolerance: z.number(),
  missingCells: z.number(),
  unjudgedCells: z.number().optional(),
  diagnosis: z.array(z.object({ message: z.string() })),
  ours: z.object({ iterations: z.number() }),
  difference: z.number(),
  visibleDifference: z.number(),
  nullSpaceOnly: z.boolean(),
  colorErrors: z.array(
    z.object({
      color: z.number(),
      stokes: z.string(),
      rms: z.number(),
      errorRms: z.number(),
      worst: z.object({ pixel: z.number(), theta: z.number(), phi: z.number(), error: z.number() }),
      errorMap: packedMapSchema.optional(),
    }),
  ),
});

const checkWithNearlyNull = z.object({
  command: z.literal('check'),
  error: z.object({ withNearlyNull: z.number() }),
  leads: z.array(z.string()).optional(),
});

/** Oldest first. */
const STEPS = [
  step(checkByResidual, (result) => ({ archive: archivedCheck(result) })),
  step(z.object({ command: z.literal('solve'), solverErrorHistory: absent }), () => ({ solverErrorHistory: [] })),
  step(z.object({ command: z.literal('solve'), noiseLevel: absent }), () => ({ noiseLevel: 1 })),
  step(checkWithNearlyNull, ({ error, leads = [] }) => ({
    leads: [
      ...leads,
      `With nearly null modes, which the maps leave out, they are off by ${formatNumber(error.withNearlyNull, 2)} of their noise.`,
    ],
  })),
  step(z.object({ command: z.literal('demo'), solve: z.looseObject({}) }), ({ solve }) => ({ solve: migrate(solve) })),
  step(
    z.object({
      command: z.literal('reproduce'),
      claims: z.array(z.looseObject({ statement: z.string(), cases: z.array(caseSchema.loose()) })),
    }),
    ({ claims }) => ({ claims: claims.map((one) => ({ title: one.statement, ...readingOf(one.cases), ...one })) }),
  ),
];

/** Whatever no step knows is passed on as it is. */
export function migrate(stored: unknown): unknown {
  return STEPS.reduce((result, next) => next(result), stored);
}

/** Such a check never measured the noise, so today's report could say nothing of it. */
function archivedCheck(result: z.infer<typeof checkByResidual>): Archive {
  const { verdict, residual, tolerance, missingCells, unjudgedCells, colorErrors } = result;
  const outcomes = {
    passed: ['good', 'Passed: the maps solve the normal equations'],
    failed: ['bad', 'Failed: the maps do not solve the normal equations'],
    undecided: ['warn', 'Undecided: the equations that do not involve the masked rim hold'],
  } as const;
  const [tone, opening] = outcomes[verdict];
  const sentences = [
    `${opening} (residual ${formatNumber(residual, 2)}, tolerance ${formatNumber(tolerance)}).`,
    result.nullSpaceOnly && 'They differ from ours in the null space only.',
    missingCells > 0 && `They lack ${countOf(missingCells, 'cell')} that the scan saw.`,
    unjudgedCells && `The equations of ${countOf(unjudgedCells, 'cell')} involve the masked rim, and were not judged.`,
    ...result.diagnosis.map(({ message }) => `Cause: ${message}`),
  ];
  const names = colorErrors.map(({ color, stokes }) => `Color ${color + 1} of ${stokes}`);
  return {
    title: 'Check of maps',
    tone,
    verdict: sentences.filter(Boolean).join(' '),
    facts: [
      ['Difference from our maps, over their norm', result.difference],
      ['The part of it that the data can see', result.visibleDifference],
      ['Engine', result.engine],
      ['Our iterations', result.ours.iterations],
    ],
    maps: colorErrors.flatMap(({ errorMap: map }, i) => (map ? [{ title: `${names[i]}: the error`, map }] : [])),
    header: ['Color', 'Rms of the error', 'Our rms', 'Worst pixel', 'Its error', 'theta (°)', 'phi (°)'],
    rows: colorErrors.map(({ errorRms, rms, worst: { pixel, error, theta, phi } }, i) => [
      ...[names[i], errorRms, rms, String(pixel), error],
      ...[theta, phi].map((radians) => (radians * 180) / Math.PI),
    ]),
  };
}
