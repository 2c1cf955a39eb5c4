// Why maps fail. A slip is proved if they pass once it is allowed for.
import {
  add,
  concatenate,
  dot,
  norm,
  picked,
  product,
  range,
  rootMeanSquare,
  scale,
  subtract,
  sum,
} from '../../../engine/vectors.js';
import { COLORS_JUDGED } from '../../../harness/results/result.js';
import { judgedPixels } from '../../error/depth.js';
import type { Fit } from '../../error/fit.js';
import { maskedValues, startOfFill } from '../../error/measure.js';
import type { Problem } from '../../error/problem.js';
import { settle } from '../../error/settle.js';
import { judge, type Judgment, type Standard } from '../judge.js';
import { detectorSlips } from './detectors.js';
import { grayParts, noiseWeighted, offsetSlip, polarizationSlips, rounded, unitIn } from './map-faults.js';
import { modelSlips } from './models.js';
import type { Labeled } from './rows.js';
import { roughFit, search, solvedAlike, withProblem, type Evidence, type Finding, type Trial } from './search.js';
import { geometrySlips, layoutSlips, weightSlips, type Slip } from './slips.js';
import { earlyStop, singlePrecision } from './solver-faults.js';

/** A slip is worth a trial if it takes a good part off the score: what a rough fit of masked cells leaves stays in it. */
const PROMISING = 0.7;
/** Scores under about the square of the limit are all as good as zero. */
const AS_GOOD = 0.1;
/** A change of unit that moves the maps by less than this share of the limit is none. */
const NO_UNIT = 1 / 3;
/** A model that sees under this share of the maps' difference from ours passes them only by being blind to it. */
const BLIND = 0.1;
/** A rough fit is given up once a few steps have not even halved a score that is no better than with no slip. */
const [STALL_STEPS, STALLED] = [3, 0.5];

/** Maps that look `destriped` fit the data better than ours do, so their pointing is right. */
export async function explainMaps(evidence: Evidence, destriped: boolean): Promise<Finding[]> {
  const { data, judgment, standard, units } = evidence;
  const inAnyUnit = await trialOf(evidence, undefined, judgment);
  // On a bright sky these two can look alike.
  const ofUnit = [inAnyUnit, await trialOf(evidence, offsetSlip(evidence, false), judgment, false)];
  if (ofUnit.some(({ finding }) => finding)) return ofUnit.flatMap(({ finding }) => finding ?? []);

  const before = inAnyUnit.judgment.value < judgment.value ? inAnyUnit.judgment : judgment;
  const slips = [
    ...layoutSlips(data, units),
    ...(destriped ? [] : geometrySlips(data)),
    ...(await noiseWeighted(evidence)),
    ...polarizationSlips(evidence),
    offsetSlip(evidence, true),
    ...(await detectorSlips(evidence, inAnyUnit.judgment.filled)),
  ];
  const asGiven = await scoreOf(evidence, {}, before.filled, Infinity);
  // Another model may make little of any error. It is promising only if their maps suit it better than ours do.
  const score = async (slip: Slip): Promise<number> => {
    const own = await scoreOf(evidence, slip, before.filled, asGiven);
    if (!slip.remodels || own >= asGiven) return own;
    return (
      (asGiven * own) /
      (await scoreOf(evidence, { ...slip, maps: () => oursMasked(evidence) }, evidence.ours, Infinity))
    );
  };
  const findings = await search(evidence, [[...(await modelSlips(evidence)), ...weightSlips(data)], slips], {
    score,
    bar: PROMISING * asGiven,
    rival: (score) => score + Math.max(score, AS_GOOD * standard.level ** 2),
    test: (slip) => trialOf(evidence, slip, before),
    left: inAnyUnit.left,
  });
  if (findings.length > 0) return findings;
  const ofStorage = await singlePrecision(evidence);
  return ofStorage.length > 0 ? ofStorage : earlyStop(evidence);
}

function oursMasked({ ours, maps }: Evidence): Float64Array {
  return ours.map((value, i) => (Number.isNaN(maps[i]) ? NaN : value));
}

type Change = Pick<Slip, 'data' | 'maps' | 'remodels' | 'spoilsFit'>;

function under<T>(
  evidence: Evidence,
  change: Change,
  work: (problem: Problem, maps: Float64Array, data: Labeled) => Promise<T>,
): Promise<T> {
  const [maps, data] = [change.maps?.(evidence.maps) ?? evidence.maps, change.data?.(evidence.data)];
  return data
    ? withProblem(evidence, data, (own) => work(own, maps, data))
    : work(evidence.problem, maps, evidence.data);
}

/** Our maps under a change, and the standard that others are then held to. */
async function rightUnder(
  evidence: Evidence,
  change: Change,
  problem: Problem,
): Promise<{ ours: Float64Array; standard: Standard; fits: boolean; noisier: number }> {
  const { standard, ours } = evidence;
  if (!change.data) return { ours, standard, fits: standard.fit.fits, noisier: 1 };
  if (change.remodels) {
    const best = await settle(problem, evidence.settling);
    return { ours: best.solutions[0].maps, standard: { ...standard, ...best }, fits: best.fit.fits, noisier: 1 };
  }
  // What the slip leaves of the data enters the maps as noise does, and any solver then ends further off.
  const { fit, ours: solved } = await solvedAlike(evidence, problem);
  const misfit = ({ fits, chiSquared, degreesOfFreedom }: Fit): number => (fits ? 1 : chiSquared / degreesOfFreedom);
  return {
    ours: solved,
    standard,
    fits: fit.fits,
    noisier: Math.max(1, Math.sqrt(misfit(fit) / misfit(standard.fit))),
  };
}

/** Judges the maps under a slip, or none; with `anyUnit`, in the unit that suits them best. It must at least halve the error. */
function trialOf(
  evidence: Evidence,
  slip: Slip | undefined,
  before: Judgment,
  anyUnit = true,
): Promise<Trial & { judgment: Judgment }> {
  return under(evidence, slip ?? {}, async (problem, maps, data) => {
    const { ours, standard, fits, noisier } = await rightUnder(evidence, slip ?? {}, problem);
    const unit = anyUnit ? unitOf(data, problem, maps, ours, standard, !slip && !before.meetsTolerance) : 1;
    // Another model must tell their maps from ours, in its own noise.
    const former = slip?.remodels
      ? (await judge(problem, oursMasked(evidence), ours, standard)).value
      : before.bounds[0] > standard.limit
        ? before.value
        : Infinity;
    const limit = Math.min(noisier * standard.limit, former / 2);
    const same = !slip && unit === 1;
    const judgment = same ? before : await judge(problem, scale(maps, 1 / unit), ours, { ...standard, limit });
    const { value, bounds, mask, meetsTolerance, residual, colors } = judgment;
    const isBlind = former < BLIND * Math.min(before.value, standard.limit);
    const mends = !isBlind && (before.bounds[0] > standard.limit || !before.mask.allowed || meetsTolerance);
    const sentences = [
      slip?.message ?? `The maps are multiplied by a constant factor of ${rounded(unit, 6)}.`,
      slip && unit !== 1 && `The maps are also multiplied by ${rounded(unit, 6)}, as by another unit.`,
      `Allowing for that, the error is ${value < 0.001 ? 'under 0.001' : rounded(value / noisier, 2)} of the noise` +
        (rounded(noisier, 2) > 1 ? `, which the slip makes ${rounded(noisier, 2)} times as large` : '') +
        (meetsTolerance ? '.' : `, though the residual, ${residual.toExponential(1)}, still misses the tolerance.`),
    ];
    const finding = {
      id: slip?.id ?? 'constant-factor',
      message: sentences.filter(Boolean).join(' '),
      ...(slip?.remodels
        ? { remodels: true, more: slip.more }
        : !evidence.standard.fit.fits && fits && { inInputs: true }),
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
  data: Labeled,
  problem: Problem,
  maps: Float64Array,
  ours: Float64Array,
  { noise, level, limit }: Standard,
  always: boolean,
): number {
  const view = { coverage: problem.coverage, pixels: judgedPixels(problem.coverage, maskedValues(maps, problem)) };
  const { unit, by } = unitIn(grayParts(data, view, maps, ours), !!data.observation.baselines);
  const shift = (Math.abs(unit - 1) * rootMeanSquare(by)) / (noise[0] * level);
  return (always || shift > NO_UNIT * limit) && Number.isFinite(unit + 1 / unit) ? unit : 1;
}

/**
 * How far maps are from solving the equations of a slip, in the best unit and with their masked cells roughly fitted:
 * the mean of `descent^2 / weight` over the judged pixels. `filled` is the maps as they were fitted with no slip.
 */
function scoreOf(evidence: Evidence, slip: Change, filled: Float64Array, asGiven: number): Promise<number> {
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
