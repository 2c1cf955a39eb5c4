import { z } from 'zod';
import { scenarioSchema } from '../formats/scenario/schema.js';
import { wavelengths } from '../instrument/band.js';
import { binMatrix, colorBasis, type BinMatrix, type ColorBasis } from '../mapmaking/colors.js';
import { colorDegree, harmonicBlocks, traceBlocks } from '../mapmaking/harmonic-blocks.js';
import { sum } from '../vectors.js';
import type { Experiment } from './experiment.js';
import { header, headerShape } from './result.js';

export const colorBasisShape = {
  /** Where each bin lies, in the unit of the scenario's band. */
  binCenters: z.array(z.number()),
  eigenvalues: z.array(z.number()),
  colors: z.array(z.array(z.number())),
};

export const colorsResultSchema = z.object({
  ...headerShape('colors'),
  scenario: scenarioSchema,
  ...colorBasisShape,
  samples: z.number(),
  sigma: z.number(),
  lmax: z.number(),
});
export type ColorsResult = z.infer<typeof colorsResultSchema>;

/** `C_l` of all the detectors together, as if they scanned the whole sky. */
export function experimentBlocks(experiment: Experiment, samples = experiment.samples()): BinMatrix[] {
  const { scenario, beams } = experiment;
  const rest = { samples, sigma: experiment.sigma() || 1, lmax: colorDegree(scenario.nside) };
  const each = beams.map((beam) => harmonicBlocks({ beam, ...rest }));
  return each[0].map((_, l) => binMatrix(scenario.band.bins, (f, g) => sum(each.map((blocks) => blocks[l][f][g]))));
}

/** The isotropic colors, which the paper uses for every scan. */
export function experimentColors(experiment: Experiment, samples?: number): ColorBasis & { binCenters: number[] } {
  const basis = colorBasis(traceBlocks(experimentBlocks(experiment, samples)));
  return { binCenters: wavelengths(experiment.scenario.band), ...basis };
}

export function describeColors(experiment: Experiment): ColorsResult {
  const { scenario } = experiment;
  return {
    ...header('colors'),
    scenario,
    ...experimentColors(experiment),
    samples: experiment.samples(),
    sigma: experiment.sigma() || 1,
    lmax: colorDegree(scenario.nside),
  };
}
