import { deflateSync, inflateSync } from 'node:zlib';
import { InputError } from '../../engine/errors.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { regrade } from '../../engine/sphere/regrade.js';
import { MAX_PACKED_NSIDE, type PackedMap } from './result.js';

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
