import type { CheckResult, ColorError } from '../../jobs/check/result.js';
import { scenarioName, scenarioSection } from '../parts/experiment.js';
import { html } from '../parts/html.js';
import { countOf, formatNumber } from '../parts/numbers.js';
import { paragraph, section, type Report } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';
import { table } from '../parts/table.js';

const VERDICTS = {
  passed: { tone: 'good', opening: 'Passed: the maps solve the normal equations' },
  failed: { tone: 'bad', opening: 'Failed: the maps do not solve the normal equations' },
  undecided: { tone: 'warn', opening: 'Undecided: the equations that do not involve the masked rim hold' },
} as const;

export function checkReport(result: CheckResult): Report {
  const { scenario, residual, tolerance, diagnosis, colorErrors, missingCells, unjudgedCells = 0, ours } = result;
  const { tone, opening } = VERDICTS[result.verdict];
  const passed = result.verdict === 'passed';
  const polarized = colorErrors.some(({ stokes }) => stokes !== 'I');
  const name = ({ color, stokes }: ColorError): string => `Color ${color + 1}${polarized ? `, ${stokes}` : ''}`;
  const degrees = (radians: number): number => (radians * 180) / Math.PI;
  const maps = colorErrors.flatMap((entry) => (entry.errorMap ? [{ title: name(entry), map: entry.errorMap }] : []));
  return {
    title: `Check of maps of ${scenarioName(scenario)}`,
    tone,
    verdict: [
      result.verdict === 'undecided' && residual === 0
        ? 'Undecided: no equation could be judged.'
        : `${opening} (residual ${formatNumber(residual, 2)}, tolerance ${formatNumber(tolerance)}).`,
      result.nullSpaceOnly && 'They differ from ours in the null space only.',
      missingCells > 0 && `They lack ${countOf(missingCells, 'cell')} that the scan saw.`,
      unjudgedCells > 0 &&
        `The equations of ${countOf(unjudgedCells, 'cell')} involve the masked rim: to have them judged, give the maps unmasked.`,
      ...diagnosis.map(({ message }) => `Cause: ${message}`),
    ]
      .filter(Boolean)
      .join(' '),
    body: [
      result.verdict === 'failed' &&
        diagnosis.length === 0 &&
        paragraph('None of the usual slips explains this. The maps and the table below show where the error lies.'),
      section(
        'Against our maps',
        paragraph(
          `The maps differ from ours by ${formatNumber(result.difference, 2)} of their norm. The part of that which the `,
          `data can see is ${formatNumber(result.visibleDifference, 2)}; the rest lies in the null space, where any value `,
          'is as good as another. ',
          passed && 'The visible part is within what the tolerance leaves open. ',
          ours.stopReason !== 'converged' &&
            html`<b>Our own solve stopped at a residual of ${formatNumber(ours.residual, 2)} (${ours.stopReason}), so this comparison is rough.</b> The verdict does not depend on it.`,
        ),
        html`<h3>The visible difference, in the colors that are most off</h3>`,
        skyMaps(maps, { unit: 'signal units', covering: 1 }),
        table(
          ['Color', 'Our rms', 'Rms of the error', 'Largest error', 'In pixel', 'theta (°)', 'phi (°)'],
          colorErrors.map((entry) => {
            const { error, pixel, theta, phi } = entry.worst;
            return [name(entry), entry.rms, entry.errorRms, error, pixel, degrees(theta), degrees(phi)];
          }),
        ),
      ),
      scenarioSection(scenario, ['Engine', result.engine], ['Our iterations', ours.iterations]),
    ],
  };
}
