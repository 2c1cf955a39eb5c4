// One row of the noise covariance (Figure 11).
import { binMatrix } from '../../../engine/mapmaking/colors.js';
import { covarianceRow } from '../../../engine/mapmaking/covariance.js';
import { anglesToPixel } from '../../../engine/sphere/healpix.js';
import { scale } from '../../../engine/vectors.js';
import { packMap } from '../../../harness/results/packed-map.js';
import type { PackedMap } from '../../../harness/results/result.js';
import { seenColorMaps, wellSeen } from '../../../jobs/coverage.js';
import type { SolveSummary } from '../result.js';
import { summaryOf, withSolver, type Run } from './solver.js';
import type { Tools } from './tools.js';

interface Row {
  readonly pixel: number;
  /** The covariance of that pixel of color 2 with colors 1 to 3, in units of sigma squared. */
  readonly maps: PackedMap[];
  /** Empty for a candidate's row, whose solves are not seen. */
  readonly solves: SolveSummary[];
}

export function measure(run: Run, tools: Tools): Promise<Row> {
  const { nside, band, solver: stop } = run.scenario;
  return withSolver(run, tools, async ({ experiment, observation, mapmaker, colors }) => {
    const where = { colors, color: 1, pixel: anglesToPixel(nside, Math.PI / 4, 0.01) };
    const solves = [];
    let row = await tools.candidate?.covarianceRow?.({ observation, stop, ...where });
    if (!row) {
      const solution = await covarianceRow(mapmaker, nside, where, { ...stop, onIteration: tools.onIteration });
      const converged = solution.stopReason === 'converged';
      solves.push(summaryOf('Filtering the pixel, then its row', { ...solution, converged }));
      row = solution.maps;
    }
    const firstThree = binMatrix(band.bins, (f, g) => Number(f === g)).slice(0, 3);
    const [maps] = seenColorMaps(
      firstThree,
      scale(row, experiment.sigma() ** -2),
      await wellSeen(mapmaker, observation),
    );
    return { pixel: where.pixel, maps: maps.map((map) => packMap(nside, map)), solves };
  });
}
