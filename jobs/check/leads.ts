// Where an error or a misfit lies, for when no slip explains it.
import { binMatrix } from '../../engine/mapmaking/colors.js';
import { pixelToAngles } from '../../engine/sphere/healpix.js';
import { dot, norm, range, subtract, sum } from '../../engine/vectors.js';
import { COLORS_JUDGED } from '../../harness/results/result.js';
import { finite } from '../../properties/measurement.js';
import { evenedColors } from '../error/colors.js';
import type { Assessment } from './assess.js';
import { rounded } from './causes/map-faults.js';
import { timesOf, weightsOf } from './causes/rows.js';
import type { Evidence } from './causes/search.js';
import type { Profile } from './result.js';

/** As many as a chart can show. */
const STRETCHES = 20;

/** A part stands out if its mean square is this many times the median part's, which chance does not give. */
const STANDS_OUT = 3;

/** An error is local if this share of the pixels holds most of it. Of a Gaussian error it holds 44 %. */
const [LOCAL, MOST] = [0.1, 0.8];

/** The rms, over the white noise, of what the maps' error adds to the data, and of what the best maps leave of them. */
export async function profilesOf({
  data,
  mapmaker,
  judgment,
  ours,
  standard,
}: Evidence): Promise<{ byTime: Profile; byDetector: Profile }> {
  const weights = weightsOf(data);
  const [error, misfit] = [
    await mapmaker.forward(judgment.visible),
    subtract(data.tod, await mapmaker.forward(ours)),
  ].map((values) => mapmaker.destriper?.filter.apply(values) ?? values);
  const noise = data.observation.noise.sigma * standard.level;
  const profile = (names: readonly string[], partOf: (row: number) => number): Profile => {
    const [errors, misfits, counts] = range(3).map(() => new Float64Array(names.length));
    weights.forEach((weight, row) => {
      if (weight === 0) return;
      const part = partOf(row);
      errors[part] += weight * error[row] ** 2;
      misfits[part] += weight * misfit[row] ** 2;
      counts[part]++;
    });
    const rms = (total: number, count: number): number => finite(Math.sqrt(total / (count || 1)) / noise);
    return names.map((name, i) => ({ name, error: rms(errors[i], counts[i]), misfit: rms(misfits[i], counts[i]) }));
  };
  const { times, lengths } = timesOf(data);
  const longest = Math.max(...lengths);
  const length = Math.ceil(longest / STRETCHES);
  const stretches = range(Math.ceil(longest / length)).map(
    (i) => `${i * length} to ${Math.min(longest, (i + 1) * length) - 1}`,
  );
  return {
    byTime: profile(stretches, (row) => Math.floor(times[row] / length)),
    byDetector: profile(data.names, (row) => data.detector[row]),
  };
}

/** Sentences on the stretch of time and the detector that stand out. */
export function dataLeads(
  { byTime, byDetector }: { byTime: Profile; byDetector: Profile },
  of: 'error' | 'misfit',
): string[] {
  const subject = of === 'error' ? 'The error shows most in' : 'The data fit worst in';
  return [['samples', byTime] as const, ['detector', byDetector] as const].flatMap(([what, profile]) => {
    const top = standingOut(profile.map((part) => part[of]));
    return top ? [`${subject} ${what} ${profile[top.index].name}: ${top.times}.`] : [];
  });
}

/** Sentences on the bin and the part of the sky that stand out, and on what the error looks like. */
export function skyLeads({ judgment, ours, units: { names } }: Assessment): string[] {
  const { view, visible, colors } = judgment;
  const [bins, nside] = [view.colors.length, Math.sqrt(view.coverage.depth.length / 12)];
  const byBin = evenedColors(visible, { ...view, colors: binMatrix(bins, (f, g) => Number(f === g)) }).map(norm);
  const bin = standingOut(range(bins).map((f) => norm(byBin.filter((_, map) => map % bins === f))));

  const [worst] = colors.filter(({ color }) => color < COLORS_JUDGED).toSorted((a, b) => b.overNoise - a.overNoise);
  const [error, right] = [worst.overPixels, evenedColors(ours, view)[colors.indexOf(worst)]];
  const pixel = view.pixels[worst.worst] ?? 0;
  const power = error
    .map((value) => value ** 2)
    .sort()
    .reverse();
  let [count, held] = [0, 0];
  for (const total = sum(power); held < MOST * total; count++) held += power[count];
  const [theta, phi] = pixelToAngles(nside, pixel).map((angle) => Math.round((angle * 180) / Math.PI));
  const scale = dot(error, right) / dot(right, right);
  const isScaled = scale ** 2 * dot(right, right) > MOST * dot(error, error);
  const isLocal = count > 0 && count < LOCAL * error.length;
  return [
    bin && !names && `Bin ${bin.index} is most off: ${bin.times}.`,
    isLocal &&
      `Most of the error lies in ${count} of ${error.length} pixels; the worst is pixel ${pixel}, at theta ${theta} and phi ${phi} degrees.`,
    isScaled &&
      `The error follows the sky: ${names ? 'mix' : 'color'} ${worst.color + 1} is about ${rounded(1 + scale * worst.noise, 3)} times what it should be.`,
    !isLocal &&
      !isScaled &&
      worst.overNoise > STANDS_OUT * judgment.overall &&
      'The error lies in a few modes that the data hold weakly, as when a solver stops too soon: a small residual does not rule that out.',
  ].filter((lead) => typeof lead === 'string');
}

function standingOut(sizes: readonly number[]): { index: number; times: string } | undefined {
  const sorted = sizes.filter((size) => size > 0).sort((a, b) => a - b);
  const [median, top] = [sorted[Math.floor((sorted.length - 1) / 2)], sorted[sorted.length - 1]];
  if (!(top ** 2 > STANDS_OUT * median ** 2)) return undefined;
  const times =
    top > 1000 * median ? 'the others are all but free of it' : `${rounded(top / median, 2)} times the median`;
  return { index: sizes.indexOf(top), times };
}
