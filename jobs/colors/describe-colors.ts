import { colorDegree } from '../../engine/mapmaking/harmonic-blocks.js';
import { header } from '../../harness/results/result.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { experimentColors } from '../model/colors.js';
import { forecast, type ForecastOptions } from './forecast.js';
import type { ColorsResult } from './result.js';

export function describeColors(experiment: Experiment, options: ForecastOptions = {}): ColorsResult {
  const { scenario } = experiment;
  const basis = experimentColors(experiment);
  return {
    ...header('colors'),
    scenario,
    ...basis,
    samples: experiment.samples(),
    sigma: experiment.sigma() || 1,
    lmax: colorDegree(scenario.nside),
    forecast: forecast(experiment, basis.colors, options),
  };
}
