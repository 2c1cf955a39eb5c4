// The parts of a scenario that say what maps are made, and how.
import { z } from 'zod';
import { dustLaw, synchrotronLaw } from './sky.js';
import { file, magnitude, oneOf } from './values.js';

/** Past this, a fit to a run with gaps swings too far to mean anything. */
const MAX_ORDER = 10;
export const MAX_EXTERNAL_MAPS = 32;

export const baselines = z
  .strictObject({
    samples: z.int().min(1).optional(),
    seconds: magnitude.optional(),
    sampleRateHz: magnitude.optional(),
    cut: z.enum(['fixed', 'even']).optional(),
    heldShare: z.number().min(0).lt(1).optional(),
    order: z.int().min(0).max(MAX_ORDER).optional(),
    whiteWeights: z.boolean().optional(),
    simulatedRms: z.number().min(0).max(1e50).optional(),
  })
  .check(oneOf(['samples', 'seconds'], true));

const component = z.union([
  z.enum(['cmb', 'dust', 'synchrotron']),
  z.strictObject({ name: z.literal('dust'), ...dustLaw }),
  z.strictObject({ name: z.literal('synchrotron'), ...synchrotronLaw }),
]);

const gain = z.number().min(-1e50).max(1e50);

export const solveFor = z
  .strictObject({
    components: z.array(component).min(1).max(3).optional(),
    subBands: z.int().min(1).optional(),
    colors: z.int().min(1).optional(),
    mixing: z.array(z.array(gain).min(1)).min(1).optional(),
  })
  .check(oneOf(['components', 'subBands', 'colors', 'mixing'], true));

export const externalMaps = z
  .array(
    z
      .strictObject({
        file: file.optional(),
        frequencyGHz: z.number().min(0.01).max(3000).optional(),
        response: z.array(gain).min(1).optional(),
        sigma: z.union([magnitude, z.tuple([magnitude, magnitude, magnitude]), file]),
      })
      .check(oneOf(['frequencyGHz', 'response'], true))
      .refine((map) => map.file ?? map.frequencyGHz, {
        error: 'a map with no file is simulated, and needs frequencyGHz.',
      }),
  )
  .max(MAX_EXTERNAL_MAPS);
