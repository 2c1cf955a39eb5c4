/** Maps pass if their error is at most this share of their noise. Such an error adds 4 % to the noise. */
export const DEFAULT_MAX_ERROR = 0.3;
