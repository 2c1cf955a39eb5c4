// A simulation of Table I (Figures 4 to 10), with solves of noise alone beside it.
import { binMatrix } from '../../../engine/mapmaking/colors.js';
import { analyze, powerSpectrum } from '../../../engine/sphere/harmonics.js';
import { pixelCount, pixelToAngles } from '../../../engine/sphere/healpix.js';
import { add, range, scale, split, subtract, sum } from '../../../engine/vectors.js';
import { wellSeen } from '../../../jobs/coverage.js';
import { colorPanels } from '../../../jobs/solve/color-panels.js';
import type { ColorPanel } from '../../../jobs/solve/result.js';
import { inTurn } from '../../in-turn.js';
import type { SolveSummary } from '../result.js';
import { noiseSpectra } from './noise.js';
import { summaryOf, withSolver, type Run, type Solver } from './solver.js';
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
  /** The first two colors, and the spectra of the first noise realization. */
  readonly drawn?: { panels: ColorPanel[]; noiseSpectra: number[][] };
}

const SECTORS = 6;
/** On the half sky, the pixels this near the pole count as well covered. */
const INTERIOR = Math.PI / 3;

export function measure({ runs, drawn }: { runs: Run[]; drawn: boolean }, tools: Tools): Promise<Simulation[]> {
  return inTurn(runs, (run) => withSolver(run, tools, (solver) => simulate(solver, run, drawn, tools)));
}

async function simulate(solver: Solver, { realizations = 2 }: Run, drawn: boolean, tools: Tools): Promise<Simulation> {
  const { experiment, observation, mapmaker, colors, eigenvalues } = solver;
  const { nside, band, scan, solver: stop } = experiment.scenario;
  const { forward, filter } = tools.candidate ?? {};
  const { signal } = experiment.sky();
  const clean = await (forward ? forward({ observation, signal }) : mapmaker.forward(signal));
  const tods = [add(clean, solver.noise(-1)), ...range(realizations).map(solver.noise)];
  const solved = await solver.solve(filter ? tods : [...tods, clean]);
  if (filter) solved.push(await solver.assess({ maps: await filter({ observation, signal, stop }) }, clean));

  const inColors = (maps: Float64Array): Promise<Float64Array> | Float64Array =>
    tools.colorMaps({ colors, signal: maps });
  const made = await inTurn(solved, ({ maps }) => inColors(maps));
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
          panels: colorPanels(nside, identity, await wellSeen(mapmaker, observation), estimated, { pure, filtered }),
          noiseSpectra: noiseSpectra(scale(alone[0], 1 / sigma), nside),
        }
      : undefined,
  };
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
