// How reports name the parts of a benchmark.
import type {
  Axis,
  BenchResult,
  CheckedSolution,
  Machine,
  Phase,
  Size,
  Timing,
} from '../../benchmarks/scaling/result.js';
import { countOf, formatNumber, formatSeconds } from '../parts/numbers.js';

export const AXIS_LABELS: Record<Axis, string> = {
  pixels: 'Pixels Np',
  bins: 'Bins Nf',
  samples: 'Samples Nt',
  peaks: 'Peaks in a bin',
  threads: 'Threads',
  rightSides: 'Right-hand sides',
};

export const PHASE_LABELS: Record<Phase, string> = { setup: 'Set-up', operator: 'Operator', solve: 'Solve' };

export function nameOf({ implementations }: BenchResult, implementation: string): string {
  return implementations.find(({ id }) => id === implementation)?.name ?? implementation;
}

/** All of a size but the axis that varies. */
export function describeSize(size: Size, varied?: Axis): string {
  const { nside, bins, samples, peaks, threads, rightSides, detectors = 1, scenario, changes = [] } = size;
  const perPixel = formatNumber(samples / (12 * nside ** 2));
  return [
    scenario !== undefined && `the scenario ${scenario}`,
    varied !== 'pixels' && `nside ${nside}`,
    varied !== 'bins' && countOf(bins, 'bin'),
    varied !== 'samples' && (varied === 'pixels' ? `${perPixel} samples for each pixel` : countOf(samples, 'sample')),
    varied !== 'peaks' && countOf(peaks, 'peak'),
    detectors > 1 && countOf(detectors, 'detector'),
    varied !== 'threads' && threads > 1 && countOf(threads, 'thread'),
    varied !== 'rightSides' && rightSides > 1 && `${rightSides} right-hand sides`,
    ...changes,
  ]
    .filter(Boolean)
    .join(', ');
}

export function errorLabel({ maxError }: BenchResult): string {
  return maxError === undefined ? 'Relative error' : 'Error over the noise';
}

export function machinesOf({ cells }: BenchResult): string[] {
  return [...new Set(cells.flatMap(({ measurement }) => (measurement ? describeMachine(measurement.machine) : [])))];
}

function describeMachine({ cpu, cores, memoryGiB, platform, node }: Machine): string {
  return `${cpu}, ${countOf(cores, 'core')}, ${memoryGiB} GiB, ${platform}, Node ${node}`;
}

export function describeTiming(timing: Timing | undefined): string {
  if (!timing) return '–';
  const { seconds, low, high, samples } = timing;
  const percent = (edge: number): number => Math.round(100 * Math.abs(edge / seconds - 1));
  const interval = samples === 1 ? '(once)' : `(−${percent(low)}, +${percent(high)} %)`;
  return [formatSeconds(seconds), interval].map((part) => part.replaceAll(' ', '\u00a0')).join(' ');
}

/** At equal error, polymap chooses the stop. */
export function describeStop({ maxError }: BenchResult, { stopReason }: CheckedSolution): string {
  if (maxError === undefined) return stopReason;
  return stopReason === 'converged' ? 'right' : 'not right';
}
