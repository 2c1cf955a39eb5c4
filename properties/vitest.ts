// The entry point `polymap/vitest`.
import { afterAll, describe, test } from 'vitest';
import type { Implementation } from '../engine/implementation.js';
import { selectProperties } from './catalogue.js';
import { findingLine, isFailure } from './result.js';
import { missingFor } from './runner.js';
import { verify, type VerifyOptions } from './verify.js';

export type SuiteOptions = Pick<VerifyOptions, 'seed' | 'runs' | 'only' | 'knownFailures' | 'shrinkSeconds' | 'height'>;

const TEST_MILLISECONDS = 600_000;

/**
 * Adds one test for each property to the calling vitest file, and closes the implementation after them. Properties
 * that cannot reach it are skipped. As with `test.fails`, a known failure that passes fails its test.
 */
export function registerProperties(implementation: Implementation, options: SuiteOptions = {}): void {
  const properties = selectProperties(options.only);
  describe(`polymap: ${implementation.name}`, () => {
    afterAll(() => implementation.close?.());
    if (properties.every((property) => missingFor(property, implementation))) {
      test('has an operation to test', () => {
        throw new Error('No property can reach this implementation, so nothing was tested.');
      });
    }
    for (const { id } of properties) {
      test(id, { timeout: TEST_MILLISECONDS }, async (context) => {
        const run = await verify(implementation, { ...options, only: [id] });
        const [result] = run.properties;
        if (result.status === 'skipped') context.skip(result.message);
        if (result.knownFailure !== undefined) {
          if (!isFailure(result))
            throw new Error(`This passes now. Take it off the known failures (${result.knownFailure}).`);
        } else if (isFailure(result)) {
          const causes = run.diagnosis.map(findingLine);
          const lines = [result.claim, result.message, ...causes, `Case: ${JSON.stringify(result.counterexample)}`];
          throw new Error([...lines, result.stderr].filter(Boolean).join('\n'));
        }
      });
    }
  });
}
