// Why maps fail. A slip is proved if they pass once it is allowed for.
import { add, concatenate, dot, norm, picked, product, range, scale, subtract, sum } from '../../../engine/vectors.js';
import { COLORS_JUDGED } from '../../../harness/results/result.js';
import { evenedColors } from '../../error/colors.js';
import { judgedPixels } from '../../error/depth.js';
import { maskedValues, startOfFill } from '../../error/measure.js';
import type { Problem } from '../../error/problem.js';
import { judge, type Judgment } from '../judge.js';
import { detectorSlips } from './detectors.js';
import { noiseWeighted, offsetSlip, polarizationSlips, rounded } from './map-faults.js';
import { roughFit, search, solvedAlike, withProblem, type Evidence, type Finding, type Trial } from './search.js';
import { slipsOf, type Slip } from './slips.js';
import { earlyStop, singlePrecision } from './solver-faults.js';

/** A slip is worth a trial if it takes a good part off the score: what a rough fit of masked cells leaves stays in it. */
const PROMISING = 0.7;
/** Scores under about the square of the limit are all as good as zero. */
const AS_GOOD = 0.1;
/** A change of unit that moves the maps by less than this share of the limit is none. */
const NO_UNIT = 1 / 3;
/** A rough fit is given up once a few steps have not even halved a score that is no better than with no slip. */
const [STALL_STEPS, STALLED] = [3, 0.5];

export async function explainMaps(evidence: Evidence): Promise<Finding[]> {
  const { data, judgment, standard } = evidence;
  const none = { id: 'constant-factor', message: '' };
  const inAnyUnit = await trialOf(evidence, none, judgment);
  // On a bright sky these two can look alike.
  const ofUnit = [inAnyUnit, await trialOf(evidence, offsetSlip(evidence, false), judgment, false)];
  if (ofUnit.some(({ finding }) => finding)) return ofUnit.flatMap(({ finding }) => finding ?? []);

  const before = inAnyUnit.judgment.value < judgment.value ? inAnyUnit.judgment : judgment;
  const slips = [
    ...slipsOf(data),
    ...(await noiseWeighted(evidence)),
    ...polarizationSlips(evidence),
    offsetSlip(evidence, true),
    ...(await detectorSlips(evidence, inAnyUnit.judgment.filled)),
  ];
  const asGiven = await scoreOf(evidence, none, before.filled, Infinity);
  const findings = await search(evidence, slips, {
    score: (slip) => scoreOf(evidence, slip, before.filled, asGiven),
    bar: PROMISING * asGiven,
    rival: (score) => score + Math.max(score, AS_GOOD * standard.level ** 2),
    test: (slip) => trialOf(evidence, slip, before),
    left: inAnyUnit.left,
  });
  if (findings.length > 0) return findings;
  const ofStorage = await singlePrecision(evidence);
  return ofStorage.length > 0 ? ofStorage : earlyStop(evidence);
}

function under<T>(
  evidence: Evidence,
  slip: Slip,
  work: (problem: Problem, maps: Float64Array) => Promise<T>,
): Promise<T> {
  const maps = slip.maps?.(evidence.maps) ?? evidence.maps;
  return slip.data
    ? withProblem(evidence, slip.data(evidence.data), (own) => work(own, maps))
    : work(evidence.problem, maps);
}

/** Judges the maps under a slip; with `anyUnit`, in the unit that suits them best. It must at least halve the error. */
function trialOf(
  evidence: Evidence,
  slip: Slip,
  before: Judgment,
  anyUnit = true,
): Promise<Trial & { judgment: Judgment }> {
  const { standard } = evidence;
  return under(evidence, slip, async (problem, maps) => {
    const { ours, fit } = slip.data ? await solvedAlike(evidence, problem) : { ours: evidence.ours, fit: standard.fit };
    // What the slip leaves of the data enters the maps as noise does, and any solver then ends further off.
    const noisier = slip.data && !fit.fits ? Math.sqrt(fit.chiSquared / fit.degreesOfFreedom) : 1;
    const isSlip = slip.message !== '';
    const unit = anyUnit ? unitOf(evidence, problem, maps, ours, !isSlip && !before.meetsTolerance) : 1;
    const limit = Math.min(noisier * standard.limit, before.bounds[0] > standard.limit ? before.value / 2 : Infinity);
    const same = !isSlip && unit === 1;
    const judgment = same ? before : await judge(problem, scale(maps, 1 / unit), ours, { ...standard, limit });
    const { value, bounds, mask, meetsTolerance, residual, colors } = judgment;
    const mends = before.bounds[0] > standard.limit || !before.mask.allowed || meetsTolerance;
    const sentences = [
      isSlip ? slip.message : `The maps are multiplied by a constant factor of ${rounded(unit, 6)}.`,
      isSlip && unit !== 1 && `The maps are also multiplied by ${rounded(unit, 6)}, as by another unit.`,
      `Allowing for that, the error is ${value < 0.001 ? 'under 0.001' : rounded(value / noisier, 2)} of the noise` +
        (noisier > 1 ? `, which the slip makes ${rounded(noisier, 2)} times as large` : '') +
        (meetsTolerance ? '.' : `, though the residual, ${residual.toExponential(1)}, still misses the tolerance.`),
    ];
    const finding = {
      id: slip.id,
      message: sentences.filter(Boolean).join(' '),
      ...(!standard.fit.fits && fit.fits && { inInputs: true }),
    };
    const left = concatenate(colors.filter(({ color }) => color < COLORS_JUDGED).map(({ overPixels }) => overPixels));
    return {
      finding: !same && mask.allowed && bounds[1] <= limit && mends ? finding : undefined,
      exact: meetsTolerance,
      left,
      judgment,
    };
  });
}

/** The maps over ours, by the gray part of I. */
function unitOf(
  { standard }: Evidence,
  problem: Problem,
  maps: Float64Array,
  ours: Float64Array,
  always: boolean,
): number {
  const { coverage, mean } = problem;
  const view = {
    colors: [mean.levels.map((level) => level / norm(mean.levels))],
    coverage,
    pixels: judgedPixels(coverage, maskedValues(maps, problem)),
  };
  const [[theirs], [right]] = [maps.map((value) => value || 0), ours].map((signal) => evenedColors(signal, view));
  const unit = dot(theirs, right) / dot(right, right);
  const shift = (Math.abs(unit - 1) * norm(right)) / Math.sqrt(right.length) / (standard.noise[0] * standard.level);
  return (always || shift > NO_UNIT * standard.limit) && Number.isFinite(unit + 1 / unit) ? unit : 1;
}

/**
 * How far maps are from solving the equations of a slip, in the best unit and with their masked cells roughly fitted:
 * the mean of `descent^2 / weight` over the judged pixels. `filled` is the maps as they were fitted with no slip.
 */
function scoreOf(evidence: Evidence, slip: Slip, filled: Float64Array, asGiven: number): Promise<number> {
  return under(evidence, slip, async (problem, maps) => {
    const { coverage, apply, b } = problem;
    const masked = maskedValues(maps, problem);
    const view = { colors: evidence.standard.colors, coverage, pixels: judgedPixels(coverage, masked) };
    const inverseRoots = coverage.weight.map((own) => own && own ** -0.5);
    const pixels = coverage.weight.length;
    const judged = range(b.length / pixels).flatMap((map) => view.pixels.map((p) => map * pixels + p));
    const weighed = (descent: Float64Array): Float64Array => picked(product(descent, inverseRoots), judged);
    // The masked cells start at the maps' means, which have the maps' unit, plus a likely shape, which has the right one.
    const [zero, guess] = [scale(b, 0), slip.data && !slip.spoilsFit ? filled : evidence.ours];
    const level = startOfFill(maps, masked, zero, view);
    const shape = product(subtract(guess, startOfFill(guess, masked, zero, view)), masked);
    const [alongUnit, rest] = [await apply(level), masked.includes(1) ? subtract(b, await apply(shape)) : b];
    const ofUnit = weighed(alongUnit);
    // Fewer data show any error less, which is no merit of the slip.
    const count = (judged.length * sum(coverage.squares)) / sum(evidence.problem.coverage.squares);
    // The unit that suits the fit rests on the masked cells too, so the score takes its own.
    const scored = (own: Float64Array): number =>
      norm(add(own, ofUnit, -dot(own, ofUnit) / dot(ofUnit, ofUnit) || 0)) ** 2 / count;
    const inBestUnit = (own: Float64Array): Float64Array =>
      add(own, alongUnit, -dot(level, own) / dot(level, alongUnit) || 0);
    const withUnit = {
      coverage,
      b: inBestUnit(rest),
      apply: async (step: Float64Array) => inBestUnit(await apply(step)),
    };
    const scores = [scored(weighed(withUnit.b))];
    for await (const { r } of roughFit(withUnit, masked)) {
      scores.unshift(scored(weighed(r)));
      if (scores[0] > asGiven && scores[0] > STALLED * scores[STALL_STEPS]) break;
    }
    return scores[0] >= 0 ? scores[0] : Infinity;
  });
}
