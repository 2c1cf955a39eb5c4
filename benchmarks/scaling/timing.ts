// Times, each beside the calibration workload that ran just before and just after it.
import { readFileSync } from 'node:fs';
import { Bench } from 'tinybench';
import { sum } from '../../engine/vectors.js';
import { calibrationPass } from './calibration.js';
import type { Timing } from './result.js';
import { median, medianInterval } from './statistics.js';

export interface Timed<T> {
  readonly value: T;
  readonly seconds: number;
  /** The part of `seconds` for which other processes held the core, where that is known. */
  readonly queued?: number;
  readonly protocolSeconds?: number;
}

/** A phase is sampled until both are reached. */
export interface Effort {
  readonly samples: number;
  readonly seconds: number;
}

export interface Sample extends Omit<Timed<unknown>, 'value'> {
  readonly ratio: number;
}

/** Shorter work is repeated within a sample. */
const SHORTEST_SAMPLE_SECONDS = 0.004;
const LONGEST_CALIBRATION_SECONDS = 0.03;
const WARM_UP_SECONDS = 0.03;

let warm = false;

export async function clocked<T>(work: () => T | Promise<T>): Promise<Timed<T>> {
  const start = readClocks();
  const value = await work();
  const end = readClocks();
  return { value, seconds: end.wall - start.wall, queued: end.queued - start.queued };
}

/** Runs `work` under tinybench, and gives `onValue` what each run returns. */
export async function takeSamples<T>(
  work: () => Promise<Timed<T>>,
  effort: Effort,
  onValue?: (value: T) => void,
): Promise<Sample[]> {
  if (!warm) await repeated(calibration, WARM_UP_SECONDS);
  warm = true;
  const samples: Sample[] = [];
  let before = await repeated(calibration, SHORTEST_SAMPLE_SECONDS);
  const sample = async (): Promise<{ overriddenDuration: number; overriddenIterationCost: number }> => {
    const start = performance.now();
    const time = await repeated(work, SHORTEST_SAMPLE_SECONDS, onValue);
    const length = Math.min(Math.max(time.seconds / 3, SHORTEST_SAMPLE_SECONDS), LONGEST_CALIBRATION_SECONDS);
    const after = await repeated(calibration, length);
    // A candidate's time in the queue is unknown, and then it is left in on both sides.
    const own = ({ seconds, queued = 0 }: Omit<Sample, 'ratio'>): number =>
      time.queued === undefined ? seconds : Math.max(seconds - queued, seconds / 1000);
    samples.push({ ...time, ratio: (2 * own(time)) / (own(before) + own(after)) });
    before = after;
    return { overriddenDuration: 1000 * time.seconds, overriddenIterationCost: performance.now() - start };
  };
  const bench = new Bench({ iterations: effort.samples, time: 1000 * effort.seconds, warmup: false, throws: true });
  await bench.add('phase', sample, { async: true }).run();
  return samples;
}

/** The first third of the samples is left out: the compiler is still at work in them. */
export function timingOf(all: readonly Sample[]): Timing {
  const samples = all.slice(Math.floor(all.length / 3));
  const seconds = samples.map((sample) => sample.seconds);
  const protocol = samples.flatMap((sample) => sample.protocolSeconds ?? []);
  return {
    seconds: median(seconds),
    ...medianInterval(seconds),
    samples: samples.length,
    ratio: median(samples.map((sample) => sample.ratio)),
    ...(protocol.length > 0 && { protocolSeconds: median(protocol) }),
  };
}

function calibration(): Promise<Timed<void>> {
  return clocked(calibrationPass);
}

/** The mean of as many runs as fill `seconds`. */
async function repeated<T>(
  work: () => Promise<Timed<T>>,
  seconds: number,
  onValue?: (value: T) => void,
): Promise<Omit<Sample, 'ratio'>> {
  const runs: Omit<Sample, 'ratio'>[] = [];
  const start = performance.now();
  do {
    const { value, ...time } = await work();
    onValue?.(value);
    runs.push(time);
  } while (performance.now() - start < 1000 * seconds);
  const mean = (field: 'queued' | 'protocolSeconds'): number | undefined =>
    runs.some((run) => run[field] === undefined) ? undefined : sum(runs.map((run) => run[field] ?? 0)) / runs.length;
  const total = sum(runs.map((run) => run.seconds));
  return { seconds: total / runs.length, queued: mean('queued'), protocolSeconds: mean('protocolSeconds') };
}

/** Both at one moment: a wait between the two readings would be taken off a time that it was never part of. */
function readClocks(): { wall: number; queued: number } {
  for (;;) {
    const [queued, wall] = [queuedSeconds(), performance.now() / 1000];
    if (queuedSeconds() === queued) return { wall, queued };
  }
}

/** How long this thread has been ready to run with no core to run on. Only Linux tells. */
function queuedSeconds(): number {
  if (process.platform !== 'linux') return 0;
  try {
    return Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[1]) / 1e9;
  } catch {
    return 0;
  }
}
