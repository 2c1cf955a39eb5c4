// A simulation of Table I (Figures 4 to 10), with solves of noise alone beside it.
import { binMatrix } from '../../../engine/mapmaking/colors.js';
import { pixelMeans } from '../../../engine/mapmaking/pixel-means.js';
import { analyze, powerSpectrum } from '../../../engine/sphere/harmonics.js';
import { pixelCount, pixelToAngles } from '../../../engine/sphere/healpix.js';
import { add, range, rootMeanSquare, scale, split, subtract, sum } from '../../../engine/vectors.js';
import { wellSeen } from '../../../jobs/coverage.js';
import { problemOf } from '../../../jobs/error/problem.js';
import { settle } from '../../../jobs/error/settle.js';
import { leveled } from '../../../jobs/leveling.js';
import { colorPanels } from '../../../jobs/solve/color-panels.js';
import type { ColorPanel } from '../../../jobs/solve/result.js';
import { inTurn } from '../../in-turn.js';
import type { SolveSummary } from '../result.js';
import { INTERIOR } from '../settings.js';
import { noiseSpectra } from './noise.js';
import { observed, solvedOf, summaryOf, withSolver, type Run, type Solved, type Solver } from './solver.js';
import type { Tools } from './tools.js';

/** For each sector of the sky, the mean products of the first three color maps: a 3 x 3 matrix, flattened. */
export type Moments = number[][];

export interface Simulation {
  readonly sigma: number;
  /** `Nt` over the share of the sky that the boresight covers. */
  readonly depth: number;
  readonly solves: SolveSummary[];
  /** Of the maps of noise alone, in units of sigma, for each realization. */
  readonly noise: Moments[];
  readonly filtered: Moments;
  readonly estimatedMinusFiltered: Moments;
  /** Power spectra of color 2, over the l at which the paper counts null modes. For the full sky. */
  readonly largeScales: Record<'estimatedMinusPure' | 'estimatedMinusFiltered' | 'filteredMinusPure', number[]>;
  /** The figures of merit of the colors, over the largest. */
  readonly merits: number[];
  /** The first two colors, and the spectra of the first noise realization, tapered on the half sky. */
  readonly drawn?: { panels: ColorPanel[]; noiseSpectra: number[][] };
}

type Data = Record<'noisy' | 'clean', Float64Array>;

/** Solves of noise alone beside a simulation. */
const DRAWS = 2;
const SECTORS = 6;

export function measure({ runs, drawn }: { runs: Run[]; drawn: boolean }, tools: Tools): Promise<Simulation[]> {
  return inTurn(runs, (run) => withSolver(run, tools, (solver) => simulate(solver, run, drawn, tools)));
}

async function simulate(solver: Solver, { method }: Run, drawn: boolean, tools: Tools): Promise<Simulation> {
  const { experiment, observation, mapmaker, colors, eigenvalues } = solver;
  const { nside, band, scan } = experiment.scenario;
  const { forward } = tools.candidate ?? {};
  const { signal, fine } = experiment.sky();
  const clean = await (forward ? forward({ observation, signal }) : mapmaker.forward(signal));
  const seen = await wellSeen(mapmaker, observation);
  // The filtered signal stays the paper's, that of the pixels' means, so a smooth sky's leak counts as an error.
  const data = { noisy: add(fine ? await observed(solver) : clean, solver.noise(-1)), clean };
  const solved = await (method === 'settled'
    ? untilSettled(solver, data, seen, tools)
    : untilStopped(solver, data, tools));

  const inColors = (maps: Float64Array): Promise<Float64Array> | Float64Array =>
    tools.colorMaps({ colors, signal: maps });
  // Interpolated maps are judged by their means over the pixels. The filtered signal, the last, is of such means already.
  const meansOf = pixelMeans(observation, seen);
  const made = await inTurn(solved, ({ maps }, i) => inColors(meansOf && i < solved.length - 1 ? meansOf(maps) : maps));
  const [estimated, alone, filtered] = [made[0], made.slice(1, -1), made[made.length - 1]];
  const pure = await inColors(signal);
  const sigma = experiment.sigma();
  const half = scan.kind === 'half-sky';
  const moments = momentsOver(nside, half ? INTERIOR : Math.PI);
  const largeScales = (a: Float64Array, b: Float64Array): number[] => [
    ...powerSpectrum(analyze(split(subtract(a, b), band.bins)[1], nside, Math.floor(band.bins / 2) - 1)),
  ];
  const identity = binMatrix(band.bins, (f, g) => Number(f === g)).slice(0, 2);
  return {
    sigma,
    depth: experiment.samples() * (half ? 2 : 1),
    solves: ['Estimate', ...alone.map((_, i) => `Noise alone, ${i + 1}`), 'Filtered signal'].map((label, i) =>
      summaryOf(label, solved[i]),
    ),
    noise: alone.map((maps) => moments(scale(maps, 1 / sigma))),
    filtered: moments(filtered),
    estimatedMinusFiltered: moments(subtract(estimated, filtered)),
    largeScales: {
      estimatedMinusPure: largeScales(estimated, pure),
      estimatedMinusFiltered: largeScales(estimated, filtered),
      filteredMinusPure: largeScales(filtered, pure),
    },
    merits: eigenvalues.map((value) => value / (eigenvalues[0] || 1)),
    drawn: drawn
      ? {
          panels: colorPanels(nside, identity, seen, estimated, { pure, filtered }),
          noiseSpectra: noiseSpectra(scale(half ? tapered(alone[0], nside) : alone[0], 1 / sigma), nside),
        }
      : undefined,
  };
}

/** The maps of the noisy data, of each draw of noise alone, and of the clean data. */
async function untilStopped(solver: Solver, { noisy, clean }: Data, { candidate }: Tools): Promise<Solved[]> {
  const { observation, experiment } = solver;
  const tods = [noisy, ...range(DRAWS).map(solver.noise)];
  if (!candidate?.filter) return solver.solve([...tods, clean]);
  const solved = await solver.solve(tods);
  const maps = await candidate.filter({
    observation,
    signal: experiment.sky().signal,
    stop: experiment.scenario.solver,
  });
  return [...solved, await solver.assess({ maps }, clean)];
}

/** The same, with the unseen monopoles set by the well-seen cells, so that the rim's noise gives no offset. */
async function untilSettled(
  { mapmaker, observation, experiment, colors }: Solver,
  { noisy, clean }: Data,
  seen: Float64Array,
  { onIteration }: Tools,
): Promise<Solved[]> {
  const { solver: stop, seed } = experiment.scenario;
  const problem = await problemOf(mapmaker, { observation, tod: noisy }, { ...stop, onIteration });
  const options = {
    ...stop,
    colors,
    seed,
    noise: 'stated',
    others: [await mapmaker.project(clean)],
    draws: DRAWS,
  } as const;
  const { solutions, noiseAlone, error } = await settle(problem, options);
  const [estimate, filtered] = solutions.map(solvedOf);
  return [{ ...estimate, solverError: error.value }, ...noiseAlone.map(solvedOf), filtered].map((solved) => ({
    ...solved,
    maps: leveled(solved.maps, observation, seen),
  }));
}

/** Maps times `cos(theta)` in the north and 0 in the south, scaled so that white noise keeps its spectrum. */
function tapered(maps: Float64Array, nside: number): Float64Array {
  const taper = range(pixelCount(nside)).map((p) => Math.max(0, Math.cos(pixelToAngles(nside, p)[0])));
  const size = rootMeanSquare(taper);
  return maps.map((value, i) => (value * taper[i % taper.length]) / size);
}

/** The moments of color maps, over the pixels within `radius` of the north pole. */
function momentsOver(nside: number, radius: number): (maps: Float64Array) => Moments {
  const pixels = pixelCount(nside);
  const sectors = range(SECTORS).map((): number[] => []);
  for (let p = 0; p < pixels; p++) {
    const [theta, phi] = pixelToAngles(nside, p);
    if (theta < radius) sectors[Math.floor((SECTORS * phi) / (2 * Math.PI)) % SECTORS].push(p);
  }
  return (maps) =>
    sectors.map((inside) =>
      binMatrix(
        3,
        (i, j) => sum(inside.map((p) => maps[i * pixels + p] * maps[j * pixels + p])) / inside.length,
      ).flat(),
    );
}
