import type { ColorsResult } from '../../engine/jobs/colors.js';
import { chart, indexed } from '../parts/chart.js';
import { colorsChart, scenarioName, scenarioSection } from '../parts/experiment.js';
import { countOf } from '../parts/numbers.js';
import { grid, section, type Report } from '../parts/page.js';

/** The paper counts a color as useful down to this share of the best eigenvalue. */
const USEFUL = 0.1;

export function colorsReport(result: ColorsResult): Report {
  const { scenario, eigenvalues } = result;
  const relative = eigenvalues.map((value) => value / eigenvalues[0]);
  const useful = relative.filter((value) => value >= USEFUL).length;
  return {
    title: `Colors of ${scenarioName(scenario)}`,
    tone: 'neutral',
    verdict: `Eigenvalues of at least ${USEFUL} of the largest: ${useful} of ${countOf(eigenvalues.length, 'color')}.`,
    body: [
      section(
        'The isotropic colors',
        grid(
          colorsChart(result),
          chart({
            title: 'Figure of merit',
            x: { label: 'Color' },
            y: { label: 'Eigenvalue / largest', log: true },
            series: [{ label: 'Eigenvalue', points: indexed(relative, 1) }],
            caption: `Eigenvalues of Σ (2l + 1) C_l up to l = ${result.lmax} (eq. 2.18).`,
          }),
        ),
      ),
      scenarioSection(scenario, ['Samples', result.samples], ['Noise sigma', result.sigma]),
    ],
  };
}
