// The error bars of a solve, and its null test.
import { STOKES } from '../../engine/constants.js';
import { NULL_TEST_RATE } from '../../jobs/constants.js';
import type { SolveResult } from '../../jobs/solve/result.js';
import { html, type Content } from '../parts/html.js';
import { countOf, formatNumber } from '../parts/numbers.js';
import { badge, folded, paragraph, section } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';
import { table } from '../parts/table.js';
import { panelName } from './solve-words.js';

const HALVES = {
  time: 'The first and the second half of each detector’s time in each observation',
  samples: 'The odd and the even samples',
  detectors: 'The first and the second half of the detectors',
  observations: 'The odd and the even observations',
};

export function splitSection(result: SolveResult): Content {
  const { split, unit = 'in the unit of the data' } = result;
  if (!split) return false;
  const { kind, passed, chiSquared, expected, simulations, pValue, panels } = split;
  return section(
    'Null test',
    paragraph(
      badge(passed ? 'good' : 'bad', passed ? 'passed' : 'failed'),
      ` ${HALVES[kind]} were mapped apart. Their difference has χ² = ${formatNumber(chiSquared, 5)}, where `,
      `${countOf(simulations, 'simulation')} of the noise give ${formatNumber(expected, 5)} on average `,
      `(p = ${formatNumber(pValue, 2)}). Right data fail once in ${1 / NULL_TEST_RATE} tests.`,
    ),
    table(
      ['Half the difference', 'Rms', 'Noise alone'],
      panels.map((panel) => [panelName(result, panel), panel.estimated.rms, panel.noiseRms]),
    ),
    folded(
      'Half the difference, as maps',
      panels.map((panel) => skyMaps([{ title: panelName(result, panel), map: panel.estimated }], { unit })),
    ),
  );
}

export function noiseSection({ mapNoise, solvedFor, scenario, unit }: SolveResult): Content {
  if (!mapNoise) return false;
  const { rms, correlations, simulations } = mapNoise;
  const count = rms.length / (scenario.polarization ? 3 : 1);
  const names = Array.from({ length: count }, (_, c) => solvedFor?.[c].name ?? `Bin ${c}`);
  const levels = table(
    ['Map', `Noise in a pixel${unit ? ` (${unit})` : ''}`, ...(count > 1 ? names.map((name) => `With ${name}`) : [])],
    rms.map((level, i) => {
      const [first, at] = [i - (i % count), solvedFor?.[i % count].frequencyGHz];
      const name = `${names[i % count]}${at ? ` at ${formatNumber(at, 4)} GHz` : ''}`;
      const row = count > 1 ? correlations[i].slice(first, first + count).map((value) => value.toFixed(2)) : [];
      return [scenario.polarization ? `${name}, ${STOKES[first / count]}` : name, level, ...row];
    }),
  );
  return section(
    'Noise',
    html`<p class="caption">
      The rms over the well-seen pixels${count > 1 && ', and the correlation between the maps within a pixel'}, from
      ${countOf(simulations, 'simulation')}. <code>noise.fits</code> has each pixel’s own.
      ${scenario.interpolation?.startsWith('bilinear') && 'These are values at the pixels’ centers; the means over the pixels, shown below, are quieter.'}
    </p>`,
    solvedFor || count === 1 ? levels : folded('For each bin', levels),
  );
}
