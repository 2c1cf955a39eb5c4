// The noise that each color has when all are solved for. Eq. 2.11 gives that of one color with the others known, which
// is smaller. docs/forecast.md derives the model, and says how well it holds.
import { Matrix } from 'ml-matrix';
import { sum } from '../vectors.js';
import { binMatrix, colorBasis, type BinMatrix } from './colors.js';
import { meanBlock, meanOverModes, pixelizedBlocks, pixelWindow } from './pixelized-blocks.js';

export interface IsotropicNoise {
  /** For each l, the covariance between bins of one mode of unit norm over the pixels. */
  readonly degrees: BinMatrix[];
  /** The covariance between bins in one pixel: the mean over all modes. */
  readonly pixel: BinMatrix;
}

/**
 * `blocks` are `C_l` up to `lastDegree(nside)`, and `pixelBlock` is the mean `Nf x Nf` pixel block of `M^-1`.
 * `crowding` is unknowns over samples, below 1.
 */
export function isotropicNoise(
  nside: number,
  blocks: readonly BinMatrix[],
  pixelBlock: BinMatrix,
  crowding: number,
): IsotropicNoise {
  const bins = pixelBlock.length;
  const kept = meanBlock(
    pixelizedBlocks(
      nside,
      blocks,
      binMatrix(bins, () => 0),
    ),
  );
  const lost = meanOverModes(blocks.map((_, l) => 1 - pixelWindow(nside, l)));
  // What the scales finer than a pixel give is fixed by the trace: the mean of all modes' blocks is the pixel block.
  const scattered = positivePart(binMatrix(bins, (f, g) => (pixelBlock[f][g] - kept[f][g]) / lost));
  // The inverse of a matrix sampled with so few rows exceeds that of its mean by this (Marchenko and Pastur).
  const degrees = pixelizedBlocks(nside, blocks, scattered).map((precision) =>
    invertSeen(precision).map((row) => row.map((entry) => entry / (1 - crowding))),
  );
  return { degrees, pixel: meanBlock(degrees) };
}

/** `B matrix B^T`: a covariance between bins, as one between the rows of `B`. */
export function inBasis(basis: BinMatrix, matrix: BinMatrix): BinMatrix {
  const rows = new Matrix(basis);
  return rows.mmul(new Matrix(matrix)).mmul(rows.transpose()).to2DArray();
}

/** Eigenvalues below this share of the largest are null: no solve in float64 recovers them. */
const NULL = 1e-12;

/** The pseudo-inverse of a symmetric matrix with no negative eigenvalue. */
export function invertSeen(matrix: BinMatrix): BinMatrix {
  return mapEigenvalues(matrix, (value, largest) => (value > NULL * largest ? 1 / value : 0));
}

function positivePart(matrix: BinMatrix): BinMatrix {
  return mapEigenvalues(matrix, (value) => Math.max(0, value));
}

function mapEigenvalues(matrix: BinMatrix, change: (value: number, largest: number) => number): BinMatrix {
  const { eigenvalues, colors } = colorBasis(matrix);
  const changed = eigenvalues.map((value) => change(value, eigenvalues[0]));
  return binMatrix(matrix.length, (f, g) => sum(colors.map((v, i) => changed[i] * v[f] * v[g])));
}
