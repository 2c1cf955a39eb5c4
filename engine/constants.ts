// Names and defaults that the schemas of scenarios and results share with the method. Nothing here computes.

/** `stagnated`: rounding keeps the residual above the tolerance, and more iterations would only do harm. */
export const STOP_REASONS = ['converged', 'max-iterations', 'stagnated', 'interrupted'] as const;
export type StopReason = (typeof STOP_REASONS)[number];

/**
 * The damping of a solve whose error can be bounded, as a share of each pixel's own weight. Modes with less precision
 * than that have over 100 times a pixel's noise, and are not judged. A tenth of it doubles the iterations.
 */
export const DAMPING = 1e-4;

export const DEFAULT_ENVELOPE = 1.32;

export const DEFAULT_CUTOFF = 1e-3;

/** The paper gives no spectrum. This one has about equal variance in each octave of l. */
export const DEFAULT_SPECTRAL_INDEX = -2;

export const UNITS = ['K_CMB', 'mK_CMB', 'uK_CMB', 'K_RJ', 'mK_RJ', 'uK_RJ', 'MJy/sr'] as const;
export type Unit = (typeof UNITS)[number];

export const STOKES = ['I', 'Q', 'U'] as const;

/** How a peak reads a map: from the pixel under it, from the four around it, or the gray map alone from four. */
export const INTERPOLATIONS = ['nearest', 'bilinear', 'bilinear-gray'] as const;
export type Interpolation = (typeof INTERPOLATIONS)[number];
