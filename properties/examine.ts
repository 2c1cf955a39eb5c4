import type { Property } from './property.js';
import type { Height, PropertyResult } from './result.js';
import { runProperty, type RunOptions, type Testable } from './runner.js';

export interface ExamineOptions extends RunOptions {
  readonly height?: Height;
}

/** Runs any property of the catalogue. */
export function examine(
  property: Property,
  implementation: Testable,
  options: ExamineOptions,
): Promise<PropertyResult> {
  return runProperty(property, implementation, options);
}
