import { realUseProperties } from './catalogue/real-use.js';
import { DEFAULT_HEIGHT, LADDER_SECONDS } from './constants.js';
import { climb, type ClimbOptions } from './climb.js';
import { cover } from './cover.js';
import { axisOf } from './ladder/rungs.js';
import type { Property } from './property.js';
import type { PropertyResult } from './result.js';
import { runProperty, type RunOptions, type Testable } from './runner.js';

/** An axis may take this share of the time that is left. The first, most telling ones so get the most. */
export const AXIS_SHARE = 1 / 4;

export type ExamineOptions = RunOptions & Partial<ClimbOptions>;

/** Runs any property of the catalogue: an axis of the ladder is climbed, and any other gets generated cases. */
export function examine(
  property: Property,
  implementation: Testable,
  options: ExamineOptions,
): Promise<PropertyResult> {
  const { id, claim, source } = property;
  const second = realUseProperties.find((series) => series.id === id)?.alsoRequires;
  if (second && !implementation.capabilities?.includes(second)) {
    const message = `Needs the capability ${second}.`;
    return Promise.resolve({ id, claim, source, status: 'skipped', cases: 0, seconds: 0, message });
  }
  const axis = axisOf(id);
  if (!axis || options.example !== undefined) return runProperty(property, implementation, options);
  const { height = DEFAULT_HEIGHT, climbSeconds = AXIS_SHARE * LADDER_SECONDS[height], earlier = [] } = options;
  return (axis.id === 'pairs' ? cover : climb)(property, axis, implementation, {
    ...options,
    height,
    climbSeconds,
    earlier,
  });
}
