// Times, each beside the calibration workload that ran just before and just after it.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Bench } from 'tinybench';
import { sum } from '../../engine/vectors.js';
import { calibrationPass } from './calibration.js';
import { clocked, type Timed } from './clock.js';
import type { Timing } from './result.js';
import { median, medianInterval } from './statistics.js';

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
const WARM_UP_PASSES = 60;

let warm = false;
let collector: NodeJS.GCFunction | undefined;

/** Runs `work` under tinybench, and gives `onValue` what each run returns. */
export async function takeSamples<T>(
  work: () => Promise<Timed<T>>,
  effort: Effort,
  onValue?: (value: T) => void,
): Promise<Sample[]> {
  for (let pass = 0; !warm && pass < WARM_UP_PASSES; pass++) calibrationPass();
  warm = true;
  const afterCollection = (): Promise<Timed<T>> => {
    collectYoungGarbage();
    return work();
  };
  const samples: Sample[] = [];
  let before = await repeated(calibration, SHORTEST_SAMPLE_SECONDS);
  const sample = async (): Promise<{ overriddenDuration: number; overriddenIterationCost: number }> => {
    const start = performance.now();
    const time = await repeated(afterCollection, SHORTEST_SAMPLE_SECONDS, onValue);
    const length = Math.min(Math.max(time.seconds / 3, SHORTEST_SAMPLE_SECONDS), LONGEST_CALIBRATION_SECONDS);
    const after = await repeated(calibration, length);
    // Where a candidate's wait for a core is unknown, waits are left in on both sides.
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

/** Otherwise a run's arrays land in used memory or on new pages, as luck has it, and new pages can double its time. */
function collectYoungGarbage(): void {
  if (!collector) setFlagsFromString('--expose-gc');
  collector ??= runInNewContext('gc') as NodeJS.GCFunction;
  collector({ type: 'minor' });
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
