// Who computes: the candidate where it can, and otherwise our own engine.
import { reference } from '../../../engine/engine-implementation.js';
import type { Implementation, Operations } from '../../../engine/implementation.js';
import { wavelengths, type Band } from '../../../engine/instrument/band.js';
import type { Beam } from '../../../engine/instrument/beam.js';
import type { Pattern } from '../../../engine/instrument/patterns.js';
import { colorBasis } from '../../../engine/mapmaking/colors.js';
import { traceBlocks } from '../../../engine/mapmaking/harmonic-blocks.js';
import { inTurn } from '../../in-turn.js';

/** The operations that need no solve. */
type LightOperations = Pick<
  Operations,
  'patternPeaks' | 'harmonicBlocks' | 'colors' | 'colorMaps' | 'forward' | 'adjoint'
>;

export interface Tools extends LightOperations {
  readonly candidate?: Implementation;
  /** Of the fast engine. */
  readonly threads: number;
  readonly onIteration?: (iteration: number, residual: number) => void;
}

export function toolsOf(given: Omit<Tools, keyof LightOperations>): Tools {
  const { candidate } = given;
  const harmonicBlocks = candidate?.harmonicBlocks ?? reference.harmonicBlocks;
  return {
    ...given,
    patternPeaks: candidate?.patternPeaks ?? reference.patternPeaks,
    harmonicBlocks,
    colors: candidate?.colors ?? (async (experiment) => colorBasis(traceBlocks(await harmonicBlocks(experiment)))),
    colorMaps: candidate?.colorMaps ?? reference.colorMaps,
    forward: candidate?.forward ?? reference.forward,
    adjoint: candidate?.adjoint ?? reference.adjoint,
  };
}

export function beamOf(tools: Tools, pattern: Pattern, band: Band, nside: number): Promise<Beam> {
  return inTurn(wavelengths(band), (wavelength) => tools.patternPeaks({ pattern, wavelength, nside }));
}

/** `inTurn`, for the values of a record. */
export async function eachOf<Key extends string, T, R>(
  record: Record<Key, T>,
  work: (item: T, key: Key) => R | Promise<R>,
): Promise<Record<Key, R>> {
  const entries = await inTurn(Object.keys(record) as Key[], async (key) => [key, await work(record[key], key)]);
  return Object.fromEntries(entries) as Record<Key, R>;
}
