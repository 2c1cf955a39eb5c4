import { z } from 'zod';
import type { BinMatrix } from '../engine/mapmaking/colors.js';
import { rootMeanSquare, subtract } from '../engine/vectors.js';
import { packedMapSchema, packMap } from '../harness/results/result.js';
import { seenColorMaps } from './coverage.js';

export const STOKES = ['I', 'Q', 'U'] as const;

const shownMap = z.object({ ...packedMapSchema.shape, rms: z.number() });

/** The maps that the paper shows for one color. All but the estimate need the true sky. */
export const colorPanelSchema = z.object({
  /** Counted from 0. */
  color: z.number(),
  stokes: z.enum(STOKES),
  estimated: shownMap,
  pure: shownMap.optional(),
  filtered: shownMap.optional(),
  estimatedMinusPure: shownMap.optional(),
  estimatedMinusFiltered: shownMap.optional(),
});
export type ColorPanel = z.infer<typeof colorPanelSchema>;

const COLORS_SHOWN = 3;

export function colorPanels(
  nside: number,
  colors: BinMatrix,
  hits: Float64Array,
  estimated: Float64Array,
  known?: { readonly pure: Float64Array; readonly filtered: Float64Array },
): ColorPanel[] {
  const shown = (signal: Float64Array): z.infer<typeof shownMap>[][] =>
    seenColorMaps(colors.slice(0, COLORS_SHOWN), signal, hits).map((maps) =>
      maps.map((map) => ({ ...packMap(nside, map), rms: rootMeanSquare(map.filter(Number.isFinite)) })),
    );
  const others = known && {
    pure: shown(known.pure),
    filtered: shown(known.filtered),
    estimatedMinusPure: shown(subtract(estimated, known.pure)),
    estimatedMinusFiltered: shown(subtract(estimated, known.filtered)),
  };
  return shown(estimated).flatMap((maps, s) =>
    maps.map((map, color) => ({
      color,
      stokes: STOKES[s],
      estimated: map,
      ...Object.fromEntries(Object.entries(others ?? {}).map(([name, all]) => [name, all[s][color]])),
    })),
  );
}
