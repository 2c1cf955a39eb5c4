// What the paper says of its own set-up, and of the matrices.
import { pixelCount } from '../../../engine/sphere/healpix.js';
import { range, sum } from '../../../engine/vectors.js';
import { unpackMap } from '../../../harness/results/packed-map.js';
import { SIMULATIONS } from '../../constants.js';
import type { OutputOf } from '../parts/kinds.js';
import type { Case } from '../result.js';
import { INTERFEROMETERS, PATTERN_LABELS, PATTERNS, samplesOf, simulationLabel, tableScenario } from '../settings.js';
import { caseOf, check, exactly, varied, type Claim } from './claim.js';
import { eachRow } from './maps.js';

type Dense = OutputOf<'structure'>['dense'][number];

const PRINTED_PIXELS = 12288;
/** Zero, for float32 as for float64. */
const NEGLIGIBLE = { max: 1e-5 };

export const setupClaims: Claim[] = [
  {
    id: 'table-arithmetic',
    title: "Table I's arithmetic is right",
    section: 'III B, Table I',
    statement: 'In Table I, nside 32 gives 12,288 pixels and Nt = 2 Nf Np, or five times that for 1-D on the half sky.',
    test: 'Do the arithmetic on the printed numbers.',
    cases: () =>
      SIMULATIONS.map((name) => {
        const row = tableScenario(name);
        return caseOf(simulationLabel(name), [
          check('Np', pixelCount(row.nside), exactly(PRINTED_PIXELS)),
          check(
            'Nt / (Nf Np)',
            samplesOf(row) / (row.band.bins * PRINTED_PIXELS),
            exactly(name === '1d-half' ? 10 : 2),
          ),
        ]);
      }),
  },
  {
    id: 'first-peak-height',
    title: 'A width of 1.32 gives a first peak of 0.5',
    figures: [1],
    section: 'III A',
    statement: 'An envelope of width 1.32 wavelengths makes the first peak 0.5 times as high as the central one.',
    test: 'The ratio of the two weights must round to 0.5.',
    note:
      'The width is read as a standard deviation, as it is for the great circle. A height of 0.5 then goes with a ' +
      'width of 0.849, so the claims on the colors are also judged with that envelope.',
    cases: (evidence) =>
      INTERFEROMETERS.map((name) => {
        const [central, first] = evidence.of(evidence.plan.patterns)[name].heights;
        return caseOf(PATTERN_LABELS[name], [check('First over central', first / central, { min: 0.45, max: 0.55 })]);
      }),
  },
  {
    id: 'best-color-is-eigenvector',
    title: 'The best color is the top eigenvector',
    figures: [3],
    section: 'II B, Appendix A',
    statement: 'The color with the highest figure of merit is the eigenvector with the largest eigenvalue.',
    test: 'Find the merit of the first color by the addition theorem. It must be the largest that a unit vector has.',
    note: 'The last sentence of Appendix A has "eigenvalue" and "eigenvector" in each other\'s place.',
    cases: (evidence) =>
      PATTERNS.map((name) => {
        const { merit, best } = evidence.of(evidence.plan.structure).firstColor[name];
        return caseOf(PATTERN_LABELS[name], [
          check('Merit over the largest', merit / best, { min: 0.9999, max: 1.0001 }),
        ]);
      }),
  },
  {
    id: 'well-conditioned',
    title: 'The system is well conditioned',
    section: 'III B',
    statement: 'With Nt = 2 Nf Np, the system for the whole signal is well conditioned.',
    test:
      'Outside the null space, the condition number of the inverse covariance must be below 1e8, which leaves half ' +
      'the digits of float64. It is found from the dense matrix of one full-sky scan, at nside 3 with 6 bins.',
    note: "Table I's matrices are too large for this test. How their solves went is given with Figures 4 to 10.",
    cases(evidence) {
      const [first, ...others] = evidence.of(evidence.plan.structure).dense;
      const cases = ({ spectra }: Dense): Case[] =>
        PATTERNS.map((name) =>
          caseOf(PATTERN_LABELS[name], [check('Condition number', spectra[name].condition, { max: 1e8 })]),
        );
      return [
        ...cases(first),
        ...varied(
          others.map((dense) => [`Band ${dense.min} to ${dense.max} at nside ${dense.nside}`, dense]),
          cases,
        ),
      ];
    },
  },
  {
    id: 'monopoles-unseen',
    title: 'Monopoles with no total intensity are unseen',
    section: 'II D',
    statement: 'The Nf − 1 monopoles that have color but no total intensity leave no trace in the data.',
    test: 'The data of each must be negligible beside those of a flat monopole.',
    cases: (evidence) =>
      PATTERNS.map((name) => {
        const { response } = evidence.of(evidence.plan.structure).monopoles[name];
        return caseOf(PATTERN_LABELS[name], [check('Largest response', response, NEGLIGIBLE)]);
      }),
  },
  {
    id: 'null-mode-count',
    title: 'Nf − (2l + 1) colors are null at each l',
    section: 'II D',
    statement: 'At each l with 2l + 1 < Nf, there are Nf − (2l + 1) colors that cannot be measured.',
    test:
      'Count the null eigenvalues of C_l up to l = 4, with 10 bins on a wide band. Count also those of the dense ' +
      'pixel matrix, where each such color would stand for 2l + 1 modes.',
    note:
      'In harmonic space the count is a lower bound, since a symmetry of the pattern removes further colors. Pixels ' +
      'break the symmetry of the sphere, and can leave a mode barely seen that would otherwise be null.',
    cases(evidence) {
      const { ranks, dense } = evidence.of(evidence.plan.structure);
      const [{ bins, spectra }] = dense;
      const modes = sum(range(bins).map((l) => (2 * l + 1) * Math.max(0, bins - (2 * l + 1))));
      const harmonic = (label: string, { bins: count, byDegree }: (typeof ranks)['gc']): Case =>
        caseOf(
          label,
          byDegree.map(({ rank, law }, l) =>
            check(
              `Null colors at l = ${l} (symmetry predicts ${count - law})`,
              count - rank,
              exactly(count - 2 * l - 1),
            ),
          ),
        );
      return [
        harmonic('A beam with no symmetry', ranks.asymmetric),
        ...PATTERNS.map((name) => harmonic(PATTERN_LABELS[name], ranks[name])),
        ...PATTERNS.map((name) =>
          caseOf(`${PATTERN_LABELS[name]}, in pixels`, [
            check(`Null modes with ${bins} bins`, spectra[name].nullity, exactly(modes)),
          ]),
        ),
      ];
    },
  },
  {
    id: 'right-side-in-null-space',
    title: 'The right side lies in the null space',
    section: 'II D',
    statement: 'The right side of eq. 2.19 lies in the null space.',
    test: 'Nearly all of its norm must lie along the unseen monopoles, wherever those are the whole null space.',
    note: 'We take this for a slip of the pen. The argument needs the right side to be orthogonal to the null space.',
    cases(evidence) {
      const { monopoles, dense } = evidence.of(evidence.plan.structure);
      return PATTERNS.filter((name) => dense[0].spectra[name].nullity === dense[0].bins - 1).map((name) =>
        caseOf(PATTERN_LABELS[name], [check('Share of the norm', monopoles[name].shareOfRightSide, { min: 0.99 })]),
      );
    },
  },
  {
    id: 'covariance-is-sparse',
    title: 'The covariance is sparse',
    figures: [11],
    section: 'III F',
    statement: 'The covariance M is sparse.',
    test: 'At most a tenth of the seen entries in the row of Figure 11 may exceed a millionth of the largest.',
    note: 'We take M to be written here for its inverse, whose sparse factors are all that the method needs.',
    cases: (evidence) =>
      eachRow(evidence, ({ maps }) => {
        const sizes = maps.flatMap((map) => [...unpackMap(map).filter(Number.isFinite).map(Math.abs)]);
        const floor = 1e-6 * sizes.reduce((a, b) => Math.max(a, b), 0);
        const share = sizes.filter((size) => size > floor).length / sizes.length;
        return caseOf(simulationLabel('2d-half'), [check('Share of the entries', share, { max: 0.1 })]);
      }),
  },
];
