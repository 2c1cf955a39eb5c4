// What it costs to take slow noise out in a simple way: more noise for a destriper, and lost sky for filter-and-bin.
import { dimensionsOf } from '../../../engine/instrument/observation.js';
import { randomStream } from '../../../engine/random.js';
import { analyze, powerSpectrum } from '../../../engine/sphere/harmonics.js';
import { range, sum } from '../../../engine/vectors.js';
import { evenedColors } from '../../error/colors.js';
import { settle } from '../../error/settle.js';
import type { CheckResult } from '../result.js';
import { withObservation, type Labeled } from './rows.js';
import { withProblem, type Evidence } from './search.js';

/** The noise in color 1 of I, for data whose 1/f noise is weighted as white, over the least that any maps have. */
export async function noiseOverBest(evidence: Evidence, data: Labeled): Promise<number | undefined> {
  const { ignored, ...white } = data.observation.noise;
  if (!(ignored?.correlation ?? ignored?.stretches)) return undefined;
  evidence.options.onProgress?.('Simulating the noise of the best maps');
  // Only the noise matters, and both get the same draws of it.
  const noiseOf = (some: Labeled): Promise<number> =>
    some === evidence.data
      ? Promise.resolve(evidence.best.noise[0])
      : withProblem(evidence, some, async (problem) => {
          const { noise, settled } = await settle(problem, { ...evidence.settling, tolerance: Infinity });
          evidence.options.abort?.throwIfAborted();
          return settled ? noise[0] : NaN;
        });
  const best = withObservation(data, { baselines: undefined, noise: { ...white, ...ignored } });
  return (await noiseOf(data)) / (await noiseOf(best)) || undefined;
}

/** Skies to average. The lowest band has only 8 modes in each. */
const SKIES = 8;
/** The cost of a spectrum grows as the square of this, and filters take little from smaller scales. */
const MAX_DEGREE = 126;

/**
 * The share of a white sky's power that is left in I of the maps, on the well-seen pixels and in octaves of l.
 * `filtered` gives the data that are binned, with no baselines, in place of some data.
 */
export function transferOf(evidence: Evidence, filtered: (data: Labeled) => Labeled): Promise<CheckResult['transfer']> {
  const { data, mapmaker, judgment, scenario, options } = evidence;
  const [{ nside }, { columns, pixels, bins }] = [scenario, dimensionsOf(data.observation)];
  const lmax = Math.min(MAX_DEGREE, 2 * nside);
  const spectrumOf = (maps: Float64Array): Float64Array => {
    const map = new Float64Array(pixels);
    evenedColors(maps, judgment.view)[0].forEach((value, i) => (map[judgment.view.pixels[i]] = value));
    return powerSpectrum(analyze(map, nside, lmax, 0));
  };
  return withProblem(evidence, filtered(data), async (problem, binner) => {
    const spectra: Float64Array[][] = [];
    for (const i of range(SKIES)) {
      options.onProgress?.('Simulating what the filter takes from the sky');
      options.abort?.throwIfAborted();
      const gray = randomStream(scenario.seed, 'transfer', i).normals(pixels);
      const sky = new Float64Array(columns).map((_, k) => (k < bins * pixels ? gray[k % pixels] : 0));
      const b = await binner.project(filtered({ ...data, tod: await mapmaker.forward(sky) }).tod);
      const [{ maps }] = await problem.solve([{ b }]);
      spectra.push([sky, maps].map(spectrumOf));
    }
    return range(Math.ceil(Math.log2(lmax + 2)) - 1).map((octave) => {
      const [from, to] = [2 ** (octave + 1) - 1, Math.min(lmax, 2 ** (octave + 2) - 2)];
      const power = (which: number): number =>
        sum(spectra.flatMap((own) => range(to - from + 1).map((j) => (2 * (from + j) + 1) * own[which][from + j])));
      return { from, to, kept: power(1) / power(0) };
    });
  });
}
