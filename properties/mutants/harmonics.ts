// Faults in C_l and the colors.
import type { Implementation } from '../../engine/implementation.js';
import { peakAngles } from '../../engine/instrument/beam.js';
import { binMatrix, colorBasis, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { harmonicBlocks, traceBlocks, type IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { harmonicIndex, legendreTable } from '../../engine/sphere/legendre.js';
import { range, sum } from '../../engine/vectors.js';
import { transpose } from '../generators/orthogonal.js';
import { mutant, overriding, type Mutant } from './mutant.js';

/** The real and imaginary parts of an `A_lm`. */
type Complex = readonly [number, number];

export const harmonicMutants: readonly Mutant[] = [
  mutant(
    'block-without-2l-plus-1',
    'C_l is not divided by 2l + 1.',
    withBlocks((experiment) => harmonicBlocks(experiment).map((block, l) => times(block, 2 * l + 1))),
  ),
  mutant(
    'trace-without-2l-plus-1',
    'The blocks are summed without their multiplicity, 2l + 1.',
    overriding({
      colors: (request) => colorBasis(traceBlocks(harmonicBlocks(request).map((b, l) => times(b, 1 / (2 * l + 1))))),
    }),
  ),
  mutant(
    'missing-conjugate',
    'C_l multiplies A_lmf by A_lmg, without the conjugate.',
    withProducts((a, b, m) => (m === 0 ? 1 : 2) * (a[0] * b[0] - a[1] * b[1])),
  ),
  mutant(
    'negative-m-left-out',
    'C_l sums over m >= 0 only.',
    withProducts((a, b) => a[0] * b[0] + a[1] * b[1]),
  ),
  mutant(
    'only-m-zero',
    'C_l keeps m = 0 alone, as for a round beam.',
    withProducts((a, b, m) => (m === 0 ? a[0] * b[0] : 0)),
  ),
  mutant(
    'block-sigma-for-variance',
    'C_l is divided by sigma, not sigma squared.',
    withBlocks((experiment) => harmonicBlocks({ ...experiment, sigma: Math.sqrt(experiment.sigma) })),
  ),
  mutant(
    'block-without-nt',
    'C_l lacks its factor Nt.',
    withBlocks((experiment) => harmonicBlocks({ ...experiment, samples: 1 })),
  ),
  mutant(
    'bins-uncoupled',
    'C_l keeps only its diagonal.',
    withBlocks((experiment) =>
      harmonicBlocks(experiment).map((block) => binMatrix(block.length, (f, g) => (f === g ? block[f][g] : 0))),
    ),
  ),
  mutant(
    'lmax-excluded',
    'The sum over l stops one short of lmax.',
    overriding({ colors: (request, inner) => inner({ ...request, lmax: Math.max(0, request.lmax - 1) }) }),
  ),
  mutant(
    'eigenvectors-ascending',
    'Colors come worst first, as numpy.linalg.eigh returns them.',
    overriding({
      async colors(request, inner) {
        const { eigenvalues, colors } = await inner(request);
        return { eigenvalues: eigenvalues.toReversed(), colors: colors.toReversed() };
      },
    }),
  ),
  mutant('eigenvectors-as-columns', 'The colors are the columns of V, not its rows.', withColors(transpose)),
  mutant(
    'colors-unit-maximum',
    'Each color is scaled to a largest entry of 1.',
    withColors((colors) => colors.map((v) => v.map((entry) => entry / Math.max(...v.map(Math.abs))))),
  ),
  mutant(
    'u-transposed',
    'Color maps are made with the transpose of U.',
    overriding({ colorMaps: (request, inner) => inner({ ...request, colors: transpose(request.colors) }) }),
  ),
];

function times(block: BinMatrix, factor: number): BinMatrix {
  return block.map((row) => row.map((entry) => factor * entry));
}

function withColors(change: (colors: BinMatrix) => BinMatrix): Implementation {
  return overriding({
    async colors(request, inner) {
      const basis = await inner(request);
      return { ...basis, colors: change(basis.colors) };
    },
  });
}

/** The reference with other blocks, and the colors that follow from them. */
function withBlocks(blocks: (experiment: IsotropicExperiment) => BinMatrix[]): Implementation {
  return overriding({ harmonicBlocks: blocks, colors: (request) => colorBasis(traceBlocks(blocks(request))) });
}

/** Blocks in which each `m >= 0` contributes `product(A_lmf, A_lmg, m)`. */
function withProducts(product: (a: Complex, b: Complex, m: number) => number): Implementation {
  return withBlocks(({ beam, lmax, samples, sigma }) => {
    const tables = beam.map((peaks) => peaks.map((peak) => legendreTable(lmax, peakAngles(peak)[0])));
    const coefficient = (f: number, l: number, m: number): Complex => {
      const part = (wave: (angle: number) => number): number =>
        sum(beam[f].map((peak, k) => peak.weight * tables[f][k][harmonicIndex(l, m)] * wave(-m * peakAngles(peak)[1])));
      return [part(Math.cos), part(Math.sin)];
    };
    return range(lmax + 1).map((l) => {
      const a = beam.map((_, f) => range(l + 1).map((m) => coefficient(f, l, m)));
      const block = binMatrix(beam.length, (f, g) => sum(range(l + 1).map((m) => product(a[f][m], a[g][m], m))));
      return times(block, samples / sigma ** 2 / (2 * l + 1));
    });
  });
}
