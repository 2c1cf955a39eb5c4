import { z } from 'zod';
import { headerShape } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';

export const colorBasisShape = {
  /** Where each bin lies, in the unit of the scenario's band. */
  binCenters: z.array(z.number()),
  eigenvalues: z.array(z.number()),
  colors: z.array(z.array(z.number())),
};

export const separationSchema = z.object({
  /** `inColors` is what one unit of the component's map adds to each color map. */
  components: z.array(
    z.object({
      name: z.string(),
      referenceGHz: z.number().optional(),
      spectrum: z.array(z.number()),
      inColors: z.array(z.number()),
    }),
  ),
  /** Fits to the first few colors: each component's noise per pixel, fitted alone and with the others. */
  fits: z.array(
    z.object({
      colors: z.number(),
      aloneRms: z.array(z.number()),
      jointRms: z.array(z.number()),
      /** What a smooth sky leaves in the joint fit. */
      leakRms: z.array(z.number()).optional(),
    }),
  ),
});
export type Separation = z.infer<typeof separationSchema>;

/** One combination of bins, of unit norm. Noise is per pixel, and null where the data cannot give it. */
const channelSchema = z.object({
  /** With all else known (eq. 2.11). */
  conditionalRms: z.number().nullable(),
  /** With all else solved for. */
  rms: z.number().nullable(),
  /** The same, measured on simulations of the actual scan. */
  simulatedRms: z.number().optional(),
  /** The error that a smooth sky leaves without any noise, in the means over each pixel. */
  leakRms: z.number().optional(),
  /** The same, measured on the actual scan, for a sky with `sky.nside`. */
  simulatedLeakRms: z.number().optional(),
  signalRms: z.number(),
  /** `N_l`, from l = 1. */
  noisePower: z.array(z.number()),
});
export type Channel = z.infer<typeof channelSchema>;

/** The signal over the noise and the leak together. */
export function signalOverError({ rms, leakRms = 0, signalRms }: Channel): number | null {
  return rms && signalRms / Math.hypot(rms, leakRms);
}

/** The places of the channels that reach a ratio of signal to error. */
export function usableOf(channels: readonly Channel[], ratio: number): number[] {
  return channels.flatMap((channel, i) => ((signalOverError(channel) ?? 0) >= ratio ? [i] : []));
}

export const forecastSchema = z.object({
  /** The share of the sky that boresights cover, and the unknowns there over the data. */
  skyShare: z.number(),
  crowding: z.number(),
  signalToNoise: z.number(),
  colors: z.array(channelSchema),
  /** How many colors reach `signalToNoise` in a pixel, with the leak counted as noise. They need not be the first. */
  usableColors: z.number(),
  /** Equal sub-bands, solved for in place of the bins. */
  subBands: z.array(channelSchema.extend({ firstBin: z.number(), lastBin: z.number() })),
  usableSubBands: z.number(),
  /** The maps of the scenario's `solveFor`, in their own units. */
  solvedFor: z.array(channelSchema.extend({ name: z.string() })).optional(),
  /** The actual scan's own colors (eq. 2.13), and how the isotropic ones serve it. */
  scanColors: z.array(
    z.object({ eigenvalue: z.number(), color: z.array(z.number()), overlap: z.number(), meritShare: z.number() }),
  ),
  separation: separationSchema.optional(),
});
export type Forecast = z.infer<typeof forecastSchema>;

export const colorsResultSchema = z.object({
  ...headerShape('colors'),
  scenario: scenarioSchema,
  ...colorBasisShape,
  samples: z.number(),
  sigma: z.number(),
  lmax: z.number(),
  forecast: forecastSchema,
  /** The noise simulations behind `simulatedRms`. */
  simulations: z.object({ count: z.number(), converged: z.boolean() }).optional(),
});
export type ColorsResult = z.infer<typeof colorsResultSchema>;
