// The false color that a smooth sky leaves in the maps. The solver spends the weak colors on fitting what the sky does
// within its pixels. The solved gray map says what that would be, and the residuals say how much of it is in the data:
// none, if they were simulated from the very pixels that are solved for.
import { grayOf } from '../../engine/instrument/mixing.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import type { Recorded } from '../../engine/mapmaking/normal-equations.js';
import { acrossMaps } from '../../engine/mapmaking/operator.js';
import { paced, type Monitor } from '../../engine/pacing.js';
import { total } from '../../engine/ranks.js';
import { subpixelData, type Extent } from '../../engine/sky/subpixel.js';
import { dot, range, scale, subtract } from '../../engine/vectors.js';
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
  const missedIn = async (extent: Extent): Promise<{ missed: Float64Array; power: number; shown: number }> => {
    const missed = await paced(subpixelData(observation, gray, problem.coverage.depth, extent), monitor);
    const [power, shown] = [mapmaker.weighting.apply(missed), left].map((own) => total(observation, dot(missed, own)));
    return { missed, power, shown };
  };
  const share = MODES_LOOKED_AT / modes;
  const some = range(samples).filter((t) => (Math.floor(t / RUN) * share) % 1 < share);
  const first = await missedIn({ times: some, peakShare: ROUGH_PEAKS });
  if (!(first.shown > SIGNIFICANT * scatter * Math.sqrt(first.power))) return undefined;

  const { missed, power, shown } = await missedIn({ times: range(samples), peakShare: FAIR_PEAKS });
  const b = await mapmaker.project(missed);
  const [fitted] = await problem.solve([{ b, tolerance: Infinity, ready: (count) => count >= iterations }]);
  monitor.abort?.throwIfAborted();
  // The part of `missed` that the maps cannot take up is all that the residuals can show.
  const amplitude = shown / (power - dot(b, fitted.maps));
  const finer = Math.sqrt(Math.max(0, (chiSquared - amplitude * shown) / freedom - level ** 2));
  return { maps: scale(fitted.maps, amplitude), finer };
}
