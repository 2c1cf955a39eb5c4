// Maps of the right equations that are not solved, or not stored, finely enough.
import { withMapmaker, type Mapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { dot, norm, subtract } from '../../../engine/vectors.js';
import { matchingIteration } from '../../../properties/diagnosis/early-stop.js';
import { judge } from '../judge.js';
import type { Evidence, Finding } from './search.js';

/** Two roundings of nearly the same maps leave errors of about one size, not the same one. */
const ROUNDINGS = 3;

export async function singlePrecision(evidence: Evidence): Promise<Finding[]> {
  const { maps, ours, problem, judgment, standard, units } = evidence;
  const single = (values: Float64Array): Float64Array => units.toSolver(units.toUser(values).map(Math.fround));
  if (!judgment.mask.allowed || single(maps).some((value, i) => Math.abs(value - maps[i]) > 0)) return [];
  if (judgment.value > standard.limit) {
    const stored = single(ours).map((value, i) => (Number.isNaN(maps[i]) ? NaN : value));
    const { value: error } = await judge(problem, stored, ours, { ...standard, limit: standard.limit / ROUNDINGS });
    if (judgment.value > ROUNDINGS * error || error < standard.limit / ROUNDINGS) return [];
    const message = `The maps are stored in float32. Rounding ours that way leaves an error of ${error.toPrecision(2)} of the noise, so store them in float64.`;
    return [{ id: 'float32', message }];
  }
  const residual = norm(await problem.apply(subtract(ours, single(ours)))) / norm(problem.b);
  if (judgment.residual > (standard.tolerance ?? 0) + problem.rounding + ROUNDINGS * residual) return [];
  const message =
    `The maps are stored in float32. Rounding ours that way leaves a residual of ${residual.toExponential(1)}, ` +
    'so store them in float64 or raise --tolerance.';
  return [{ id: 'float32', message }];
}

/** The cosine, in the metric of `M^-1`, between an iterate and its error: zero but for rounding. */
const ORTHOGONAL = 0.01;

/** Each iterate costs a solve from the start, and pipelines seldom stop later than this. */
const MAX_ITERATIONS = 300;

export async function earlyStop(evidence: Evidence): Promise<Finding[]> {
  const { data, problem, judgment, options, plainEngine } = evidence;
  const { filled, descent, residual, visible } = judgment;
  const cosine = dot(filled, descent) / Math.sqrt(Math.abs(dot(filled, problem.b) * dot(visible, descent)));
  if (!(residual < 1 && Math.abs(cosine) < (judgment.mask.cells > 0 ? 0 : ORTHOGONAL))) return [];
  const limited = { ...options, maxIterations: Math.min(options.maxIterations, MAX_ITERATIONS) };
  const match = (mapmaker: Mapmaker): Promise<number | undefined> =>
    matchingIteration(mapmaker, problem.b, filled, residual, limited);
  const iteration = await withMapmaker(plainEngine, data.observation, match);
  if (iteration === undefined) return [];
  const message = `The solver stopped early: these are the maps of conjugate gradients after ${iteration} iterations.`;
  return [{ id: 'stopped-early', message }];
}
