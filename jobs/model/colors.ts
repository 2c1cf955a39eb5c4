import { wavelengths } from '../../engine/instrument/band.js';
import { detectorSample } from '../../engine/instrument/detector-sample.js';
import { binMatrix, colorBasis, type BinMatrix, type ColorBasis } from '../../engine/mapmaking/colors.js';
import { colorDegree, harmonicBlocks, traceBlocks } from '../../engine/mapmaking/harmonic-blocks.js';
import { atOnce, percentDone, type Work } from '../../engine/pacing.js';
import { sum } from '../../engine/vectors.js';
import type { Experiment } from '../../harness/scenario/experiment.js';

/** `C_l` of all the detectors together, as if they scanned the whole sky. */
export function* blocksWork(
  experiment: Experiment,
  samples = experiment.samples(),
  lmax = colorDegree(experiment.scenario.nside),
): Work<BinMatrix[]> {
  const sample = detectorSample(experiment.beams);
  const each: BinMatrix[][] = [];
  for (const { beam, count } of sample) {
    yield percentDone('Finding the colors', each.length, sample.length);
    each.push(harmonicBlocks({ beam, samples: count * samples, sigma: experiment.sigma() || 1, lmax }));
  }
  const bins = experiment.beams[0].length;
  return each[0].map((_, l) => binMatrix(bins, (f, g) => sum(each.map((blocks) => blocks[l][f][g]))));
}

type BandColors = ColorBasis & { binCenters: number[] };

/** The isotropic colors, which the paper uses for every scan. */
export function* colorsWork(experiment: Experiment, samples?: number): Work<BandColors> {
  const basis = colorBasis(traceBlocks(yield* blocksWork(experiment, samples)));
  return { binCenters: wavelengths(experiment.scenario.band), ...basis };
}

export function experimentBlocks(experiment: Experiment, samples?: number, lmax?: number): BinMatrix[] {
  return atOnce(blocksWork(experiment, samples, lmax));
}

export function experimentColors(experiment: Experiment, samples?: number): BandColors {
  return atOnce(colorsWork(experiment, samples));
}
