// The noise of streams, `N = R F R`: `R` is diagonal with each sample's white rms, and `F` holds the correlations.
import { requireBaselines } from '../instrument/baselines.js';
import { spectrumPower } from '../instrument/noise.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { sampleCount } from '../instrument/scans.js';
import type { Filter } from '../instrument/periodic-filter.js';
import { noiseRuns, streamsOf, type Stream } from '../instrument/streams.js';
import type { Random } from '../random.js';
import { concatenate } from '../vectors.js';
import { destriper, type Destriper } from './destriping.js';
import { blockDiagonal, compose, diagonal, symmetric, type Operator } from './operator.js';
import { templatesOf } from './templates.js';

/** `N^-1`. */
export function weightingOf(streams: readonly Stream[]): Operator {
  if (!streams.some(({ noise }) => noise.correlation)) return diagonal(whiteWeights(streams));
  const whiten = diagonal(perSample(streams, (sigma, weight) => Math.sqrt(weight) / sigma));
  return compose(whiten, correlationPower(streams, -1), whiten);
}

/** The observation's baselines, taken out of its `N^-1`. */
export function destriperOf(observation: Observation): Destriper | undefined {
  const { baselines } = observation;
  if (!baselines) return undefined;
  requireBaselines(baselines, dimensionsOf(observation).samples);
  const streams = streamsOf(observation);
  const templates = templatesOf(baselines, whiteWeights(streams));
  return destriper(templates, weightingOf(streams), noiseRuns(streams));
}

/** One draw of the noise. Flagged samples get none. */
export function drawNoise(observation: Observation, random: Pick<Random, 'normals'>): Float64Array {
  const streams = streamsOf({ ...observation, noise: { ...observation.noise, ...observation.noise.ignored } });
  const color = diagonal(perSample(streams, (sigma, weight) => weight && sigma / Math.sqrt(weight)));
  return compose(color, correlationPower(streams, 0.5)).apply(random.normals(color.rows));
}

function whiteWeights(streams: readonly Stream[]): Float64Array {
  return perSample(streams, (sigma, weight) => weight / sigma ** 2);
}

function perSample(streams: readonly Stream[], value: (sigma: number, weight: number) => number): Float64Array {
  return concatenate(
    streams.map(
      ({ noise: { sigma, weights }, pointing }) =>
        weights?.map((weight) => value(sigma, weight)) ?? new Float64Array(sampleCount(pointing)).fill(value(sigma, 1)),
    ),
  );
}

/** `F^exponent`. Streams with the same spectrum share one filter. */
function correlationPower(streams: readonly Stream[], exponent: number): Operator {
  const filters = new Map<string, Filter>();
  const blocks = noiseRuns(streams).map(({ length, correlation }) => {
    const key = JSON.stringify([length, correlation]);
    const filter = filters.get(key) ?? (correlation ? spectrumPower(correlation, exponent, length) : (white) => white);
    filters.set(key, filter);
    return symmetric(length, filter);
  });
  return blockDiagonal(blocks);
}
