// Times, each beside the calibration workload that ran just before and just after it.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { range, sum } from '../../engine/vectors.js';
import { median, medianInterval } from '../statistics.js';
import { repeatWork, type Effort } from '../timing.js';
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

/** `own` leaves out the wait for a core. */
type Sample = Clocks & { readonly own: number; readonly ratio: number };

/**
 * Times one phase of a cell, and gives `onValue` what each run returns. Several works take turns, as A B, B A, A B.
 * The ratios leave out the wait for a core, and with `lessWait` so do the seconds.
 */
export async function timePhase<T>(
  works: readonly (() => Promise<Timed<T>>)[],
  effort: Effort,
  lessWait: boolean,
  onValue?: (value: T, which: number) => void,
): Promise<Timing[]> {
  for (let pass = 0; !warm && pass < WARM_UP_PASSES; pass++) calibrationPass();
  warm = true;
  let before = await repeated(calibration, SHORTEST_SAMPLE_SECONDS);
  async function sample(which: number): Promise<Sample> {
    const afterCollection = (): Promise<Timed<T>> => {
      collectYoungGarbage();
      return works[which]();
    };
    const time = await repeated(afterCollection, SHORTEST_SAMPLE_SECONDS, (value) => onValue?.(value, which));
    const length = Math.min(Math.max(time.seconds / 3, SHORTEST_SAMPLE_SECONDS), LONGEST_CALIBRATION_SECONDS);
    const after = await repeated(calibration, length);
    // Where a candidate's wait for a core is unknown, waits are left in on both sides.
    const own = ({ seconds, queued = 0 }: Clocks): number =>
      time.queued === undefined ? seconds : Math.max(seconds - queued, seconds / 1000);
    const ratio = (2 * own(time)) / (own(before) + own(after));
    before = after;
    return { ...time, own: own(time), ratio };
  }
  const order = range(works.length);
  async function turn(): Promise<Sample[]> {
    const samples = [];
    for (const which of order) samples[which] = await sample(which);
    order.reverse();
    return samples;
  }

  const first = await turn();
  const cost = Math.max(...first.map(({ own }) => own));
  const unused = cost < WARM_AFTER_SECONDS ? [] : [first];
  const few = Math.min(Math.max(effort.samples, Math.ceil(effort.seconds / cost)), Math.ceil(MOST_SECONDS / cost));
  const turns = await repeatWork(
    async () => unused.pop() ?? turn(),
    unused.length > 0 ? { samples: few, seconds: 0 } : effort,
  );
  return works.map((_, i) => {
    const [times, protocol] = [
      turns.map((all) => (lessWait ? all[i].own : all[i].seconds)),
      turns.flatMap((all) => all[i].protocolSeconds ?? []),
    ];
    return {
      ...{ seconds: median(times), ...medianInterval(times), samples: times.length },
      ratio: median(turns.map((all) => all[i].ratio)),
      ...(protocol.length > 0 && { protocolSeconds: median(protocol) }),
      ...(works.length > 1 && { overFirst: median(turns.map((all) => all[i].own / all[0].own)) }),
    };
  });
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
