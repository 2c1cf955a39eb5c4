// The colors of the three patterns, in harmonic space and in pixels (Figures 2 and 3).
import type { Pattern } from '../../../engine/instrument/patterns.js';
import { uniformScan } from '../../../engine/instrument/scans.js';
import { colorBasis, type ColorBasis } from '../../../engine/mapmaking/colors.js';
import type { IsotropicExperiment } from '../../../engine/mapmaking/harmonic-blocks.js';
import { tracedPrecision } from '../../../engine/mapmaking/traced-precision.js';
import { randomStream } from '../../../engine/random.js';
import { range } from '../../../engine/vectors.js';
import { inTurn } from '../../in-turn.js';
import type { PatternName } from '../settings.js';
import { beamOf, eachOf, type Tools } from './tools.js';

export interface ColorSetting {
  readonly label: string;
  readonly nside: number;
  readonly lmax: number;
  readonly band: { readonly min: number; readonly max: number };
  readonly bins: Record<PatternName, number>;
  readonly patterns: Record<PatternName, Pattern>;
  readonly seed: number;
}

export interface PatternColors extends ColorBasis {
  /** The two largest eigenvalues against `Nf`: of the sum over l, and if drawn of `C_l` at several l. */
  readonly byBins: { bins: number; summed: number[]; byDegree: { l: number; top: number[] }[] }[];
  /** Eq. 2.13, flattened, from each of several independent scans. */
  readonly pixelTraces: Record<'full' | 'half', number[][]>;
}

export type ColorStudy = Record<PatternName, PatternColors>;

/** The last three, each twice the one before, give the limit. */
const BINS = { judged: [12, 24, 48], drawn: [2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 32, 48] };
const DEGREES = [32, 48, 64, 80];
const SCANS = 8;
const SAMPLES_PER_SCAN = 25;

export function measure(input: { settings: ColorSetting[]; drawn: boolean }, tools: Tools): Promise<ColorStudy[]> {
  return inTurn(input.settings, (setting) =>
    eachOf(setting.patterns, (_, name) => patternColors(setting, name, input.drawn, tools)),
  );
}

async function patternColors(
  { nside, lmax, band, bins, patterns, seed }: ColorSetting,
  name: PatternName,
  drawn: boolean,
  tools: Tools,
): Promise<PatternColors> {
  const experimentWith = async (count: number): Promise<IsotropicExperiment> => ({
    beam: await beamOf(tools, patterns[name], { ...band, bins: count }, nside),
    samples: 1,
    sigma: 1,
    lmax,
  });
  const byBins = await inTurn(BINS[drawn ? 'drawn' : 'judged'], async (count) => {
    const experiment = await experimentWith(count);
    const blocks = drawn ? await tools.harmonicBlocks(experiment) : [];
    return {
      bins: count,
      summed: (await tools.colors(experiment)).eigenvalues.slice(0, 2),
      byDegree: (drawn ? DEGREES : []).map((l) => ({ l, top: colorBasis(blocks[l]).eigenvalues.slice(0, 2) })),
    };
  });
  const experiment = await experimentWith(bins[name]);
  const traces = (radius: number): number[][] =>
    range(SCANS).map((i) => {
      const pointing = uniformScan(SAMPLES_PER_SCAN, radius, randomStream(seed, 'trace', radius, i));
      return tracedPrecision({ nside, beam: experiment.beam, pointing, noise: { sigma: 1 } }).flat();
    });
  const { eigenvalues, colors } = await tools.colors(experiment);
  return { eigenvalues, colors, byBins, pixelTraces: { full: traces(Math.PI), half: traces(Math.PI / 2) } };
}
