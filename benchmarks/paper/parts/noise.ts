// A batch of the noise realizations of Figure 12.
import { colorSpectra } from '../../../engine/mapmaking/covariance.js';
import { pixelCount } from '../../../engine/sphere/healpix.js';
import { scale } from '../../../engine/vectors.js';
import { inTurn } from '../../in-turn.js';
import type { SolveSummary } from '../result.js';
import { summaryOf, withSolver, type Run } from './solver.js';
import type { Tools } from './tools.js';

interface Realization {
  readonly solve: SolveSummary;
  /** For each of three colors, in units of sigma squared. */
  readonly spectra: number[][];
}

export function measure(input: Run & { indices: number[] }, tools: Tools): Promise<Realization[]> {
  const { indices, scenario } = input;
  return withSolver(input, tools, async ({ experiment, colors, noise, solve }) =>
    inTurn(await solve(indices.map(noise)), async (solved, i) => ({
      solve: summaryOf(`Realization ${indices[i] + 1}`, solved),
      spectra: noiseSpectra(
        await tools.colorMaps({ colors, signal: scale(solved.maps, 1 / experiment.sigma()) }),
        scenario.nside,
      ),
    })),
  );
}

/** The spectra of the first three color maps, up to the l that HEALPix analyzes well. */
export function noiseSpectra(colorMaps: Float64Array, nside: number): number[][] {
  return colorSpectra(colorMaps.subarray(0, 3 * pixelCount(nside)), nside, 2 * nside).map((spectrum) => [...spectrum]);
}
