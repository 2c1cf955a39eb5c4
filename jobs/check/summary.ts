// From a judgment to the figures of the result.
import { STOKES } from '../../engine/constants.js';
import { binMatrix } from '../../engine/mapmaking/colors.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { norm, picked, range, rootMeanSquare, subtract, sum } from '../../engine/vectors.js';
import { packMap } from '../../harness/results/packed-map.js';
import { COLORS_JUDGED, convergenceOf, header, WEAK_SHARE } from '../../harness/results/result.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { finite } from '../../properties/measurement.js';
import { colorFigures, colorNoise, evenedColors, type ColorFigures, type View } from '../error/colors.js';
import { startOfFill } from '../error/measure.js';
import type { Assessment } from './assess.js';
import type { CheckResult, ColorError } from './result.js';

/** A difference is in the null space if the data can see less than this share of it. */
const INVISIBLE = 0.01;

export function resultOf({ scenario }: Experiment, engine: string, assessed: Assessment, unit?: string): CheckResult {
  const { best, ours, standard, fills, judgment, allowance } = assessed;
  const { verdict, doubt, masked, visible, view, colors, bounds } = judgment;
  const [{ chiSquared, degreesOfFreedom, fits }, { names }] = [standard.fit, assessed.units];
  const unmasked = (values: Float64Array): number => norm(values.filter((_, i) => masked[i] === 0));
  const fromOurs = subtract(judgment.filled, scenario.baselines ? atTheirLevel(assessed) : ours);
  const shown = <Entry extends ColorError>(entries: Entry[]): Entry[] =>
    entries.filter(({ stokes }) => !assessed.lacksI || stokes !== 'I');
  const [difference, size] = [unmasked(fromOurs), unmasked(ours) || 1];
  const hidden = colorFigures(
    subtract(fromOurs, visible),
    view,
    colors.map(({ noise }) => noise),
  );
  const unjudged = Math.max(...hidden.map(({ overNoise }) => overNoise));
  return {
    ...header('check'),
    verdict,
    doubt,
    scenario,
    engine,
    error: {
      value: finite(judgment.value),
      bounds: [finite(bounds[0]), finite(bounds[1])],
      limit: standard.limit,
      overall: finite(judgment.overall),
      unjudged: finite(unjudged),
    },
    residual: finite(judgment.residual),
    tolerance: standard.tolerance ?? scenario.solver.tolerance,
    toleranceMet: standard.tolerance !== undefined && judgment.mask.cells === 0 ? judgment.meetsTolerance : undefined,
    fit: {
      chiSquared: finite(chiSquared),
      degreesOfFreedom: Math.round(degreesOfFreedom),
      fits,
      noiseFree: scenario.noise.sigma === 0,
      noiseLevel: standard.level / standard.statedLevel,
      noiseUnknown: !standard.levelKnown || undefined,
    },
    mask: { ...judgment.mask, fills: [...fills] },
    allowance,
    diagnosis: [],
    ours: convergenceOf(best.solutions[0]),
    difference: finite(difference / size),
    visibleDifference: finite(unmasked(visible) / size),
    nullSpaceOnly: verdict === 'passed' && !allowance && unjudged > 1 && unmasked(visible) < INVISIBLE * difference,
    colorErrors: shown(errorsOf(scenario.nside, colors, view, ours, names ? undefined : WEAK_SHARE)),
    mapErrors: names && shown(mapErrors(scenario.nside, names, assessed)),
    unit,
  };
}

/** Baselines leave the mean of I open, or all but. So our maps take that of theirs, before the two are compared. */
function atTheirLevel({ ours, judgment: { filled, view } }: Assessment): Float64Array {
  const intensity = ours.map((_, i) => Number(i < view.coverage.hits.length));
  return startOfFill(filled, intensity, ours, view).map((value, i) => (intensity[i] ? value : ours[i]));
}

function mapErrors(nside: number, names: readonly string[], assessed: Assessment): (ColorError & { name: string })[] {
  const [{ best, ours, units, judgment }, { length }] = [assessed, names];
  const view = { ...judgment.view, colors: binMatrix(length, (f, g) => Number(f === g)) };
  // One map at a time, since the first is taken for the quietest, and in the solver's units, where white noise is 1.
  const sizes = picked(
    units.toUser(ours.map(() => 1)),
    range(length).map((f) => f * view.coverage.depth.length),
  );
  const each = view.colors.map((row, f) =>
    colorNoise(best.draws, { ...view, colors: [row] }).map((own) => own * sizes[f]),
  );
  const noise = range(length * each[0].length).map((i) => best.level * each[i % length][Math.floor(i / length)]);
  const figures = colorFigures(units.toUser(judgment.visible), view, noise);
  return errorsOf(nside, figures, view, units.toUser(ours), 1).map((own) => ({
    ...own,
    judged: undefined,
    name: names[own.color],
  }));
}

/** The report has room for so many pictures. */
const MAPS_KEPT = 3;

/** Each rms is weighted by the pixels' depth. Pictures go to those that are most off, with later colors counted as `weak`. */
function errorsOf(
  nside: number,
  colors: readonly ColorFigures[],
  view: View,
  ours: Float64Array,
  weak?: number,
): ColorError[] {
  const depths = picked(view.coverage.depth, view.pixels);
  const [typical, right] = [Math.sqrt(sum(depths) / depths.length) || 1, evenedColors(ours, view)];
  const rank = ({ color, overNoise }: ColorFigures): number => (color < COLORS_JUDGED ? 1 : (weak ?? 0)) * overNoise;
  const mostOff = colors.toSorted((a, b) => rank(b) - rank(a)).slice(0, depths.length > 0 && weak ? MAPS_KEPT : 0);
  return colors.map((entry, c) => {
    const { color, stokes, overPixels, overNoise, noise, worst } = entry;
    const map = new Float64Array(view.coverage.depth.length).fill(NaN);
    view.pixels.forEach((p, i) => (map[p] = (overPixels[i] * noise) / Math.sqrt(depths[i])));
    const pixel = view.pixels[worst] ?? 0;
    const [theta, phi] = pixelToAngles(nside, pixel);
    return {
      color,
      stokes: STOKES[stokes],
      rms: finite(rootMeanSquare(right[c]) / typical),
      errorRms: finite((overNoise * noise) / typical || 0),
      noiseRms: finite(noise / typical),
      overNoise: finite(overNoise),
      judged: color < COLORS_JUDGED,
      worst: { pixel, theta, phi, error: finite(map[pixel] || 0), overNoise: finite(Math.abs(overPixels[worst]) || 0) },
      errorMap: mostOff.includes(entry) ? packMap(nside, map) : undefined,
    };
  });
}
