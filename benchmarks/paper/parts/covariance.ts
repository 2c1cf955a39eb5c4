// One row of the noise covariance (Figure 11).
import { binMatrix, colorMaps } from '../../../engine/mapmaking/colors.js';
import { covarianceRow, type ColorPixel } from '../../../engine/mapmaking/covariance.js';
import { anglesToPixel, pixelCount } from '../../../engine/sphere/healpix.js';
import { known, norm, scale, subtract } from '../../../engine/vectors.js';
import { packMap } from '../../../harness/results/packed-map.js';
import { SETTLED_ERROR, type PackedMap } from '../../../harness/results/result.js';
import { seenColorMaps, wellSeen } from '../../../jobs/coverage.js';
import { leveled } from '../../../jobs/leveling.js';
import type { SolveSummary } from '../result.js';
import { solvedOf, summaryOf, withSolver, type Run, type Solver } from './solver.js';
import type { Tools } from './tools.js';

interface Row {
  readonly pixel: number;
  /** The covariance of that pixel of color 2 with colors 1 to 3, in units of sigma squared. */
  readonly maps: PackedMap[];
  /** Empty for a candidate's row, whose solves are not seen. */
  readonly solves: SolveSummary[];
}

interface SolvedRow extends Pick<Row, 'solves'> {
  readonly row: Float64Array;
}

export function measure(run: Run, tools: Tools): Promise<Row> {
  const { nside, band } = run.scenario;
  return withSolver(run, tools, async (solver) => {
    const { experiment, observation, mapmaker, colors } = solver;
    const where = { colors, color: 1, pixel: anglesToPixel(nside, Math.PI / 4, 0.01) };
    const seen = await wellSeen(mapmaker, observation);
    const { row, solves } = await (run.method === 'settled'
      ? settledRow(solver, where, seen, tools)
      : stoppedRow(solver, where, tools));
    const firstThree = binMatrix(band.bins, (f, g) => Number(f === g)).slice(0, 3);
    const [maps] = seenColorMaps(firstThree, scale(row, experiment.sigma() ** -2), seen);
    return { pixel: where.pixel, maps: maps.map((map) => packMap(nside, map)), solves };
  });
}

async function stoppedRow(
  { experiment, observation, mapmaker }: Solver,
  where: ColorPixel,
  { candidate, onIteration }: Tools,
): Promise<SolvedRow> {
  const { nside, solver: stop } = experiment.scenario;
  const row = await candidate?.covarianceRow?.({ observation, stop, ...where });
  if (row) return { row, solves: [] };
  const solution = await covarianceRow(mapmaker, nside, where, { ...stop, onIteration });
  return { row: solution.maps, solves: [summaryOf('Filtering the pixel, then its row', solvedOf(solution))] };
}

/** Past the first iterations, which fit only a gray sky. */
const FIRST_LOOK = 16;

/**
 * The row of `L M L^T`, the covariance of maps that `L` has leveled. `L^T` takes the unseen monopoles out of the pixel,
 * so it needs no filtering. The solve ends once twice the iterations move each color by a small part of itself.
 */
async function settledRow(
  { experiment, observation, mapmaker }: Solver,
  { colors, color, pixel }: ColorPixel,
  seen: Float64Array,
  { onIteration }: Tools,
): Promise<SolvedRow> {
  const { nside, solver: stop } = experiment.scenario;
  const level = (maps: Float64Array): Float64Array => leveled(maps, observation, seen);
  const unit = new Float64Array(seen.length);
  colors[color].forEach((weight, f) => (unit[f * pixelCount(nside) + pixel] = weight));
  const b = level(unit).map((value, i) => (seen[i] > 0 ? value : 0));
  const shown = (maps: Float64Array): Float64Array[] =>
    seenColorMaps(colors.slice(0, 3), level(maps), seen)[0].map(known);
  const side = { b, tolerance: Infinity, memory: {} };
  for (let [least, before] = [FIRST_LOOK, shown(scale(b, 0))]; ; least *= 2) {
    const [solution] = await mapmaker.solve([{ ...side, ready: (count) => count >= least }], { ...stop, onIteration });
    const now = shown(solution.maps);
    if (
      solution.iterations < least ||
      now.every((map, c) => norm(subtract(map, before[c])) <= SETTLED_ERROR * norm(map))
    )
      return { row: colorMaps(colors, level(solution.maps)), solves: [summaryOf('The row', solvedOf(solution))] };
    before = now;
  }
}
