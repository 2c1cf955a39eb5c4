import { STOKES } from '../../engine/constants.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { rootMeanSquare, subtract } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { seenColorMaps } from '../coverage.js';
import type { ColorPanel } from './result.js';

const COLORS_SHOWN = 3;

/** The rms of each panel's map, over some signals. */
export function panelRms(colors: BinMatrix, hits: Float64Array, signals: readonly Float64Array[]): number[] {
  const each = signals.map((maps) =>
    seenColorMaps(colors.slice(0, COLORS_SHOWN), maps, hits)
      .flat()
      .map((map) => rootMeanSquare(map.filter(Number.isFinite))),
  );
  return each[0].map((_, i) => rootMeanSquare(each.map((levels) => levels[i])));
}

export function colorPanels(
  nside: number,
  colors: BinMatrix,
  hits: Float64Array,
  estimated: Float64Array,
  known?: { readonly pure: Float64Array; readonly filtered: Float64Array },
): ColorPanel[] {
  const shown = (signal: Float64Array): ColorPanel['estimated'][][] =>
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
