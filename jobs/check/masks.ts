// Cells that maps leave out, and whether they may. A cell is one pixel of one bin; inside the check, NaN masks it.
import { dot, median, picked, sum } from '../../engine/vectors.js';
import { judgedPixels, type Coverage } from '../error/depth.js';
import { maskedValues } from '../error/measure.js';
import type { Problem } from '../error/problem.js';
import type { MaskSummary } from './result.js';

/** What public map-makers write where they solved nothing: TOAST 0, and QUBIC's software 1. */
const FILL_VALUES = [0, 1];

/** No map-maker has reason to mask a pixel with this share of the median depth of those that it kept. */
const WELL_DETERMINED = 0.5;

/** Masked cells may hold this share of the data's weight, and this share of the well-seen pixels: a cut in coverage takes less. */
const [MAX_MASKED_WEIGHT, MAX_MASKED_PIXELS] = [0.5, 0.8];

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

export interface Masking {
  /** 1 for each value that is masked though the data touch it. */
  readonly masked: Float64Array;
  readonly mask: MaskSummary;
}

export function maskingOf(maps: Float64Array, { coverage }: Pick<Problem, 'coverage'>): Masking {
  const masked = maskedValues(maps, { coverage });
  return { masked, mask: summarizeMask(masked, coverage) };
}

function summarizeMask(masked: Float64Array, coverage: Coverage): MaskSummary {
  const { hits, squares, depth } = coverage;
  const [wellSeen, kept] = [judgedPixels(coverage), judgedPixels(coverage, masked)];
  const cells = hits.map(() => 0);
  masked.forEach((isMasked, i) => (cells[i % hits.length] ||= isMasked));
  const weightShare = dot(squares, cells) / (sum(squares) || 1);
  const least = WELL_DETERMINED * median(picked(depth, kept)) || Number.MIN_VALUE;
  const wellDetermined = sum(cells.filter((_, i) => depth[i % depth.length] >= least));
  return {
    cells: sum(cells),
    seenCells: sum(hits.map(Math.sign)),
    weightShare,
    wellDetermined,
    allowed:
      wellDetermined === 0 &&
      weightShare <= MAX_MASKED_WEIGHT &&
      wellSeen.length - kept.length <= MAX_MASKED_PIXELS * wellSeen.length,
  };
}
