// Spherical harmonic transforms of many maps at once: Fourier sums along each ring, then Legendre sums for each m.
import { pixelArea, pixelCount, rings, type Ring } from '../sphere/healpix.js';
import { harmonicIndex, legendreTable } from '../sphere/legendre.js';
import { range } from '../vectors.js';
import { productList, type Rows } from './products.js';
import type { Workspace } from './workspace.js';

type Sum = { readonly addend?: number; readonly sign?: 1 | -1 };

/**
 * `Y` holds the real harmonics up to `lmax` at the pixel centers, scaled so that its columns are nearly orthonormal.
 * Maps are laid out [pixel][column]. Coefficients are [l][wave][column], with room for `2 lmax + 1` waves at each l:
 * the constant, then the cosine and sine of each m.
 */
export class HarmonicTransform {
  private readonly waves: number;
  private readonly rowBytes: number;
  private readonly rings: (Ring & { readonly table: Rows })[];
  /** For each m, the matrix [l - m][ring]. */
  private readonly legendre: Rows[];
  /** [ring][wave][column]. */
  private readonly fourier: number;

  constructor(
    private readonly workspace: Workspace,
    private readonly nside: number,
    private readonly lmax: number,
    private readonly columns: number,
  ) {
    this.waves = 2 * lmax + 1;
    this.rowBytes = 8 * columns;
    const tables = new Map<string, Rows>();
    this.rings = rings(nside).map((ring) => {
      const shape = `${ring.pixels} ${ring.firstPhi}`;
      const table = tables.get(shape) ?? this.waveTable(ring);
      tables.set(shape, table);
      return { ...ring, table };
    });
    this.legendre = this.legendreTables();
    this.fourier = workspace.allocate(this.rings.length * this.waves * this.rowBytes);
  }

  newMaps(): number {
    return this.workspace.allocate(pixelCount(this.nside) * this.rowBytes);
  }

  newCoefficients(): number {
    return this.workspace.allocate((this.lmax + 1) * this.waves * this.rowBytes);
  }

  /** The `2l + 1` rows of one degree. */
  degree(coefficients: number, l: number): Rows {
    return { at: coefficients + l * this.waves * this.rowBytes, step: this.rowBytes };
  }

  /** The steps of `coefficients = addend + sign Y^T maps`. */
  analysis(maps: number, coefficients: number, { addend, sign }: Sum = {}): (() => void)[] {
    const alongRings = this.rings.map(({ pixels, firstPixel, table }, i) => ({
      rows: this.waves,
      inner: pixels,
      a: table,
      b: { at: maps + firstPixel * this.rowBytes, step: this.rowBytes },
      c: this.ringWaves(i),
    }));
    const acrossRings = range(this.waves).map((wave) => ({
      rows: this.lmax + 1 - orderOf(wave),
      inner: this.rings.length,
      a: this.legendre[orderOf(wave)],
      b: this.waveRows(this.fourier, wave, 0),
      c: this.waveRows(coefficients, wave, orderOf(wave)),
      addend: addend && this.waveRows(addend, wave, orderOf(wave)).at,
      sign,
    }));
    return [alongRings, acrossRings].map((products) => productList(this.workspace, this.columns, products));
  }

  /** The steps of `maps = addend + sign Y coefficients`. */
  synthesis(coefficients: number, maps: number, { addend, sign }: Sum = {}): (() => void)[] {
    const acrossRings = range(this.waves).map((wave) => ({
      rows: this.rings.length,
      inner: this.lmax + 1 - orderOf(wave),
      a: this.legendre[orderOf(wave)],
      transposed: true,
      b: this.waveRows(coefficients, wave, orderOf(wave)),
      c: this.waveRows(this.fourier, wave, 0),
    }));
    const alongRings = this.rings.map(({ pixels, firstPixel, table }, i) => ({
      rows: pixels,
      inner: this.waves,
      a: table,
      transposed: true,
      b: this.ringWaves(i),
      c: { at: maps + firstPixel * this.rowBytes, step: this.rowBytes },
      addend: addend && addend + firstPixel * this.rowBytes,
      sign,
    }));
    return [acrossRings, alongRings].map((products) => productList(this.workspace, this.columns, products));
  }

  private ringWaves(ring: number): Rows {
    return { at: this.fourier + ring * this.waves * this.rowBytes, step: this.rowBytes };
  }

  /** One wave of each ring or degree, from `first` on. */
  private waveRows(array: number, wave: number, first: number): Rows {
    return { at: array + (first * this.waves + wave) * this.rowBytes, step: this.waves * this.rowBytes };
  }

  /** The matrix [wave][pixel of the ring]. */
  private waveTable({ pixels, firstPhi }: Ring): Rows {
    const at = this.workspace.allocate(8 * this.waves * pixels);
    const table = this.workspace.doubles(at, this.waves * pixels);
    for (let wave = 0; wave < this.waves; wave++) {
      for (let j = 0; j < pixels; j++) {
        const angle = orderOf(wave) * (firstPhi + (2 * Math.PI * j) / pixels);
        table[wave * pixels + j] = wave === 0 ? 1 : Math.SQRT2 * (wave % 2 === 1 ? Math.cos(angle) : Math.sin(angle));
      }
    }
    return { at, step: 8 * pixels };
  }

  private legendreTables(): Rows[] {
    const { workspace, lmax } = this;
    const count = this.rings.length;
    const addresses = range(lmax + 1).map((m) => workspace.allocate(8 * (lmax + 1 - m) * count));
    const tables = addresses.map((at, m) => workspace.doubles(at, (lmax + 1 - m) * count));
    const scale = Math.sqrt(pixelArea(this.nside));
    this.rings.forEach(({ theta }, ring) => {
      const values = legendreTable(lmax, theta);
      for (let m = 0; m <= lmax; m++) {
        for (let l = m; l <= lmax; l++) tables[m][(l - m) * count + ring] = scale * values[harmonicIndex(l, m)];
      }
    });
    return addresses.map((at) => ({ at, step: 8 * count }));
  }
}

/** The m of a wave. */
function orderOf(wave: number): number {
  return Math.ceil(wave / 2);
}
