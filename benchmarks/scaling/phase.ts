// Times, each beside the calibration workload that ran just before and just after it.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { sum } from '../../engine/vectors.js';
import { median } from '../statistics.js';
import { timeWork, type Effort } from '../timing.js';
import { calibrationPass } from './calibration.js';
import { clocked, type Timed } from './clock.js';
import type { Timing } from './result.js';

type Clocks = Omit<Timed<unknown>, 'value'>;

/** Shorter work is repeated within a sample. */
const SHORTEST_SAMPLE_SECONDS = 0.004;
const LONGEST_CALIBRATION_SECONDS = 0.03;
const WARM_UP_PASSES = 60;
/** A first run this long owes little to compilation, and counts as a sample. */
const WARM_AFTER_SECONDS = 0.4;
/** Slow work gets only the samples that fit in this time. */
const MOST_SECONDS = 4;

let warm = false;
let collector: NodeJS.GCFunction | undefined;

/** Times one phase of a cell, and gives `onValue` what each run returns. */
export async function timePhase<T>(
  work: () => Promise<Timed<T>>,
  effort: Effort,
  onValue?: (value: T) => void,
): Promise<Timing> {
  for (let pass = 0; !warm && pass < WARM_UP_PASSES; pass++) calibrationPass();
  warm = true;
  const afterCollection = (): Promise<Timed<T>> => {
    collectYoungGarbage();
    return work();
  };
  let before = await repeated(calibration, SHORTEST_SAMPLE_SECONDS);
  const sample = async (): Promise<Clocks & { ratio: number }> => {
    const time = await repeated(afterCollection, SHORTEST_SAMPLE_SECONDS, onValue);
    const length = Math.min(Math.max(time.seconds / 3, SHORTEST_SAMPLE_SECONDS), LONGEST_CALIBRATION_SECONDS);
    const after = await repeated(calibration, length);
    // Where a candidate's wait for a core is unknown, waits are left in on both sides.
    const own = ({ seconds, queued = 0 }: Clocks): number =>
      time.queued === undefined ? seconds : Math.max(seconds - queued, seconds / 1000);
    const ratio = (2 * own(time)) / (own(before) + own(after));
    before = after;
    return { ...time, ratio };
  };

  const first = await sample();
  const cost = first.seconds - (first.queued ?? 0);
  const unused = cost < WARM_AFTER_SECONDS ? [] : [first];
  const few = Math.min(Math.max(effort.samples, Math.ceil(effort.seconds / cost)), Math.ceil(MOST_SECONDS / cost));
  const { runs, ...spread } = await timeWork(
    async () => unused.pop() ?? sample(),
    unused.length > 0 ? { samples: few, seconds: 0 } : effort,
  );
  const protocol = runs.flatMap((run) => run.protocolSeconds ?? []);
  const ratio = median(runs.map((run) => run.ratio));
  return { ...spread, ratio, ...(protocol.length > 0 && { protocolSeconds: median(protocol) }) };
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
): Promise<Clocks> {
  const runs: Clocks[] = [];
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
