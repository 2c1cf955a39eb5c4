// What tonight is held against.
import type { Cell, Measurement, TimingName } from '../scaling/result.js';
import { median } from '../statistics.js';
import { singleFindings, type Night, type Stage } from './result.js';

/** How many nights a baseline time is the median of. */
const WINDOW = 5;

/** The whole nights that ran a stage, from the last accepted one on. */
export function baselineNights(earlier: readonly Night[], stage: Stage): Night[] {
  const whole = earlier.filter(({ verdict, stages }) => verdict !== 'interrupted' && stages.includes(stage));
  const lastAccepted = whole.findLastIndex(({ accepted }) => accepted);
  return whole.slice(Math.max(0, lastAccepted));
}

/** The same implementation, problem and method, on a like machine. */
export function areAlike(a: Cell, b: Cell): boolean {
  const [first, second] = [a.measurement, b.measurement];
  if (!first || !second || a.implementation !== b.implementation) return false;
  return first.definition === second.definition && first.machine.id === second.machine.id;
}

/** The cells that raised no alarm, oldest first. So no regression becomes the baseline. */
export function soundCells(earlier: readonly Night[]): Cell[] {
  return baselineNights(earlier, 'bench').flatMap(({ bench, findings }) => {
    const alarmed = singleFindings(findings).flatMap(({ level, cell }) => (level === 'regression' ? [cell] : []));
    return (bench?.cells ?? []).filter(({ status }, i) => status === 'measured' && !alarmed.includes(i));
  });
}

/** The measurements among `sound` that a cell is held against. */
export function baselineOf(cell: Cell, sound: readonly Cell[]): Measurement[] {
  return sound.flatMap((old) => (areAlike(old, cell) && old.measurement) || []);
}

/** The latest nights follow an improvement, and the first ones stop a slow creep: the quicker of the two counts. */
export function baselineRatio(baseline: readonly Measurement[], phase: TimingName): number | undefined {
  const ratios = baseline.flatMap((measurement) => measurement[phase]?.ratio ?? []);
  return ratios.length === 0 ? undefined : Math.min(median(ratios.slice(0, WINDOW)), median(ratios.slice(-WINDOW)));
}
