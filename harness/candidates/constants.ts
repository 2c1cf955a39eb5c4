export const DEFAULT_LIMITS = { startTimeoutSeconds: 60, callTimeoutSeconds: 60, maxRestarts: 3 } as const;
