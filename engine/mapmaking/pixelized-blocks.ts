// The blocks of `M^-1` for an isotropic scan, once the sky is cut into pixels. Pixels keep the share `W_l^2` of a
// mode, which the beam sees through `C_l`, and scatter the rest into finer scales. docs/forecast.md derives the model.
import { pixelArea, pixelCount } from '../sphere/healpix.js';
import { sum } from '../vectors.js';
import { binMatrix, type BinMatrix } from './colors.js';

/** The last l at which a map still has modes of its own: up to it there are about as many as pixels. */
export function lastDegree(nside: number): number {
  return Math.round(Math.sqrt(pixelCount(nside))) - 1;
}

/** `W_l^2 = exp(-l (l + 1) A_pix / width)`: the share of a mode's power that pixels keep. Square ones have width 12. */
export function pixelWindow(nside: number, l: number, width = 12): number {
  return Math.exp((-l * (l + 1) * pixelArea(nside)) / width);
}

/** `A_pix W_l^2 C_l + (1 - W_l^2) S` for each l, with `S` the block of the scales finer than a pixel. */
export function pixelizedBlocks(
  nside: number,
  blocks: readonly BinMatrix[],
  S: BinMatrix,
  width?: number,
): BinMatrix[] {
  return blocks.map((block, l) => {
    const kept = pixelWindow(nside, l, width);
    return binMatrix(S.length, (f, g) => pixelArea(nside) * kept * block[f][g] + (1 - kept) * S[f][g]);
  });
}

/** The mean of one value for each degree from `first` on, each counted for its `2l + 1` modes. */
export function meanOverModes(values: readonly number[], first = 0): number {
  return sum(values.map((value, i) => (2 * (first + i) + 1) * value)) / ((first + values.length) ** 2 - first ** 2);
}

/** The same for blocks. */
export function meanBlock(blocks: readonly BinMatrix[], first = 0): BinMatrix {
  const entries = (f: number, g: number): number[] => blocks.map((block) => block[f][g]);
  return binMatrix(blocks[0].length, (f, g) => meanOverModes(entries(f, g), first));
}
