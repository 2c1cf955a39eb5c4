// What the paper says of the colors.
import { colorBasis, type BinMatrix } from '../../../engine/mapmaking/colors.js';
import { dot, norm, range, sum } from '../../../engine/vectors.js';
import type { Evidence } from '../evidence.js';
import type { ColorStudy, PatternColors } from '../parts/colors.js';
import type { Case, Check } from '../result.js';
import { INTERFEROMETERS, PATTERN_LABELS, PATTERNS } from '../settings.js';
import { caseOf, check, exactly, varied, type Claim } from './claim.js';
import { jackknife, type Estimate } from './estimates.js';

/** The paper's threshold for a useful color, as a share of the largest eigenvalue. */
export const USEFUL = 0.1;

const WITHIN_A_TENTH = { min: 0.9, max: 1.1 };

export const colorClaims: Claim[] = [
  {
    id: 'pattern-ranking',
    title: '2-D is the best pattern, the great circle the worst',
    figures: [2, 3],
    section: 'III C, III D',
    statement: 'The 2-D interferometer is the most promising pattern, and the great circle the least.',
    test: 'The second eigenvalue over the first must fall from 2-D to 1-D to the great circle.',
    cases: (evidence) =>
      overChoices(evidence, (study) => {
        const [square, line, circle] = PATTERNS.map((name) => study[name].eigenvalues[1] / study[name].eigenvalues[0]);
        return [
          caseOf('The three patterns', [
            check('That ratio, 2-D over 1-D', square / line, { min: 1 }),
            check('That ratio, 1-D over great circle', line / circle, { min: 1 }),
          ]),
        ];
      }),
  },
  {
    id: 'useful-colors',
    title: 'Only the interferometers have a useful second color',
    figures: [3],
    section: 'III C',
    statement: 'Each interferometer has a second color above 0.1 of the largest eigenvalue. The great circle has none.',
    test: 'Count the eigenvalues of at least 0.1 of the largest: two or more for an interferometer, and otherwise one.',
    cases: (evidence) =>
      overChoices(evidence, (study) =>
        PATTERNS.map((name) => {
          const { eigenvalues } = study[name];
          const count = eigenvalues.filter((value) => value >= USEFUL * eigenvalues[0]).length;
          return caseOf(PATTERN_LABELS[name], [check('Colors', count, name === 'gc' ? exactly(1) : { min: 2 })]);
        }),
      ),
  },
  {
    id: 'first-color-is-intensity',
    title: 'The first color is near total intensity',
    figures: [3],
    section: 'III C',
    statement: 'The best color is close to total intensity, with nearly equal weights in all bins.',
    test: 'The cosine of its angle with equal weights must be at least 0.95.',
    cases: (evidence) =>
      eachPattern(evidence, ({ colors: [v] }) => [
        check('Cosine', Math.abs(sum(v)) / (norm(v) * Math.sqrt(v.length)), { min: 0.95 }),
      ]),
  },
  {
    id: 'bins-near-limit',
    title: 'Table I has enough bins',
    figures: [2],
    section: 'III C',
    statement: "At Table I's Nf, the ratio of the two largest eigenvalues is close to its limit for many bins.",
    test:
      'It must be within 10% of the limit, which is extrapolated in 1 / Nf from 24 and 48 bins. The uncertainty is ' +
      'how far the limit from 12 and 24 bins lies from that.',
    note: 'With bins at both ends of the band, as in Figure 3, the ratio nears its limit only as 1 / Nf.',
    cases: (evidence) =>
      eachPattern(evidence, ({ eigenvalues, byBins }) => {
        const ratios = new Map(byBins.map(({ bins, summed }) => [bins, summed[0] / summed[1]]));
        const overLimit = (bins: number): number =>
          eigenvalues[0] / eigenvalues[1] / (2 * (ratios.get(2 * bins) ?? NaN) - (ratios.get(bins) ?? NaN));
        const estimate = { value: overLimit(24), uncertainty: Math.abs(overLimit(24) - overLimit(12)) };
        return [check('Ratio over its limit', estimate, WITHIN_A_TENTH)];
      }),
  },
  {
    id: 'traces-agree',
    title: 'Harmonics and pixels give the same eigenvalues',
    section: 'II C',
    statement:
      'For an isotropic scan, the trace over harmonics (eq. 2.18) is equivalent to that over pixels (eq. 2.13).',
    test:
      'The eigenvalues of colors 2 and 3, over the first, must agree within 10%. For a band-limited beam so must the ' +
      'eigenvalues themselves, once a factor A_pix is taken out.',
    note: 'Delta peaks have power at every l. The sum over l then needs an end, and a pixel is no sharp cut in l.',
    cases(evidence) {
      const { pixels, harmonics } = evidence.of(evidence.plan.structure).smoothBeam;
      const smooth = pixels.map((value, i) =>
        check(`Eigenvalue ${i + 1}, pixels over harmonics`, value / harmonics[i], WITHIN_A_TENTH),
      );
      return [
        caseOf('A band-limited beam', smooth),
        ...eachPattern(evidence, ({ eigenvalues, pixelTraces }) =>
          [1, 2].map((i) => {
            const agreement = ofTrace(pixelTraces.full, (trace) => {
              const inPixels = colorBasis(trace).eigenvalues;
              return inPixels[i] / inPixels[0] / (eigenvalues[i] / eigenvalues[0]);
            });
            return check(`Relative eigenvalue ${i + 1}, pixels over harmonics`, agreement, WITHIN_A_TENTH);
          }),
        ),
      ];
    },
  },
  {
    id: 'isotropic-colors-on-half-sky',
    title: 'Full-sky colors serve the half sky',
    figures: [8],
    section: 'II C, III E',
    statement: 'The colors of the isotropic experiment serve a half-sky scan nearly as well as its own best ones.',
    test:
      'On a half-sky scan, the figure of merit (eq. 2.12) of each of the first two isotropic colors must be at least ' +
      '0.9 of the matching eigenvalue of eq. 2.13.',
    note: 'Eq. 2.13 counts the peaks that share a pixel, so it depends little on where the scan goes.',
    cases: (evidence) =>
      eachPattern(evidence, ({ colors, pixelTraces }) =>
        [0, 1].map((i) =>
          check(
            `Merit of color ${i + 1} over the best`,
            ofTrace(pixelTraces.half, (trace) => merit(trace, colors[i]) / colorBasis(trace).eigenvalues[i]),
            { min: 0.9 },
          ),
        ),
      ),
  },
];

/** Eq. 2.11: the noise of each useful color over that of the first, when all the other colors are known. */
export function noiseWithOthersKnown(evidence: Evidence, max: number): Case[] {
  return overChoices(evidence, (study) =>
    INTERFEROMETERS.flatMap((name) => {
      const { eigenvalues, colors, pixelTraces } = study[name];
      const checks = usefulAfterFirst(eigenvalues).map((i) =>
        check(
          `Noise of color ${i + 1} over color 1`,
          ofTrace(pixelTraces.full, (trace) => Math.sqrt(merit(trace, colors[0]) / merit(trace, colors[i]))),
          { max },
        ),
      );
      return checks.length > 0 ? [caseOf(`${PATTERN_LABELS[name]}, other colors known`, checks)] : [];
    }),
  );
}

/** Which of colors 2 and 3 pass the threshold, counted from 0. */
export function usefulAfterFirst(eigenvalues: readonly number[]): number[] {
  return [1, 2].filter((i) => eigenvalues[i] >= USEFUL * eigenvalues[0]);
}

function overChoices(evidence: Evidence, cases: (study: ColorStudy) => Case[]): Case[] {
  return [...cases(evidence.colors()), ...varied(evidence.colorVariations(), cases)];
}

function eachPattern(evidence: Evidence, checks: (colors: PatternColors) => Check[]): Case[] {
  return overChoices(evidence, (study) => PATTERNS.map((name) => caseOf(PATTERN_LABELS[name], checks(study[name]))));
}

function ofTrace(traces: readonly number[][], statistic: (trace: BinMatrix) => number): Estimate {
  const bins = Math.sqrt(traces[0].length);
  return jackknife(traces, (mean) => statistic(range(bins).map((f) => mean.slice(f * bins, (f + 1) * bins))));
}

/** Eq. 2.12. */
function merit(trace: BinMatrix, v: number[]): number {
  return sum(trace.map((row, f) => v[f] * dot(row, v)));
}
