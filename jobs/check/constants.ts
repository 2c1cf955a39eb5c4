/** Maps pass if their error is at most this share of their noise. Such an error adds 4 % to the noise. */
export const DEFAULT_MAX_ERROR = 0.3;

/** So many slips may be tried in vain. Each costs about one solve, and the true one is nearly always tried first. */
export const DEFAULT_SEARCH_BUDGET = 3;

/** Claimed error bars pass if they are right to this share. No stated noise level is more exact. */
export const ERROR_BAR_SLACK = 0.1;

/** What a file of `--covariance` may hold. */
export const COVARIANCE_KINDS = ['covariance', 'inverse', 'rms'] as const;
export type CovarianceKind = (typeof COVARIANCE_KINDS)[number];
