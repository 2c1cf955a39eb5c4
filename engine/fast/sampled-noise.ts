// A few random combinations of the data, whose outer products add up to `N^-1` on average.
import { inverseByLag, type Noise, type NoiseCorrelation } from '../instrument/noise.js';
import { randomStream, type Random } from '../random.js';
import { firstPassing, range, sum } from '../vectors.js';

export interface Term {
  readonly row: number;
  readonly factor: number;
}

/** A stretch's `F^-1` as the mean of `(own x[t] - other x[t + lag])^2`, over lags drawn as it joins them. */
interface Differences {
  readonly own: number;
  readonly other: number;
  /** For each lag, the chance of that one or a shorter one, not normalized. */
  readonly upTo: Float64Array;
}

/** At most `count` combinations: of one row for white noise, and of two where it is correlated. */
export function sampledNoise(noise: Noise, samples: number, detectors: number, count: number): Term[][] {
  const { sigma, correlation, weights = new Float64Array(samples * detectors).fill(1) } = noise;
  const whole = { length: samples, correlation };
  const stretches = noise.stretches ?? range(detectors).map(() => whole);
  const random = randomStream(0, 'coarse space');
  let [index, start] = [0, 0];
  let last: { stretch: object; differences: Differences } | undefined;
  return drawRows(weights, count, random).map(({ row, weight }) => {
    while (row >= start + stretches[index].length) start += stretches[index++].length;
    const stretch = stretches[index];
    const factor = Math.sqrt(weight) / sigma;
    if (!stretch.correlation || weight === 0) return [{ row, factor }];
    if (last?.stretch !== stretch) last = { stretch, differences: differencesOf(stretch.correlation, stretch.length) };
    const { own, other, upTo } = last.differences;
    const chance = random.uniform() * upTo[upTo.length - 1];
    const lag = firstPassing(upTo.length - 1, (i) => upTo[i] > chance);
    const partner = start + ((row - start + lag) % upTo.length);
    return [
      { row, factor: own * factor },
      { row: partner, factor: -other * factor * Math.sqrt(weights[partner] / weights[row]) },
    ];
  });
}

/** One row from each of `count` stretches of equal weight, with the weight that it stands for. All, if they are fewer. */
function drawRows(weights: Float64Array, count: number, random: Random): { row: number; weight: number }[] {
  if (weights.length <= count) return Array.from(weights, (weight, row) => ({ row, weight }));
  const weight = sum(weights) / count;
  let [row, passed] = [0, weights[0]];
  return range(count).map((i) => {
    const target = (i + random.uniform()) * weight;
    while (passed < target && row < weights.length - 1) passed += weights[++row];
    return { row, weight };
  });
}

/** It keeps the filter's diagonal and its gain for a constant. Under a steep spectrum the few positive lags are lost. */
function differencesOf(correlation: NoiseCorrelation, length: number): Differences {
  const response = inverseByLag(correlation, length);
  const constant = Math.max(0, sum(response));
  const [apart, together] = [Math.sqrt(constant), Math.sqrt(2 * response[0] - constant)];
  let total = 0;
  const upTo = response.map((value) => (total += Math.max(0, -value)));
  return { own: (together + apart) / 2, other: (together - apart) / 2, upTo };
}
