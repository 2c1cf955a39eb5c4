/** The computations that a part can be. Each is loaded only by the task that runs it. */
export const KINDS = {
  patterns: () => import('./patterns.js'),
  colors: () => import('./colors.js'),
  structure: () => import('./structure.js'),
  simulations: () => import('./simulations.js'),
  covariance: () => import('./covariance.js'),
  noise: () => import('./noise.js'),
  smooth: () => import('./smooth.js'),
};

export type Kind = keyof typeof KINDS;

type Measure<K extends Kind> = Awaited<ReturnType<(typeof KINDS)[K]>>['measure'];
export type InputOf<K extends Kind> = Parameters<Measure<K>>[0];
export type OutputOf<K extends Kind> = Awaited<ReturnType<Measure<K>>>;
