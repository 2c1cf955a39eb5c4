import type { SeedsResult } from '../../properties/result.js';
import { chart } from '../parts/chart.js';
import { countOf, formatSeconds } from '../parts/numbers.js';
import { badge, paragraph, section, type Report } from '../parts/page.js';
import { facts, table } from '../parts/table.js';
import { ids } from './verify.js';

export function seedsReport(result: SeedsResult): Report {
  const { seeds, uniformity, ratios } = result;
  const failed = seeds.filter(({ failures }) => failures.length > 0);
  const uniform = uniformity.filter(({ passed }) => passed).length;
  const curves = uniformity.map(({ id, pValues }) => ({
    label: id,
    points: pValues.toSorted((a, b) => a - b).map((x, i) => ({ x, y: (i + 1) / pValues.length })),
  }));
  const diagonal = { label: 'Uniform', style: 'dashed', color: 6, points: [0, 1].map((x) => ({ x, y: x })) } as const;
  return {
    title: `${result.implementation} on ${countOf(seeds.length, 'seed')}`,
    tone: result.verdict === 'passed' ? 'good' : 'bad',
    verdict:
      `${result.interrupted ? 'Interrupted. ' : ''}${seeds.length - failed.length} of ${seeds.length} seeds passed. ` +
      `The p-values are uniform for ${uniform} of ${uniformity.length} statistical properties.`,
    body: [
      failed.length > 0 &&
        section(
          'What failed',
          table(
            ['Seed', 'Properties'],
            failed.map(({ seed, failures }) => [String(seed), ids(failures)]),
          ),
        ),
      uniformity.length > 0 &&
        section(
          'Calibration',
          paragraph(
            'Each statistical property’s p-values are held to the uniform distribution by a Kolmogorov-Smirnov test.',
          ),
          table(
            ['Property', 'Tests', 'Distance', 'p', 'Verdict'],
            uniformity.map(({ id, pValues, distance, pValue, passed }) => [
              ids([id]),
              pValues.length,
              distance,
              pValue,
              passed ? badge('good', 'uniform') : badge('bad', 'not uniform'),
            ]),
          ),
          chart({
            title: 'Distribution of p-values',
            x: { label: 'p' },
            y: { label: 'Share at or below p' },
            series: [...curves, diagonal],
          }),
        ),
      section(
        'How close each property came to failing',
        table(
          ['Property', 'Largest ratio of error to allowance'],
          ratios.map(({ id, ratio }) => [ids([id]), ratio]),
        ),
      ),
      section(
        'The run',
        facts([
          ['Runs', result.runs],
          ['Time', formatSeconds(result.seconds)],
        ]),
      ),
    ],
  };
}
