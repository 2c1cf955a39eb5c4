// The errors of the maps of an isotropic scan, one wave of the sky at a time. A wave reaches the data as it is, but the
// maps hold it only as pixels, which add its aliases: shorter waves, that the beam sees differently. Those lift the
// paper's null modes, and let a smooth sky leak into the colors. docs/method.md says how well this model holds.
import { Matrix, pseudoInverse } from 'ml-matrix';
import { pixelArea } from '../sphere/healpix.js';
import { range, sum } from '../vectors.js';
import { binMatrix, colorBasis, type BinMatrix } from './colors.js';
import { meanOfInterpolation, squareWindow, type FineScales, type Wave } from './fine-scales.js';

export interface IsotropicScan {
  readonly nside: number;
  /** `C_l`, from l = 0. `fine` takes over where they end. */
  readonly blocks: readonly BinMatrix[];
  readonly fine: FineScales;
  /** The number of data. */
  readonly rows: number;
}

export interface SolvedMaps {
  /** A row for each bin, and a column for each map. */
  readonly mixing: BinMatrix;
  /** Takes the maps to their part that is interpolated. The rest is read from the nearest pixel. */
  readonly interpolated?: BinMatrix;
  /** What outside maps add to the precision of a pixel. */
  readonly outside?: BinMatrix;
  /** Unknowns over data, below 1. */
  readonly crowding: number;
}

/** A sky as a few fields, each with its brightness in each bin. */
export interface SkyPower {
  readonly spectra: BinMatrix;
  /** For each l, the fields' power and cross power. */
  readonly power: readonly BinMatrix[];
}

/** Covariances between the maps, as means over their pixels. */
export interface IsotropicErrors {
  /** Of the noise in one pixel, with all the maps solved for. Eq. 2.11 gives less: that with the others known. */
  readonly noise: BinMatrix;
  /** Of the noise in one mode of unit norm over the pixels, for each l from 1 to `3 nside - 1`. */
  readonly degrees: BinMatrix[];
  /** In one pixel, of the maps of the sky without noise, less that sky. */
  readonly leak: BinMatrix;
}

/** A sky's waves come from the grid's own range of wave numbers, and from the eight ranges around it. */
const SHIFTS = [-1, 0, 1].flatMap((i) => [-1, 0, 1].map((j): Wave => [2 * Math.PI * i, 2 * Math.PI * j]));

export function isotropicErrors(scan: IsotropicScan, solved: SolvedMaps, sky: SkyPower): IsotropicErrors {
  const { nside, blocks, fine, rows } = scan;
  const [area, mixing, spectra] = [pixelArea(nside), new Matrix(solved.mixing), new Matrix(sky.spectra).transpose()];
  const zeros = (): Matrix => Matrix.zeros(mixing.columns, mixing.columns);
  const interpolated = solved.interpolated ? new Matrix(solved.interpolated) : zeros();
  const smooth = mixing.mmul(interpolated);
  const stepped = Matrix.sub(mixing, smooth);
  const [outside, truth] = [solved.outside ? new Matrix(solved.outside) : zeros(), pseudoInverse(mixing).mmul(spectra)];
  const degreeOf = (wave: Wave): number => Math.round(Math.sqrt(Math.hypot(...wave) ** 2 / area + 0.25) - 0.5);
  const shortBlocks: (Matrix | undefined)[] = [];
  const blockOf = (l: number): Matrix =>
    l < blocks.length
      ? new Matrix(blocks[l]).mul(area)
      : (shortBlocks[l] ??= new Matrix(fine.block(waveNumber(nside, l))));

  const [noise, ofData, leak, waves] = [zeros(), zeros(), zeros(), gridWaves(nside)];
  let misfit = 0;
  const covariances = waves.map(({ wave, l, share }) => {
    const term = (left: Matrix, power: 2 | 3 | 4, right: Matrix): Matrix => {
      const block = Matrix.mul(blockOf(l), squareWindow(wave) ** power).add(new Matrix(fine.ofAliases(wave, power)));
      return left.transpose().mmul(block).mmul(right);
    };
    const precision = term(stepped, 2, stepped);
    if (solved.interpolated) {
      const mixed = term(stepped, 3, smooth);
      precision
        .add(mixed)
        .add(mixed.transpose())
        .add(term(smooth, 4, smooth));
    }
    // Interpolated maps are values at the pixels' centers. Outside maps, and the truth, are means over the pixels.
    const toMeans = Matrix.eye(mixing.columns).add(Matrix.mul(interpolated, meanOfInterpolation(wave) - 1));
    const pull = toMeans.transpose().mmul(outside);
    const inverse = new Matrix(invertSeen(pull.mmul(toMeans).add(precision).to2DArray()));
    const ofMeans = toMeans.mmul(inverse);
    const covariance = ofMeans.mmul(toMeans.transpose());
    noise.add(Matrix.mul(covariance, share));
    ofData.add(ofMeans.mmul(precision).mmul(ofMeans.transpose()).mul(share));
    for (const shift of SHIFTS) {
      const source: Wave = [wave[0] + shift[0], wave[1] + shift[1]];
      const [degree, window] = [degreeOf(source), squareWindow(source)];
      // A uniform sky has no detail to leak, and its colors are null.
      if (l === 0 || degree >= sky.power.length) continue;
      const power = new Matrix(sky.power[degree]).mul(share / area);
      const [data, means] = [blockOf(degree).mmul(spectra), Matrix.mul(truth, window)];
      const b = Matrix.mul(smooth, window).add(stepped).mul(window).transpose().mmul(data);
      const maps = inverse.mmul(pull.mmul(means).add(b));
      const error = toMeans.mmul(maps).sub(means);
      leak.add(error.mmul(power).mmul(error.transpose()));
      const left = spectra
        .transpose()
        .mmul(data)
        .add(maps.transpose().mmul(precision.mmul(maps).sub(Matrix.mul(b, 2))));
      misfit += left.mmul(power).trace();
    }
    return covariance;
  });
  // The inverse of a matrix sampled with so few rows exceeds that of its mean by this (Marchenko and Pastur).
  const sampled = (covariance: Matrix): Matrix => Matrix.div(covariance, 1 - solved.crowding);
  // What the maps cannot fit falls on each datum at random, like more noise.
  const scatter = (Math.max(0, misfit) * 4 * Math.PI) / area / rows;
  return {
    noise: sampled(noise).to2DArray(),
    degrees: range(3 * nside - 1).map((i) =>
      sampled(covariances[waves.findLastIndex(({ l }) => l <= i + 1)]).to2DArray(),
    ),
    leak: leak.add(sampled(ofData).mul(scatter)).to2DArray(),
  };
}

function waveNumber(nside: number, l: number): number {
  return Math.sqrt(l * (l + 1) * pixelArea(nside));
}

/** Each l is taken up to this one, and from there on they are spaced evenly in their logarithm. */
const EVERY_DEGREE = 64;
/** Steps of the golden ratio spread the directions of successive waves evenly. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Waves that stand for all that the grid holds, with parts between -pi and pi. Their shares sum to 1. */
function gridWaves(nside: number): { wave: Wave; l: number; share: number }[] {
  const waves: ReturnType<typeof gridWaves> = [];
  const stepAt = (l: number): number => Math.max(1, Math.round(l / EVERY_DEGREE));
  for (let l = 0; waveNumber(nside, l) < Math.SQRT2 * Math.PI; l += stepAt(l)) {
    const [k, step] = [waveNumber(nside, l), stepAt(l)];
    // By symmetry the directions up to 45 degrees are enough. Short waves fit only near the square's diagonal.
    const span = Math.PI / 4 - Math.acos(Math.min(1, Math.PI / k));
    const angle = Math.PI / 4 - span * ((waves.length * GOLDEN) % 1);
    waves.push({ wave: [k * Math.cos(angle), k * Math.sin(angle)] as const, l, share: (2 * l + step) * step * span });
  }
  const total = sum(waves.map(({ share }) => share));
  return waves.map((own) => ({ ...own, share: own.share / total }));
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
  const { eigenvalues, colors } = colorBasis(matrix);
  const inverses = eigenvalues.map((value) => (value > NULL * eigenvalues[0] ? 1 / value : 0));
  return binMatrix(matrix.length, (f, g) => sum(colors.map((v, i) => inverses[i] * v[f] * v[g])));
}
