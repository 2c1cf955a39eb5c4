// The false color that a smooth sky leaves in the maps. The solver spends the weak colors on fitting what the sky does
// within its pixels. The solved gray map says what that would be, and the residuals say how much of it is in the data:
// none, if they were simulated from the very pixels that are solved for.
import { grayOf } from '../../engine/instrument/mixing.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import type { Recorded } from '../../engine/mapmaking/normal-equations.js';
import { acrossMaps } from '../../engine/mapmaking/operator.js';
import { interpolatedPart, meanLessCenter } from '../../engine/mapmaking/pixel-means.js';
import { paced, type Monitor, type Work } from '../../engine/pacing.js';
import { total } from '../../engine/ranks.js';
import { subpixelData, type Extent } from '../../engine/sky/subpixel.js';
import { forEachSubpixel, SUBPIXELS } from '../../engine/sphere/pixel-window.js';
import { concatenate, dot, range, scale, split, subtract } from '../../engine/vectors.js';
import type { Problem } from '../error/problem.js';
import type { Settled } from '../error/settle.js';

/** Noise alone shows that much of a leak in one solve of two million. */
const SIGNIFICANT = 5;
/**
 * A leak as large as the noise leaves a chi-squared of a hundredth or more for each mode. So a first look at the share
 * of the data that stands for this many modes finds it at seven standard deviations.
 */
const MODES_LOOKED_AT = 5000;
/** The faint peaks are most of the work. The first look needs only a likeness, and the second an rms to a tenth. */
const [ROUGH_PEAKS, FAIR_PEAKS] = [0.9, 0.99];
/** Time steps that stay together in that share, so that baselines and filters treat it as they treat the rest. */
const RUN = 128;

export interface Leak {
  /** The part that the gray map tells of, laid out like the maps. */
  readonly maps: Float64Array;
  /** Detail too fine for that acts as further noise. This is its level in the residuals, over the observation's sigma. */
  readonly finer: number;
}

/** Nothing, if the data show no detail within the pixels. */
export async function leakOf(
  mapmaker: Mapmaker,
  problem: Problem,
  { observation, tod }: Recorded,
  { solutions: [{ maps, iterations }], modes, level, statedLevel, fit }: Settled,
  monitor: Monitor,
): Promise<Leak | undefined> {
  const { samples, stokes, pixels, bins } = dimensionsOf(observation);
  if (bins === 1) return undefined;
  const gray = acrossMaps([grayOf(observation).shares], stokes, pixels).apply(maps);
  const left = mapmaker.weighting.apply(subtract(tod, await mapmaker.forward(maps)));
  const [chiSquared, freedom] = [fit.chiSquared * statedLevel ** 2, fit.degreesOfFreedom || Infinity];
  const scatter = Math.max(level, Math.sqrt(chiSquared / freedom));
  const { depth } = problem.coverage;
  const missedIn = (extent: Extent): Promise<Float64Array> =>
    paced(subpixelData(observation, gray, depth, extent), monitor);
  const sizesOf = (missed: Float64Array): { power: number; shown: number } => {
    const [power, shown] = [mapmaker.weighting.apply(missed), left].map((own) => total(observation, dot(missed, own)));
    return { power, shown };
  };
  const share = MODES_LOOKED_AT / modes;
  const some = range(samples).filter((t) => (Math.floor(t / RUN) * share) % 1 < share);
  const first = sizesOf(await missedIn({ times: some, peakShare: ROUGH_PEAKS }));
  if (!(first.shown > SIGNIFICANT * scatter * Math.sqrt(first.power))) return undefined;

  const whole = await missedIn({ times: range(samples), peakShare: FAIR_PEAKS });
  const sharpening = await paced(sharpeningOf(observation, gray, depth), monitor);
  const missed = sharpening ? subtract(whole, await mapmaker.forward(sharpening)) : whole;
  const { power, shown } = sizesOf(missed);
  const b = await mapmaker.project(missed);
  const [fitted] = await problem.solve([{ b, tolerance: Infinity, ready: (count) => count >= iterations }]);
  monitor.abort?.throwIfAborted();
  // The part of `missed` that the maps cannot take up is all that the residuals can show.
  const amplitude = shown / (power - dot(b, fitted.maps));
  const finer = Math.sqrt(Math.max(0, (chiSquared - amplitude * shown) / freedom - level ** 2));
  return { maps: scale(fitted.maps, amplitude), finer };
}

/** Each step of the inverse of the pixel window leaves at most three quarters, and of a smooth map far less. */
const WINDOW_STEPS = 8;

/**
 * Interpolation cuts the sky's corners, and the maps make up for it by being sharper. That is no leak, since it leaves the
 * pixels' means right. This is the signal whose means are those of what is missed.
 */
function* sharpeningOf(
  observation: Observation,
  gray: Float64Array,
  usable: Float64Array,
): Work<Float64Array | undefined> {
  if (!interpolatedPart(observation)) return undefined;
  const [{ nside, interpolation }, { stokes, pixels }] = [observation, dimensionsOf(observation)];
  const [owners, angles]: number[][] = [[], []];
  forEachSubpixel(nside, (pixel, theta, phi) => {
    if (!usable[pixel]) return;
    owners.push(pixel);
    angles.push(theta, phi, 0);
  });
  const beam = [[{ x: 0, y: 0, weight: 1 / SUBPIXELS }]];
  const pencil = { nside, interpolation, beam, pointing: Float64Array.from(angles), noise: { sigma: 1 } };
  const [change, sharper] = [meanLessCenter(nside, usable), [] as Float64Array[]];
  for (const map of split(gray, stokes)) {
    const missed = yield* subpixelData(pencil, map, usable, { times: range(owners.length), peakShare: 1 });
    const means = new Float64Array(pixels);
    owners.forEach((pixel, i) => (means[pixel] += missed[i]));
    sharper.push(range(WINDOW_STEPS).reduce<Float64Array>((guess) => subtract(means, change.apply(guess)), means));
  }
  const sky = grayOf(observation).sky.map((level) => [level]);
  return acrossMaps(sky, stokes, pixels).apply(concatenate(sharper));
}
