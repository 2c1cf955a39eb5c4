// Sets up kernels/filter.ts and kernels/baselines.ts.
import { inverseByLag, type NoiseCorrelation } from '../instrument/noise.js';
import type { Templates } from '../mapmaking/templates.js';
import { MAX_WIDTH, type PointingLayout } from './pointing.js';
import type { Workspace } from './workspace.js';

/** Applies `N^-1` in place to sorted data. For correlated noise the number of right sides must be even. */
export type SortedFilter = (data: number, width: number, single: number) => void;

export function filterBytes(samples: number, threads: number): number {
  return (24 + 32 * threads) * transformSize(samples);
}

export function sortedFilter(
  workspace: Workspace,
  layout: PointingLayout,
  correlation: NoiseCorrelation,
): SortedFilter {
  const { order, paddedSamples, detectors } = layout;
  const samples = order.length;
  const size = transformSize(samples);
  const fields = {
    samples,
    paddedSamples,
    size,
    order: workspace.storeWords(order),
    inverseVariances: workspace.storeWords(detectors.map(({ inverseVariance }) => inverseVariance)),
    twiddles: workspace.storeDoubles(twiddles(size)),
    gains: workspace.allocate(8 * size),
    work: workspace.allocate(32 * size * workspace.threads),
  };
  const filter = workspace.storeWords(Object.values(fields));

  const work = workspace.doubles(fields.work, 4 * size);
  inverseByLag(correlation, samples).forEach((value, lag) => {
    work[4 * lag] = work[4 * ((size - lag) % size)] = value;
  });
  workspace.run('transformWork', 1, filter);
  const gains = workspace.doubles(fields.gains, size);
  for (let k = 0; k < size; k++) gains[k] = work[4 * k] / size;

  return (data, width, single) =>
    workspace.run('filterData', (detectors.length * width * (1 + single)) / 2, filter, data, width, single);
}

/** For white noise. */
export function sortedDestriper(workspace: Workspace, layout: PointingLayout, templates: Templates): SortedFilter {
  const { order, paddedSamples, detectors } = layout;
  const [{ shapes, informative }, samples] = [templates, order.length];
  const [runs, terms] = [templates.runs.slice(0, templates.runs.length / detectors.length), shapes.length];
  const [runAt, rows] = [new Uint32Array(samples), detectors.length * paddedSamples];
  runs.forEach(({ start, length }, i) => runAt.fill(i, start, start + length));
  const threadBytes = 16 * MAX_WIDTH * runs.length * terms;
  const fields = {
    paddedSamples,
    runs: runs.length,
    terms,
    runOf: workspace.allocate(4 * paddedSamples),
    weights: workspace.allocate(8 * rows),
    shapes: workspace.allocate(8 * rows * terms),
    amplitudes: workspace.allocate(threadBytes * Math.min(workspace.threads, detectors.length)),
    threadBytes,
  };
  const own = workspace.storeWords(Object.values(fields));
  workspace.words(fields.runOf, samples).set(order.map((t) => runAt[t]));
  const [weights, sorted] = [workspace.doubles(fields.weights, rows), workspace.doubles(fields.shapes, rows * terms)];
  detectors.forEach(({ inverseVariance }, detector) => {
    const white = workspace.doubles(inverseVariance, samples);
    for (let i = 0, at = detector * paddedSamples; i < samples; i++, at++) {
      const row = detector * samples + order[i];
      weights[at] = white[i] * informative[row];
      for (let j = 0; j < terms && weights[at] > 0; j++) sorted[at * terms + j] = shapes[j][row];
    }
  });
  return (data, width, single) => workspace.run('destripe', detectors.length, own, data, width, single);
}

/** A length that is not a power of two needs room for the lags of both signs. */
function transformSize(samples: number): number {
  return Number.isInteger(Math.log2(samples)) ? samples : 2 ** Math.ceil(Math.log2(2 * samples));
}

function twiddles(size: number): Float64Array {
  const table = new Float64Array(2 * size);
  for (let half = 1; half < size; half *= 2) {
    for (let j = 0; j < half; j++) {
      table[2 * (half + j)] = Math.cos((Math.PI * j) / half);
      table[2 * (half + j) + 1] = Math.sin((Math.PI * j) / half);
    }
  }
  return table;
}
