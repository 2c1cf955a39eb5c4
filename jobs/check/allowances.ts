// Right map-makers that solve other equations than ours.
import { peakCount } from '../../engine/instrument/beam.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { streamsOf } from '../../engine/instrument/streams.js';
import { plainSystem, solveAll } from '../../engine/mapmaking/solver.js';
import { destriperOf, weightingOf } from '../../engine/mapmaking/weighting.js';
import { randomStream } from '../../engine/random.js';
import { everywhere, total, wholeOf } from '../../engine/ranks.js';
import { add, subtract, sum } from '../../engine/vectors.js';
import { unflagged, weightsOf, withWeights } from './causes/rows.js';
import { withProblem, type Evidence } from './causes/search.js';
import { judge, type Judgment } from './judge.js';
import type { Allowance } from './result.js';

/** The judgment under which maps that did not pass are right after all, if there is one. */
export async function allowed(evidence: Evidence): Promise<{ allowance: Allowance; judgment: Judgment } | undefined> {
  const ways = [
    ['dropped-samples', withoutMaskedSamples],
    ['exact-gaps', withExactGaps],
  ] as const;
  for (const [allowance, way] of ways) {
    const judgment = await way(evidence);
    if (judgment?.verdict === 'passed') return { allowance, judgment: { ...judgment, mask: evidence.judgment.mask } };
    if (judgment) evidence.options.abort?.throwIfAborted();
  }
  return undefined;
}

/** Some codes drop every sample that touches a masked cell. What is left must still determine the maps. */
async function withoutMaskedSamples(evidence: Evidence): Promise<Judgment | undefined> {
  const { data, mapmaker, problem, maps, judgment, options, standard } = evidence;
  const { baselines, interpolation = 'nearest' } = data.observation;
  const hasOnePeak = wholeOf(data.observation).beams.every((beam) => peakCount(beam) === 1);
  // Where nothing ties one pixel to another, dropping those samples changes nothing.
  if (judgment.mask.cells === 0 || (hasOnePeak && !baselines && interpolation === 'nearest')) return undefined;
  options.onProgress?.('Judging without the samples that touch the mask');
  // Random values, so that peaks of opposite sign do not cancel.
  const random = randomStream(0, 'mask');
  const probe = random.normals(maps.length);
  const touched = await mapmaker.forward(probe.map((value, i) => value * judgment.masked[i]));
  const weights = weightsOf(data).map((weight, row) => (touched[row] === 0 ? weight : 0));
  const { stokes, pixels } = dimensionsOf(data.observation);
  const kept = new Set(judgment.view.pixels);
  const needed = problem.coverage.seen.map((count, cell) => (kept.has(cell % pixels) ? count : 0));
  if (total(data.observation, sum(weights.map(Math.sign))) <= stokes * sum(needed.map(Math.sign))) return undefined;
  const reached = await mapmaker.adjoint(random.normals(weights.length).map((value, row) => value * weights[row]));
  if (needed.some((count, i) => count > 0 && reached[i] === 0)) return undefined;
  return withProblem(evidence, withWeights(data, weights), (rest) =>
    judge(rest, maps, evidence.ours, { ...standard, tolerance: undefined }),
  );
}

/** The gaps are short, so their equations reach rounding in far fewer iterations than this. */
const GAP_RULE = { tolerance: 1e-13, maxIterations: 500 };

/** With a mask, the masked cells and the gaps are fitted in turn. Each round must halve the error, so few are needed. */
const MAX_ROUNDS = 5;

/**
 * The exact inverse covariance of the unflagged samples is that of all samples, with the flagged ones free. So maps
 * solve those equations if they solve ours for data whose gaps hold the values that fit these maps best.
 */
async function withExactGaps(evidence: Evidence): Promise<Judgment | undefined> {
  const { data, mapmaker, problem, maps, ours, options, standard } = evidence;
  const [{ correlation, stretches }, weights] = [data.observation.noise, weightsOf(data)];
  if (everywhere(data.observation, !(correlation ?? stretches) || !weights.includes(0))) return undefined;
  const whole = withWeights(data, unflagged(data));
  const weigh = (destriperOf(whole.observation)?.weighting ?? weightingOf(streamsOf(whole.observation))).apply;
  const inGaps = (values: Float64Array): Float64Array => values.map((value, row) => (weights[row] > 0 ? 0 : value));

  let last = evidence.judgment;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const predicted = await mapmaker.forward(last.filled);
    const left = subtract(data.tod, predicted).map((value, row) => (weights[row] > 0 ? value : 0));
    const onIteration = (): void => options.onProgress?.('Judging with exact weights across the gaps');
    const across = plainSystem((gaps) => inGaps(weigh(gaps)));
    const [fill] = await solveAll(across, [inGaps(weigh(left))], { ...GAP_RULE, onIteration, abort: options.abort });
    const tod = add(predicted, subtract(left, fill.maps));
    const judgment = await withProblem(evidence, { ...whole, tod }, (all) => {
      // The gaps agree with the maps by construction, and hide their share of any error.
      const shares = last.view.pixels.map((p) => problem.coverage.weight[p] / all.coverage.weight[p]);
      const limit = shares.reduce((least, share) => Math.min(least, share), 1) * standard.limit;
      return judge({ ...all, coverage: problem.coverage }, maps, ours, { ...standard, limit });
    });
    if (judgment.verdict === 'passed' || judgment.mask.cells === 0 || judgment.value > last.value / 2) return judgment;
    last = judgment;
  }
  return undefined;
}
