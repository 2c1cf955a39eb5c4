// Ranks, null spaces and condition numbers, on problems small enough to take apart.
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { blocksByAdditionTheorem, meritMatrix } from '../../../analytic/addition-theorem.js';
import { symmetricEigen } from '../../../analytic/eigen.js';
import { rankLaw, type Symmetry } from '../../../analytic/rank-laws.js';
import { pixelTrace, smoothBeamPeaks } from '../../../analytic/smooth-beam.js';
import { fastEngine } from '../../../engine/fast/engine.js';
import { normalizePeaks, type Beam } from '../../../engine/instrument/beam.js';
import type { Observation } from '../../../engine/instrument/observation.js';
import type { Pattern } from '../../../engine/instrument/patterns.js';
import { uniformScan } from '../../../engine/instrument/scans.js';
import { colorBasis } from '../../../engine/mapmaking/colors.js';
import { withMapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { randomStream } from '../../../engine/random.js';
import { pixelArea, pixelCount } from '../../../engine/sphere/healpix.js';
import { concatenate, dot, norm, range, split, sum } from '../../../engine/vectors.js';
import { inTurn } from '../../in-turn.js';
import type { PatternName } from '../settings.js';
import { beamOf, eachOf, type Tools } from './tools.js';

interface Structure {
  readonly ranks: Record<PatternName | 'asymmetric', Ranks>;
  readonly dense: { nside: number; bins: number; min: number; max: number; spectra: Record<PatternName, Spectrum> }[];
  readonly monopoles: Record<PatternName, Monopoles>;
  /** The eigenvalues of eq. 2.13 over `A_pix`, and those of eq. 2.18, for a band-limited beam. */
  readonly smoothBeam: { pixels: number[]; harmonics: number[] };
  /** The figure of merit of the first color, and the largest that any unit vector has. */
  readonly firstColor: Record<PatternName, { merit: number; best: number }>;
}

interface Ranks {
  readonly bins: number;
  /** For each l: the rank of `C_l`, and the most that the pattern's symmetry allows. */
  readonly byDegree: { rank: number; law: number }[];
}

interface Spectrum {
  readonly nullity: number;
  /** The largest eigenvalue of `M^-1` over the smallest that is not null. */
  readonly condition: number;
}

interface Monopoles {
  /** The largest `norm(A s)` of a monopole with no total intensity, over that of a flat one of the same norm. */
  readonly response: number;
  /** The share of the norm of `A^T d` that lies along those monopoles. */
  readonly shareOfRightSide: number;
}

const SYMMETRIES: Record<PatternName, Symmetry> = { '2d': 'square', '1d': 'line', gc: 'line' };
/** So wide that no eigenvalue of these blocks sinks under rounding. */
const RANK_BAND = { min: 0.2, max: 0.7, bins: 10 };
const RANK_DEGREE = 4;
/** Eigenvalues below this share of the largest are rounding. */
const ROUNDING = { float64: 1e-13, float32: 1e-6 };

const DENSE_NSIDE = 3;
/** Table I's band does not fit on so few pixels. The first of these has its shape, and the second is an octave. */
const DENSE_BANDS = [
  { min: 0.45, max: 0.675, bins: 6 },
  { min: 0.34, max: 0.68, bins: 6 },
];

export async function measure(
  { seed, patterns }: { seed: number; patterns: Record<PatternName, Pattern> },
  tools: Tools,
): Promise<Structure> {
  const observe = async (pattern: Pattern, band = DENSE_BANDS[0]): Promise<Observation> => ({
    nside: DENSE_NSIDE,
    beam: await beamOf(tools, pattern, band, DENSE_NSIDE),
    pointing: uniformScan(2 * band.bins * pixelCount(DENSE_NSIDE), Math.PI, randomStream(seed, 'scan')),
    noise: { sigma: 1 },
  });
  const symmetric = await eachOf(patterns, async (pattern, name) =>
    ranksOf(await beamOf(tools, pattern, RANK_BAND, 16), SYMMETRIES[name], tools),
  );
  return {
    ranks: { ...symmetric, asymmetric: await ranksOf(scatteredBeam(seed), 'none', tools) },
    dense: await inTurn(DENSE_BANDS, async (band) => ({
      nside: DENSE_NSIDE,
      ...band,
      spectra: await eachOf(patterns, async (pattern) => spectrumOf(await observe(pattern, band))),
    })),
    monopoles: await eachOf(patterns, async (pattern) => monopolesOf(await observe(pattern), seed, tools)),
    smoothBeam: await smoothTraces(seed, tools),
    firstColor: await eachOf(patterns, async (pattern) => {
      const experiment = { beam: (await observe(pattern)).beam, samples: 1, sigma: 1, lmax: 8 };
      const merits = meritMatrix(blocksByAdditionTheorem(experiment));
      const [v] = (await tools.colors(experiment)).colors;
      return { merit: sum(merits.map((row, f) => v[f] * dot(row, v))), best: symmetricEigen(merits)[0].value };
    }),
  };
}

/** Peaks at random, with no symmetry and nothing in common between bins. */
function scatteredBeam(seed: number): Beam {
  const random = randomStream(seed, 'beam');
  const offset = (): number => 4 * random.uniform() - 2;
  return range(RANK_BAND.bins).map(() => normalizePeaks(range(3).map(() => ({ x: offset(), y: offset(), weight: 1 }))));
}

async function ranksOf(beam: Beam, symmetry: Symmetry, tools: Tools): Promise<Ranks> {
  const blocks = await tools.harmonicBlocks({ beam, samples: 1, sigma: 1, lmax: RANK_DEGREE });
  const spectra = blocks.map((block) => colorBasis(block).eigenvalues);
  const floor = ROUNDING[tools.candidate?.precision ?? 'float64'] * Math.max(...spectra.flat());
  return {
    bins: beam.length,
    byDegree: spectra.map((eigenvalues, l) => ({
      rank: eigenvalues.filter((value) => value > floor).length,
      law: rankLaw(symmetry, l, beam.length),
    })),
  };
}

/** `M^-1` is built a column at a time, which is too many calls to ask of a candidate. */
async function spectrumOf(observation: Observation): Promise<Spectrum> {
  const size = observation.beam.length * pixelCount(observation.nside);
  const units = range(size).map((i) => new Float64Array(size).fill(1, i, i + 1));
  const columns = await withMapmaker(fastEngine({ threads: 1 }), observation, (mapmaker) => mapmaker.precision(units));
  const values = new SingularValueDecomposition(new Matrix(columns), {
    computeLeftSingularVectors: false,
    computeRightSingularVectors: false,
  }).diagonal;
  const kept = values.filter((value) => value > ROUNDING.float64 * values[0]);
  return { nullity: size - kept.length, condition: values[0] / Math.min(...kept) };
}

async function monopolesOf(observation: Observation, seed: number, tools: Tools): Promise<Monopoles> {
  const [bins, pixels] = [observation.beam.length, pixelCount(observation.nside)];
  // Cosines over the bins: the first is flat, and the others have no total intensity.
  const responses = await inTurn(range(bins), async (k) => {
    const signal = concatenate(range(bins).map((f) => range(pixels).fill(Math.cos((Math.PI * k * (f + 0.5)) / bins))));
    return norm(await tools.forward({ observation, signal })) / norm(signal);
  });
  const tod = randomStream(seed, 'noise').normals(observation.pointing.length / 3);
  const rightSide = await tools.adjoint({ observation, tod });
  const amplitudes = split(rightSide, bins).map((map) => sum(map) / Math.sqrt(pixels));
  const mean = sum(amplitudes) / bins;
  return {
    response: Math.max(...responses.slice(1)) / responses[0],
    shareOfRightSide: norm(amplitudes.map((amplitude) => amplitude - mean)) / norm(rightSide),
  };
}

async function smoothTraces(seed: number, tools: Tools): Promise<Structure['smoothBeam']> {
  const [degree, lmax, nside] = [2, 3, 1];
  const random = randomStream(seed, 'smooth beam');
  const smooth = { degree, coefficients: range(3).map(() => random.normals((degree + 1) ** 2)) };
  return {
    pixels: symmetricEigen(pixelTrace(smooth, nside)).map(({ value }) => value / pixelArea(nside)),
    harmonics: (await tools.colors({ beam: smoothBeamPeaks(smooth, lmax), lmax, samples: 1, sigma: 1 })).eigenvalues,
  };
}
