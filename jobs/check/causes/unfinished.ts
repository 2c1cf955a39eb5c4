// A destriper that did not finish. It iterates on the baselines `a`, from 0, and then bins `d - F a`. Whatever its
// recurrence, its maps stay among the few directions that conjugate gradients on the same equations take.
import { peakCount } from '../../../engine/instrument/beam.js';
import { startIteration, step } from '../../../engine/mapmaking/conjugate-gradients.js';
import { add, dot, product, scale, subtract } from '../../../engine/vectors.js';
import { weightedAsWhite, withObservation } from './rows.js';
import { withProblem, type Evidence } from './search.js';

/** So many directions hold what a few hundred steps of steepest descent leave. */
const MAX_STEPS = 24;
/** There is a direction for at most this share of the modes, so that they cannot hold just any error. */
const FEW = 0.25;
/** They must hold this share of the error's chi-squared. */
const MOST = 0.9;
/** Binning is exact, and its solve needs only to say so. */
const BINNED = 1e-10;

/** A lead, if the error of the maps is that of an unfinished solve for the baselines. */
export async function unfinishedDestriping(evidence: Evidence): Promise<string[]> {
  const { data, problem, mapmaker, ours, judgment, standard, options } = evidence;
  const { beam, outside, interpolation = 'nearest' } = data.observation;
  const F = mapmaker.destriper?.templates;
  if (!F || peakCount(beam) > 1 || outside || interpolation !== 'nearest' || weightedAsWhite(data) !== data) return [];

  const chiSquared = async (error: Float64Array): Promise<number> => dot(error, await problem.apply(error));
  const whole = await chiSquared(judgment.visible);
  let [rest, fewest] = [judgment.visible, Infinity];
  const basis: { direction: Float64Array; weighed: Float64Array }[] = [];
  const takeOut = async (error: Float64Array): Promise<void> => {
    const fresh = [...basis, ...basis].reduce((own, one) => add(own, one.direction, -dot(own, one.weighed)), error);
    const weighed = await problem.apply(fresh);
    const size = Math.sqrt(dot(fresh, weighed));
    if (!(size > 0)) return;
    basis.push({ direction: scale(fresh, 1 / size), weighed: scale(weighed, 1 / size) });
    rest = add(rest, fresh, -dot(rest, weighed) / size ** 2);
  };

  await withProblem(evidence, withObservation(data, { baselines: undefined }), async (binning, binner) => {
    const binned = async (tod: Float64Array): Promise<Float64Array> =>
      (await binning.solve([{ b: await binner.project(tod), tolerance: BINNED }]))[0].maps;
    const onRuns = async (tod: Float64Array): Promise<Float64Array> =>
      F.transpose(binner.weighting.apply(subtract(tod, await binner.forward(await binned(tod)))));
    // The templates are normalized, which is TOAST's preconditioner. Each run's weight undoes it.
    const runWeights = F.transpose(binner.weighting.apply(data.tod.map(() => 1))).map((root) => root ** 2);
    const steps = Math.min(MAX_STEPS, (FEW * standard.modes) / 2);
    for (const precondition of [undefined, (r: Float64Array) => product(r, runWeights)]) {
      const state = startIteration(await onRuns(data.tod));
      for (let count = 0; count < steps; count++) {
        options.onProgress?.('Looking for a cause: an unfinished solve for the baselines');
        options.abort?.throwIfAborted();
        const error = subtract(await binned(subtract(data.tod, F.apply(state.current.maps))), ours);
        if ((await chiSquared(error)) < whole) fewest = Math.min(fewest, count);
        await takeOut(error);
        const move = step(state, precondition);
        if (!move.next(await onRuns(F.apply(move.next().value as Float64Array))).value) break;
      }
    }
  });
  if ((await chiSquared(rest)) > (1 - MOST) * whole) return [];
  const pace =
    fewest === 0
      ? ' The maps are further off than with no baselines at all, so it diverged.'
      : fewest < Infinity
        ? ` Conjugate gradients get nearer in ${fewest} iteration${fewest > 1 ? 's' : ''}, so a solver that took many more is not conjugate gradients.`
        : '';
  return [
    `Look at the destriper’s solver: the error is what an unfinished solve for the baselines leaves, or a prior on them.${pace}`,
  ];
}
