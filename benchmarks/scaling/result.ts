// What `bench` writes to result.json.
import { z } from 'zod';
import { STOP_REASONS } from '../../engine/constants.js';
import { headerShape } from '../../harness/results/result.js';
import { compareResultSchema } from '../../properties/comparison/result.js';
import { AXES } from '../constants.js';

export const PHASES = ['setup', 'operator', 'solve'] as const;
export type Phase = (typeof PHASES)[number];

export const TIMINGS = [...PHASES, 'shortSolve'] as const;
export type TimingName = (typeof TIMINGS)[number];

export type Axis = (typeof AXES)[number];

export const sizeSchema = z.object({
  nside: z.int(),
  bins: z.int(),
  samples: z.int(),
  /** In each bin. */
  peaks: z.int(),
  threads: z.int(),
  rightSides: z.int(),
  /** Default 1. */
  detectors: z.int().optional(),
  /** Its name. Absent for a standard problem. */
  scenario: z.string().optional(),
  /** What else was done to fit the problem to a candidate, in words. */
  changes: z.array(z.string()).optional(),
});
export type Size = z.infer<typeof sizeSchema>;

const machineSchema = z.object({
  /** A hash of the other fields. */
  id: z.string(),
  cpu: z.string(),
  cores: z.number(),
  memoryGiB: z.number(),
  platform: z.string(),
  node: z.string(),
});
export type Machine = z.infer<typeof machineSchema>;

const timingSchema = z.object({
  /** The median, with its 95 % interval or, of under six samples, their range. It may leave out the wait for a core. */
  seconds: z.number(),
  low: z.number(),
  high: z.number(),
  samples: z.int(),
  /** The time in units of the calibration workload that ran between the samples. */
  ratio: z.number().positive(),
  /** For a candidate that reports its own time: what the protocol took on top of `seconds`. */
  protocolSeconds: z.number().optional(),
  /** Where two took turns: the median of its time over that of the first, each without its wait for a core. */
  overFirst: z.number().optional(),
});
export type Timing = z.infer<typeof timingSchema>;

/** Of several right sides, the worst. */
const solutionSchema = z.object({
  tolerance: z.number(),
  /** Computed here from the maps, with our own operator. */
  residual: z.number(),
  /**
   * For a standard problem, the distance from the sky that made the data, outside the null space, over that sky's norm.
   * For a scenario, the error over the noise, unless the residual decides.
   */
  error: z.number().optional(),
  /** How many cells are masked, if they may not be. */
  wronglyMasked: z.number().optional(),
  iterations: z.number().optional(),
  operatorCalls: z.number().optional(),
  /** `converged`: the maps are right. `stopped-short`: they are not, and no other reason is known. */
  stopReason: z.enum([...STOP_REASONS, 'stopped-short']),
});
export type CheckedSolution = z.infer<typeof solutionSchema>;

const rungSchema = solutionSchema.extend({ seconds: z.number() });
export type Rung = z.infer<typeof rungSchema>;

const measurementSchema = z.object({
  /** A hash of the problem and the method. Only measurements with the same one can be compared. */
  definition: z.string(),
  machine: machineSchema,
  /** The load average over the last minute. */
  load: z.number(),
  /** The whole cell, checks included. */
  seconds: z.number(),
  setup: timingSchema.optional(),
  operator: timingSchema.optional(),
  /** From the observation and the data to the maps, set-up included. */
  solve: timingSchema.optional(),
  /** Of the base problem: a solve cut off early. It is short enough for the calibration to keep pace with. */
  shortSolve: timingSchema.optional(),
  /** The relative distance of `A^T A s` from the reference's. */
  operatorError: z.number().optional(),
  solution: solutionSchema.optional(),
  /** Whether every repeat of the solve took the same number of iterations. */
  repeatable: z.boolean(),
  /** The process's largest resident size, up to the end of the first solve. */
  peakMemoryBytes: z.number().optional(),
  /** Over the processes. */
  peakMemoryRange: z.object({ low: z.number(), high: z.number() }).optional(),
  /** The same problem solved to other stops. */
  ladder: z.array(rungSchema).optional(),
});
export type Measurement = z.infer<typeof measurementSchema>;

const cellSchema = z.object({
  /** `reference`, `fast`, or a candidate's command. */
  implementation: z.string(),
  size: sizeSchema,
  /** The base problem, in each of its forms, is measured longest, in several processes. */
  base: z.boolean(),
  /** Only a `measured` cell's times count. `skipped`: past the budget or the memory, or interrupted. */
  status: z.enum(['measured', 'inaccurate', 'failed', 'timeout', 'skipped']),
  message: z.string().optional(),
  measurement: measurementSchema.optional(),
});
export type Cell = z.infer<typeof cellSchema>;

const fitSchema = z.object({
  implementation: z.string(),
  quantity: z.enum([...PHASES, 'iterations']),
  exponent: z.number(),
  /** Needs three points. */
  standardError: z.number().optional(),
});
export type Fit = z.infer<typeof fitSchema>;

const sweepSchema = z.object({
  axis: z.enum(AXES),
  /** The value on the axis, and the indices of its cells. */
  points: z.array(z.object({ value: z.number(), cells: z.array(z.int().min(0)) })),
  /** The exponents that counting operations gives. */
  expected: z.object({ setup: z.number(), operator: z.number() }),
  fits: z.array(fitSchema),
});
export type Sweep = z.infer<typeof sweepSchema>;

/** The candidate's time over the base's: the median of the rounds, with its interval. */
const timeChangeSchema = z.object({
  phase: z.enum(PHASES),
  ratio: z.number(),
  low: z.number(),
  high: z.number(),
  /** `unclear`: the interval holds the limit. */
  verdict: z.enum(['slower', 'held', 'unclear']),
});
export type TimeChange = z.infer<typeof timeChangeSchema>;

/** Of `--base`. The first cell is the base's, and the second the candidate's. */
const branchSchema = z.object({
  /** The largest ratio of times that passes. */
  limit: z.number(),
  rounds: z.int(),
  times: z.array(timeChangeSchema),
  /** Of accuracy. */
  losses: z.array(z.object({ message: z.string(), cause: z.string().optional() })),
});
export type Branch = z.infer<typeof branchSchema>;

export const benchResultSchema = z
  .object({
    ...headerShape('bench'),
    /** `passed` takes a measured cell for each implementation, none inaccurate or failed, no interruption, and no regression from a base. */
    verdict: z.enum(['passed', 'failed']),
    interrupted: z.boolean(),
    profile: z.string(),
    /** Maps are right if they meet this residual, or else that error over their noise. */
    tolerance: z.number().optional(),
    maxError: z.number().optional(),
    budgetSeconds: z.number().optional(),
    cellTimeoutSeconds: z.number(),
    seconds: z.number(),
    implementations: z.array(z.object({ id: z.string(), name: z.string() })),
    cells: z.array(cellSchema),
    sweeps: z.array(sweepSchema),
    branch: branchSchema.optional(),
  })
  .refine(
    ({ cells, sweeps }) =>
      sweeps.every(({ points }) => points.every((point) => point.cells.every((index) => index < cells.length))),
    { path: ['sweeps'], error: 'must point to cells that are there' },
  );
export type BenchResult = z.infer<typeof benchResultSchema>;

/** What `compare` writes, which with `--bench` has times too. */
export const timedComparisonSchema = compareResultSchema.extend({ bench: benchResultSchema.optional() });
export type TimedComparison = z.infer<typeof timedComparisonSchema>;
