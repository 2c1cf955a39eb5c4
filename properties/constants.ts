// Defaults that the command's help shows. This file imports nothing, so that help is quick.

export const DEFAULT_RUNS = 30;
export const DEFAULT_SHRINK_SECONDS = 20;

/** How far the ladder of sizes goes. */
export const HEIGHTS = ['none', 'low', 'standard', 'paper'] as const;
export const DEFAULT_HEIGHT = 'standard';

/** The default time for the whole ladder, at each height. */
export const LADDER_SECONDS = { none: 0, low: 240, standard: 600, paper: 36_000 } as const;
