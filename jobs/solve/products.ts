// From the solver's maps to what the user gets: maps in their own units, error bars, and the figures of the report.
import { SingularValueDecomposition } from 'ml-matrix';
import type { Observation } from '../../engine/instrument/observation.js';
import { binMatrix, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { pixelMeans } from '../../engine/mapmaking/pixel-means.js';
import { product, range, rootMeanSquare, scale, split, subtract } from '../../engine/vectors.js';
import { convergenceOf } from '../../harness/results/result.js';
import type { Data } from '../../harness/scenario/data.js';
import { overBins } from '../coverage.js';
import { cellBlocks } from '../error/pixel-noise.js';
import { leveled } from '../leveling.js';
import type { Model } from '../model/model.js';
import { rescaled, type Targets } from '../model/targets.js';
import { colorPanels, panelRms } from './color-panels.js';
import { compareWithFiltered } from './comparison.js';
import type { SplitKind } from '../constants.js';
import { errorBars, type ErrorBars } from './error-bars.js';
import type { Solved } from './reconstruct.js';
import type { ColorPanel, NoiseTest, SolveResult } from './result.js';
import type { Half } from './split.js';

/** Maps are in the user's units, with one for each of `targets`. */
export interface Products {
  readonly targets: Targets;
  /** The estimate `s-hat`. */
  readonly maps: Float64Array;
  /** With interpolation: its mean over each pixel that is `shown`, and the rms of that mean's noise. */
  readonly means?: Float64Array;
  readonly meanNoise?: Float64Array;
  /** `maps` but for a null vector, which on a partial scan takes out the offset that the rim gives. */
  readonly leveledMaps: Float64Array;
  /** For each map and pixel, how many peaks fell there. */
  readonly hits: Float64Array;
  /** The same, but zero on the barely seen rim of the scan, where the maps are mostly noise. */
  readonly seen: Float64Array;
  /** Not zero there, and wherever outside maps determine a pixel by themselves. */
  readonly shown: Float64Array;
  /** Absent where the noise is nothing, or not known. */
  readonly noise?: ErrorBars;
  readonly colorNoise?: ErrorBars;
  /** For each run, the coefficients of its baseline. */
  readonly offsets?: Float64Array;
  readonly halves?: readonly { maps: Float64Array; seen: Float64Array; solution: Half['solution'] }[];
  readonly summary: Pick<SolveResult, 'panels' | 'comparison' | 'solvedFor' | 'mapNoise' | 'leak' | 'split'>;
}

/** The data's noise over the observation's sigma, and the degrees of freedom that it was measured with. */
export function noiseLevelOf({ noise, settled: { level, statedLevel, fit } }: Solved): {
  level: number;
  freedom: number;
} {
  const { chiSquared, degreesOfFreedom: freedom, quieter } = fit;
  if (noise === 'unknown' && quieter === false) return { level: Math.sqrt(chiSquared / freedom), freedom };
  return { level, freedom: level === statedLevel ? Infinity : freedom || Infinity };
}

export function productsOf(
  { experiment: { scenario }, data: { observation }, targets }: Model<Data>,
  colors: BinMatrix,
  solved: Solved,
  halved?: { halves: Half[]; test: NoiseTest; kind: SplitKind },
): Products {
  const [{ nside, solveFor }, { settled, hits, plan, leak, offsets }] = [scenario, solved];
  const { coverage } = solved.problem;
  const [{ seen, depth }, { level }] = [coverage, noiseLevelOf(solved)];
  // A prior has its own say on the monopoles.
  const mayLevel = scenario.solver.priorRms === undefined && seen.some((count, i) => count !== coverage.hits[i]);
  const leveledIn = (cells: Float64Array) => (maps: Float64Array) =>
    mayLevel ? leveled(maps, observation, cells) : maps;
  const even = leveledIn(seen);
  const [estimate, filtered] = settled.solutions.map((own) => ({ ...own, maps: even(own.maps) }));
  const [raw, draws] = [settled.noiseAlone.map(({ maps }) => maps), settled.noiseAlone.map(({ maps }) => even(maps))];
  const own = binMatrix(targets.sizes.length, (f, g) => Number(f === g) / targets.sizes[f]);
  const basis = solveFor ? own : colors;

  const shown = withOutside(seen, observation);
  // The report is of the pixels' means, which is what a true sky or another experiment's map holds.
  const toMeans = pixelMeans(observation, shown);
  const meansOf = toMeans ?? ((maps: Float64Array) => maps);
  const noiseRms = panelRms(basis, seen, draws.map(meansOf)).map((rms) => level * rms);
  // A noise level that is measured holds the finer detail already.
  const finer = solved.noise === 'unknown' ? 0 : (leak?.finer ?? 0) / level;
  const leakRms =
    leak && panelRms(basis, seen, [meansOf(even(leak.maps))]).map((rms, i) => Math.hypot(rms, finer * noiseRms[i]));
  const panels = colorPanels(
    nside,
    basis,
    seen,
    meansOf(estimate.maps),
    plan && { pure: plan.isSmooth ? plan.truth : meansOf(plan.truth), filtered: meansOf(filtered.maps) },
  ).map((panel, i) => ({
    ...panel,
    noiseRms: solved.noise === 'none' ? undefined : noiseRms[i],
    leakRms: leakRms?.[i],
  }));

  const pixels = [...overBins(shown, basis.length).entries()].flatMap(([p, count]) => (count > 0 ? [p] : []));
  const source = { blocks: cellBlocks(observation, coverage), depth, pixels, binned: solved.binned };
  const barsOf = (some: Float64Array[], rows: BinMatrix): ErrorBars | undefined =>
    solved.noise === 'none' || !settled.levelKnown
      ? undefined
      : errorBars(
          { ...source, draws: some },
          rows.map((row) => row.map((weight) => level * weight)),
        );
  const [solution, ofNoise] = solveFor ? [estimate.maps, draws] : [settled.solutions[0].maps, raw];
  const noise = barsOf(ofNoise, own);
  const stated = (maps: Float64Array): Float64Array => (solveFor ? rescaled(maps, targets, nside, -1) : maps);
  return {
    targets,
    maps: stated(solution),
    means: toMeans && stated(toMeans(solution)),
    meanNoise: toMeans && barsOf(ofNoise.map(toMeans), own)?.rms,
    leveledMaps: stated(estimate.maps),
    hits,
    seen,
    shown,
    noise,
    colorNoise: solveFor || colors.length === 1 ? undefined : barsOf(draws, colors),
    offsets,
    halves: halved?.halves.map((half) => ({ ...half, maps: stated(leveledIn(half.seen)(half.solution.maps)) })),
    summary: {
      panels,
      comparison: plan && {
        ...compareWithFiltered(estimate, filtered, seen),
        noiseTest: solved.noiseTest,
        smooth: plan.isSmooth,
      },
      solvedFor:
        solveFor &&
        targets.names.map((name, c) => ({
          name,
          frequencyGHz: targets.frequenciesGHz.at(c),
          spectrum: targets.mixing.map((row) => row[c]),
        })),
      mapNoise: noise && {
        rms: split(noise.rms, noise.correlations.length).map((map) =>
          rootMeanSquare(map.filter((value, p) => depth[p] > 0 && !Number.isNaN(value))),
        ),
        correlations: noise.correlations,
        simulations: draws.length,
      },
      leak: leakRms && worstLeak(panels, noiseRms, !solveFor),
      split: halved && {
        kind: halved.kind,
        ...halved.test,
        halves: halved.halves.map(({ solution, rows }) => ({ ...convergenceOf(solution), rows })),
        panels: differencePanels(nside, basis, halved.halves, level, leveledIn),
      },
    },
  };
}

/** Color 1 is all but the gray map, which is no false color. */
function worstLeak(panels: readonly ColorPanel[], noise: readonly number[], ofColors: boolean): SolveResult['leak'] {
  return panels
    .map(({ color, stokes, leakRms = 0 }, i) => ({ color, stokes, rms: leakRms, overNoise: leakRms / noise[i] || 0 }))
    .filter(({ color }) => color > 0 || !ofColors)
    .toSorted((a, b) => b.overNoise - a.overNoise)
    .at(0);
}

/** Half the difference has the noise of the maps of all the data. */
function differencePanels(
  nside: number,
  basis: BinMatrix,
  [first, second]: readonly Half[],
  level: number,
  leveledIn: (cells: Float64Array) => (maps: Float64Array) => Float64Array,
): ColorPanel[] {
  const both = product(first.seen, second.seen.map(Math.sign));
  const [ones, others] = [first, second].map((half) => [half.solution, ...half.noiseAlone]);
  const [gap, ...noise] = ones.map(({ maps }, k) => leveledIn(both)(scale(subtract(maps, others[k].maps), 0.5)));
  const noiseRms = panelRms(basis, both, noise);
  return colorPanels(nside, basis, both, gap).map((panel, i) => ({ ...panel, noiseRms: level * noiseRms[i] }));
}

function withOutside(seen: Float64Array, { outside = [], beam }: Observation): Float64Array {
  if (outside.length === 0) return seen;
  const [pixels, ranks] = [seen.length / beam.length, new Map<string, number>()];
  const isFixed = range(pixels).map((p) => {
    const there = outside.map(({ weights }) =>
      range(weights.length / pixels).every((s) => weights[s * pixels + p] > 0),
    );
    const responses = outside.flatMap(({ response }, i) => (there[i] ? [[...response]] : []));
    const rank = (): number =>
      responses.length && new SingularValueDecomposition(responses, { autoTranspose: true }).rank;
    return ranks.set(there.join(), ranks.get(there.join()) ?? rank()).get(there.join()) === beam.length;
  });
  return seen.map((count, cell) => count || Number(isFixed[cell % pixels]));
}
