import { wavelengths } from '../../engine/instrument/band.js';
import { binMatrix, colorBasis, type BinMatrix, type ColorBasis } from '../../engine/mapmaking/colors.js';
import { colorDegree, harmonicBlocks, traceBlocks } from '../../engine/mapmaking/harmonic-blocks.js';
import { sum } from '../../engine/vectors.js';
import type { Experiment } from '../../harness/scenario/experiment.js';

/** `C_l` of all the detectors together, as if they scanned the whole sky. */
export function experimentBlocks(
  experiment: Experiment,
  samples = experiment.samples(),
  lmax = colorDegree(experiment.scenario.nside),
): BinMatrix[] {
  const { scenario, beams } = experiment;
  const rest = { samples, sigma: experiment.sigma() || 1, lmax };
  const each = beams.map((beam) => harmonicBlocks({ beam, ...rest }));
  return each[0].map((_, l) => binMatrix(scenario.band.bins, (f, g) => sum(each.map((blocks) => blocks[l][f][g]))));
}

/** The isotropic colors, which the paper uses for every scan. */
export function experimentColors(experiment: Experiment, samples?: number): ColorBasis & { binCenters: number[] } {
  const basis = colorBasis(traceBlocks(experimentBlocks(experiment, samples)));
  return { binCenters: wavelengths(experiment.scenario.band), ...basis };
}
