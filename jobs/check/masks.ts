// Cells that maps leave out, and whether they may. A cell is one pixel of one bin; inside the check, NaN masks it.
import { sum } from '../../engine/vectors.js';
import type { Coverage } from './depth.js';
import type { MaskSummary } from './result.js';

/** What public map-makers write where they solved nothing: TOAST 0, and QUBIC's software 1. */
const FILL_VALUES = [0, 1];

/** A pixel with this depth or more is well determined, and no map-maker has reason to mask it. */
const WELL_DETERMINED = 0.5;

/** Masked cells may hold this share of the data's weight, and be this share of the well-seen ones. */
const [MAX_MASKED_WEIGHT, MAX_MASKED_CELLS] = [0.5, 0.8];

/** The maps with NaN where `mask` is 0 or NaN. It holds one map for all, one for each bin, or one for each map. */
export function withMask(maps: Float64Array, mask: Float64Array | undefined): Float64Array {
  return mask ? maps.map((value, i) => (mask[i % mask.length] ? value : NaN)) : maps;
}

/** The maps with NaN where I, Q and U all hold one fill value, and the values that were so found in seen cells. */
export function withoutFills(given: Float64Array, hits: Float64Array): { maps: Float64Array; fills: number[] } {
  const maps = given.slice();
  const found = new Set<number>();
  hits.forEach((count, cell) => {
    let filled = FILL_VALUES.includes(given[cell]);
    for (let i = cell; filled && i < given.length; i += hits.length) filled = given[i] === given[cell];
    if (!filled) return;
    for (let i = cell; i < given.length; i += hits.length) maps[i] = NaN;
    if (count > 0) found.add(Math.abs(given[cell]));
  });
  return { maps, fills: [...found] };
}

/** 1 for each value of the signal that is masked though the data touch it. */
export function maskedValues(maps: Float64Array, { hits }: Coverage): Float64Array {
  const masked = new Float64Array(maps.length);
  for (let i = 0; i < maps.length; i++) if (!Number.isFinite(maps[i]) && hits[i % hits.length] > 0) masked[i] = 1;
  return masked;
}

export function summarizeMask(masked: Float64Array, coverage: Coverage): MaskSummary {
  const { hits, weights, depth } = coverage;
  const [wellSeen, kept] = [undefined, masked].map((mask) => sum(judgedCells(coverage, mask).map(Math.sign)));
  const cells = hits.map(() => 0);
  masked.forEach((isMasked, i) => (cells[i % hits.length] ||= isMasked));
  const weightShare = sum(weights.filter((_, i) => cells[i] > 0)) / (sum(weights) || 1);
  const wellDetermined = sum(cells.filter((_, i) => depth[i % depth.length] >= WELL_DETERMINED));
  return {
    cells: sum(cells),
    seenCells: sum(hits.map(Math.sign)),
    weightShare,
    wellDetermined,
    allowed: wellDetermined === 0 && weightShare <= MAX_MASKED_WEIGHT && wellSeen - kept <= MAX_MASKED_CELLS * wellSeen,
  };
}

/** A pixel with less depth is mostly noise, and is left out of the figures for each color. */
const SHALLOW = 0.1;

/** For each bin and pixel, the hits where the pixel is well seen and nothing of it is masked, and elsewhere 0. */
export function judgedCells({ seen, depth }: Coverage, masked?: Float64Array): Float64Array {
  const kept = depth.map((value) => Number(value >= SHALLOW));
  for (let i = 0; masked && i < masked.length; i++) if (masked[i]) kept[i % kept.length] = 0;
  const judged = seen.slice();
  for (let i = 0; i < judged.length; i++) judged[i] *= kept[i % kept.length];
  return judged;
}
