import type { SimulateResult } from '../../jobs/simulate/result.js';
import { hitsMap, scenarioName, scenarioSection } from '../parts/experiment.js';
import { countOf, formatNumber } from '../parts/numbers.js';
import { section, type Report } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';

export function simulateReport(result: SimulateResult): Report {
  const { scenario, samples, sigma, unit = 'signal units' } = result;
  const noise = sigma > 0 ? `with noise of sigma ${formatNumber(sigma)}` : 'without noise';
  const maps = result.skyMaps.map(({ bin, map }) => ({ title: `Bin ${bin}`, map }));
  return {
    title: `Simulation of ${scenarioName(scenario)}`,
    tone: 'neutral',
    verdict: `Simulated ${countOf(samples, 'sample')} ${noise}: pointing.npy, tod.npy and sky.npy.`,
    body: [
      section('The sky', skyMaps(maps, { unit })),
      section('The scan', hitsMap(result.hits)),
      scenarioSection(scenario, ['Sky rms', result.skyRms], ['Rms of A s', result.todRms], ['Engine', result.engine]),
    ],
  };
}
