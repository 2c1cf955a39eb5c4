// Spherical harmonic transforms of many maps at once: Fourier sums along each ring, then Legendre sums for each m.
import type { Work } from '../pacing.js';
import { pixelCount, rings, type Ring } from '../sphere/healpix.js';
import { harmonicIndex, legendreTable } from '../sphere/legendre.js';
import { combine, dot, norm, range, split } from '../vectors.js';
import { productList, type Product, type Rows } from './products.js';
import type { Workspace } from './workspace.js';

/** Higher degrees save no more iterations. The order m stays under `2 nside`, where the longest rings begin to alias. */
export function highestDegree(nside: number): number {
  return Math.floor(2.5 * nside);
}

/**
 * `Y` holds the real harmonics at the pixel centers, changed a little so that its columns are exactly orthonormal: a ring
 * leaves out the waves that it would alias, and each m is orthogonalized from its lowest l up.
 */
export interface HarmonicTransform {
  /** The `rows` of one degree, in two arrays of coefficients. */
  readonly degree: (l: number) => { rows: number; before: Rows; after: Rows };
  /** The steps of `before = Y^T input`. */
  readonly analysis: (() => void)[];
  /** The steps of `output += Y after`. */
  readonly synthesis: (() => void)[];
}

/** The maps are laid out [pixel][column]. */
export function* harmonicTransform(
  workspace: Workspace,
  nside: number,
  columns: number,
  { input, output }: Record<'input' | 'output', number>,
): Work<HarmonicTransform> {
  const [all, degrees, step] = [rings(nside), highestDegree(nside) + 1, 8 * columns];
  // These are laid out [ring or l][wave][column]. The waves are the constant, then the cosine and sine of each m.
  const waves = 4 * nside - 1;
  const [fourier, before, after] = [all.length, degrees, degrees].map((rows) =>
    workspace.allocate(rows * waves * step),
  );
  const row = (array: number, i: number): Rows => ({ at: array + i * waves * step, step });
  const column = (array: number, wave: number, first: number): Rows => ({
    at: array + (first * waves + wave) * step,
    step: waves * step,
  });

  const tables = new Map<string, Rows>();
  const alongRings = all.map((ring, i): Product[] => {
    const shape = `${ring.pixels} ${ring.firstPhi}`;
    const a = tables.get(shape) ?? waveTable(workspace, ring);
    tables.set(shape, a);
    const [from, to] = [input, output].map((maps) => ({ at: maps + ring.firstPixel * step, step }));
    return [
      { rows: ring.pixels - 1, inner: ring.pixels, a, b: from, c: row(fourier, i) },
      { rows: ring.pixels, inner: ring.pixels - 1, a, transposed: true, b: row(fourier, i), c: to, addend: to.at },
    ];
  });
  const legendre = yield* legendreTables(workspace, all, degrees, 2 * nside);
  const acrossRings = range(waves).map((wave): Product[] => {
    const m = orderOf(wave);
    const { first, count, ...a } = legendre[m];
    const onRings = column(fourier, wave, first);
    return [
      { rows: degrees - m, inner: count, a, b: onRings, c: column(before, wave, m) },
      { rows: count, inner: degrees - m, a, transposed: true, b: column(after, wave, m), c: onRings },
    ];
  });
  const list = (pairs: Product[][], way: number): (() => void) =>
    productList(
      workspace,
      columns,
      pairs.map((both) => both[way]),
    );
  return {
    degree: (l) => ({ rows: Math.min(2 * l + 1, waves), before: row(before, l), after: row(after, l) }),
    analysis: [list(alongRings, 0), list(acrossRings, 0)],
    synthesis: [list(acrossRings, 1), list(alongRings, 1)],
  };
}

/** The tables, and the arrays of waves and coefficients. */
export function transformBytes(nside: number, columns: number): number {
  const degrees = highestDegree(nside) + 1;
  const tables = (pixelCount(nside) * (nside + 8)) / 2 + 8 * nside ** 2 * (degrees - nside);
  return 8 * (tables + columns * 4 * nside * (4 * nside + 2 * degrees));
}

/** The orthonormal matrix [wave][pixel of the ring]. */
function waveTable(workspace: Workspace, { pixels, firstPhi }: Ring): Rows {
  const table = new Float64Array((pixels - 1) * pixels);
  for (let wave = 0; wave < pixels - 1; wave++) {
    for (let j = 0; j < pixels; j++) {
      const angle = orderOf(wave) * (firstPhi + (2 * Math.PI * j) / pixels);
      const value = wave === 0 ? 1 : Math.SQRT2 * (wave % 2 === 1 ? Math.cos(angle) : Math.sin(angle));
      table[wave * pixels + j] = value / Math.sqrt(pixels);
    }
  }
  return { at: workspace.storeDoubles(table), step: 8 * pixels };
}

/** For each m, the orthonormal matrix [l - m][ring], over the `count` rings from `first` on that are long enough for it. */
function* legendreTables(
  workspace: Workspace,
  all: readonly Ring[],
  degrees: number,
  orders: number,
): Work<(Rows & Record<'first' | 'count', number>)[]> {
  const tables = range(orders).map((m) => {
    const first = all.findIndex(({ pixels }) => pixels > 2 * m);
    const count = all.length - 2 * first;
    return { first, count, at: workspace.allocate(8 * (degrees - m) * count), step: 8 * count };
  });
  const views = tables.map(({ at, count }, m) => split(workspace.doubles(at, (degrees - m) * count), degrees - m));
  for (const [ring, { theta, pixels }] of all.entries()) {
    const values = legendreTable(degrees - 1, theta);
    for (let m = 0; 2 * m < pixels; m++) {
      for (let l = m; l < degrees; l++)
        views[m][l - m][ring - tables[m].first] = Math.sqrt(pixels) * values[harmonicIndex(l, m)];
    }
    yield 'Tabulating the harmonics';
  }
  for (const rows of views) {
    rows.forEach((own, i) => {
      // The others have the opposite symmetry between north and south.
      for (let j = i % 2; j < i; j += 2) combine(own, 1, rows[j], -dot(own, rows[j]));
      combine(own, 1 / norm(own), own, 0);
    });
    yield 'Tabulating the harmonics';
  }
  return tables;
}

/** The m of a wave. */
function orderOf(wave: number): number {
  return Math.ceil(wave / 2);
}
