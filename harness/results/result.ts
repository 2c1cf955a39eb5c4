// What every result.json shares.
import { deflateSync, inflateSync } from 'node:zlib';
import { z } from 'zod';
import { InputError } from '../../engine/errors.js';
import { STOP_REASONS, type Solution } from '../../engine/mapmaking/conjugate-gradients.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { regrade } from '../../engine/sphere/regrade.js';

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

/** A report cannot show finer pixels than these. */
const MAX_PACKED_NSIDE = 256;

/** A map for a report to draw: RING, little-endian float32 with NaN where unseen, zlib-compressed, in base64. */
export const packedMapSchema = z.object({ nside: z.int().min(1).max(MAX_PACKED_NSIDE), data: z.string() });
export type PackedMap = z.infer<typeof packedMapSchema>;

export function packMap(nside: number, map: Float64Array): PackedMap {
  if (nside > MAX_PACKED_NSIDE) return packMap(MAX_PACKED_NSIDE, regrade(map, nside, MAX_PACKED_NSIDE));
  return { nside, data: deflateSync(Float32Array.from(map)).toString('base64') };
}

export function unpackMap({ nside, data }: PackedMap): Float32Array {
  const length = 4 * pixelCount(nside);
  try {
    const bytes = inflateSync(Buffer.from(data, 'base64'), { maxOutputLength: length });
    return new Float32Array(Uint8Array.from(bytes).buffer, 0, pixelCount(nside));
  } catch {
    throw new InputError(
      `A map in the result is damaged: it does not unpack to the ${length} bytes of nside ${nside}.`,
    );
  }
}
