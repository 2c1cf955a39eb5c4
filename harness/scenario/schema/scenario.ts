import { z } from 'zod';
import { INTERPOLATIONS } from '../../../engine/constants.js';
import { antenna, band, detectorGrid, detectors, noise, observation, polarization, scan } from './instrument.js';
import { baselines, externalMaps, solveFor } from './model.js';
import { sky } from './sky.js';
import { frame, magnitude } from './values.js';

const solver = z.strictObject({
  tolerance: z.number().positive().lt(1).default(1e-6),
  maxIterations: z.int().min(1).default(5000),
  priorRms: magnitude.optional(),
  noiseDraws: z.int().min(1).max(100).optional(),
});

/** docs/scenarios.md describes each key. */
export const scenarioSchema = z.strictObject({
  $schema: z.string().optional(),
  formatVersion: z.literal(1).default(1),
  name: z.string().max(255).optional(),
  nside: z.int().min(1),
  frame: frame.optional(),
  band,
  antenna,
  detectors: detectors.optional(),
  polarization: polarization.optional(),
  scan: scan.prefault({ kind: 'full-sky' }),
  noise: noise.prefault({}),
  observation: observation.optional(),
  sky: sky.prefault({ kind: 'gaussian' }),
  baselines: baselines.optional(),
  interpolation: z.enum(INTERPOLATIONS).optional(),
  solveFor: solveFor.optional(),
  externalMaps: externalMaps.optional(),
  solver: solver.prefault({}),
  seed: z.int().min(0).default(1),
});

/** A file may also give its detectors as a grid, which is spelled out as it is read. */
export const writtenScenarioSchema = scenarioSchema.extend({
  detectors: z.union([detectors, detectorGrid]).optional(),
});

/** A scenario with its defaults filled in. */
export type Scenario = z.output<typeof scenarioSchema>;

/** A scenario as it is written. */
export type ScenarioInput = z.input<typeof writtenScenarioSchema>;
