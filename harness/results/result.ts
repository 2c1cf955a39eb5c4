// What every result.json shares.
import { z } from 'zod';
import { STOP_REASONS } from '../../engine/constants.js';
import type { Solution } from '../../engine/mapmaking/conjugate-gradients.js';

/** The fields that open the result of `command`. */
export function headerShape<Command extends string>(
  command: Command,
): { formatVersion: z.ZodLiteral<1>; command: z.ZodLiteral<Command>; createdAt: z.ZodString } {
  return { formatVersion: z.literal(1), command: z.literal(command), createdAt: z.string() };
}

export function header<Command extends string>(
  command: Command,
): { formatVersion: 1; command: Command; createdAt: string } {
  return { formatVersion: 1, command, createdAt: new Date().toISOString() };
}

/** A file that a job read, by its absolute path. A pipe has no size or time. */
export const inputFileSchema = z.object({
  path: z.string(),
  bytes: z.number().optional(),
  modifiedAt: z.string().optional(),
});
export type InputFile = z.infer<typeof inputFileSchema>;

/** How a solve went. */
export const convergenceSchema = z.object({
  iterations: z.number(),
  residual: z.number(),
  stopReason: z.enum(STOP_REASONS),
  operatorCalls: z.number(),
  residualHistory: z.array(z.number()),
});
export type Convergence = z.infer<typeof convergenceSchema>;

export function convergenceOf({ iterations, residual, stopReason, operatorCalls, history }: Solution): Convergence {
  return { iterations, residual, stopReason, operatorCalls, residualHistory: [...history] };
}

/** Maps have settled once their error is proved to be under this share of their noise. That adds 0.5 % to it. */
export const SETTLED_ERROR = 0.1;
/** Later colors are so weak that solvers seldom settle them. They count for this share: as much as their noise, by default. */
export const [COLORS_JUDGED, WEAK_SHARE] = [3, 0.3];
/** Among a million Gaussian errors the largest is five times their rms. One pixel may be off by twice that. */
export const ONE_PIXEL = 10;

/** A report cannot show finer pixels than these. */
export const MAX_PACKED_NSIDE = 256;

/** A map for a report to draw: RING, little-endian float32 with NaN where unseen, zlib-compressed, in base64. */
export const packedMapSchema = z.object({ nside: z.int().min(1).max(MAX_PACKED_NSIDE), data: z.string() });
export type PackedMap = z.infer<typeof packedMapSchema>;
