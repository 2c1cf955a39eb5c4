export const SPLITS = ['time', 'samples', 'detectors', 'observations'] as const;
export type SplitKind = (typeof SPLITS)[number];

/** How often right data fail a null test. */
export const NULL_TEST_RATE = 1e-3;
