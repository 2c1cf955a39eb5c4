// Maps of the right equations that are not solved, or not stored, finely enough.
import { withMapmaker, type Engine, type Mapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { dot, norm, subtract } from '../../../engine/vectors.js';
import { matchingIteration } from '../../../properties/diagnosis/early-stop.js';
import { tryReading, type Evidence } from './evidence.js';
import type { Cause } from './readings.js';

/** Two roundings of nearly the same maps leave errors of about one size, not the same one. */
const ROUNDINGS = 3;

export async function singlePrecision(evidence: Evidence): Promise<Cause[]> {
  const { maps, ours, equations, judgment, standard } = evidence;
  if (!judgment.mask.allowed || maps.some((value) => value !== Math.fround(value) && !Number.isNaN(value))) return [];
  if (judgment.error > standard.maxError) {
    const stored = ours.map((value, i) => (Number.isNaN(maps[i]) ? NaN : Math.fround(value)));
    const { error } = await tryReading(evidence, { maps: () => stored });
    if (judgment.error > ROUNDINGS * error || error < standard.maxError / ROUNDINGS) return [];
    const message = `The maps are stored in float32. Rounding ours that way leaves an error of ${error.toPrecision(2)} of the noise, so store them in float64.`;
    return [{ id: 'float32', message }];
  }
  const residual = norm(await equations.apply(subtract(ours, ours.map(Math.fround)))) / norm(equations.b);
  if (judgment.residual > (standard.tolerance ?? 0) + equations.rounding + ROUNDINGS * residual) return [];
  const message =
    `The maps are stored in float32. Rounding ours that way leaves a residual of ${residual.toExponential(1)}, ` +
    'so store them in float64 or raise --tolerance.';
  return [{ id: 'float32', message }];
}

/** The cosine, in the metric of `M^-1`, between an iterate and its error: zero but for rounding. */
const ORTHOGONAL = 0.01;

/** The search gives up after this many iterations. */
const MAX_ITERATIONS = 300;

export async function earlyStop(evidence: Evidence, plainEngine: Engine): Promise<Cause[]> {
  const { data, equations, judgment, options } = evidence;
  const { filled, residual, visible } = judgment;
  const { descent } = await equations.misfit(filled);
  const cosine = dot(filled, descent) / Math.sqrt(Math.abs(dot(filled, equations.b) * dot(visible, descent)));
  if (!(residual < 1 && Math.abs(cosine) < (judgment.mask.cells > 0 ? 0 : ORTHOGONAL))) return [];
  const limited = { ...options, maxIterations: Math.min(options.maxIterations, MAX_ITERATIONS) };
  const match = (mapmaker: Mapmaker): Promise<number | undefined> =>
    matchingIteration(mapmaker, equations.b, filled, residual, limited);
  const iteration = await withMapmaker(plainEngine, data.observation, match);
  if (iteration === undefined) return [];
  const message = `The solver stopped early: these are the maps of conjugate gradients after ${iteration} iterations.`;
  return [{ id: 'stopped-early', message }];
}
