// A check's long steps follow each other in a fixed order, so one checkpoint can hold them all.
import type { Checkpoint } from '../../engine/mapmaking/mapmaker.js';

/** Runs the next step, or gives what it returned in an earlier run. That must be plain data. */
export type Stage = <T>(work: (checkpoint?: Checkpoint) => Promise<T>) => Promise<T>;

interface State {
  readonly finished: unknown[];
  /** What the step under way last saved. */
  readonly current?: unknown;
}

export const unsaved: Stage = (work) => work();

export function savedStages(checkpoint: Checkpoint, abort?: AbortSignal): Stage {
  const { finished, current }: State = (checkpoint.saved as State | undefined) ?? { finished: [] };
  const resumed = finished.length;
  let started = 0;
  return async <T>(work: (checkpoint?: Checkpoint) => Promise<T>): Promise<T> => {
    const index = started++;
    if (index < resumed) return finished[index] as T;
    // A step that follows one cut short starts from the wrong maps.
    if (abort?.aborted) return work();
    const result = await work({
      saved: index === resumed ? current : undefined,
      save: (state) => checkpoint.save({ finished, current: state }),
    });
    finished.push(result);
    return result;
  };
}
