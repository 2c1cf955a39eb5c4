import { defineConfig } from 'vitest/config';

const never = ['**/node_modules/**', 'dist/**', 'out/**'];

// The time limits only end a hung run: no test asserts on speed.
export default defineConfig({
  test: {
    // The default leaves a core free, which on two cores doubles the time.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'unit',
          exclude: [...never, '**/*.{interop,peers}.test.ts'],
          testTimeout: 180_000,
          hookTimeout: 180_000,
        },
      },
      {
        test: {
          name: 'interop',
          include: ['**/*.interop.test.ts'],
          env: { POLYMAP_TEST_BUILT: '1' },
          exclude: never,
          testTimeout: 420_000,
          hookTimeout: 420_000,
        },
      },
      {
        test: {
          name: 'peers',
          include: ['**/*.peers.test.ts'],
          exclude: never,
          globalSetup: 'fixtures/adapters/environments.testkit.ts',
          testTimeout: 420_000,
          hookTimeout: 420_000,
        },
      },
    ],
  },
});
