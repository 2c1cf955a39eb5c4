import { createRequire } from 'node:module';

interface Cephes {
  /** The regularized lower incomplete gamma function. */
  igam(a: number, x: number): number;
  /** Its complement, accurate in the tail. */
  igamc(a: number, x: number): number;
  /** The regularized incomplete beta function. */
  incbet(a: number, b: number, x: number): number;
  /** Student's distribution function. */
  stdtr(freedom: number, t: number): number;
}

/**
 * Loaded at the first call, since it takes WebAssembly. The CommonJS build is ready at once, where the ES module
 * compiles in the background and fails if it is called too soon.
 */
const load = (): Cephes => createRequire(import.meta.url)('cephes') as Cephes;

export const cephes: Cephes = {
  igam: (a, x) => load().igam(a, x),
  igamc: (a, x) => load().igamc(a, x),
  incbet: (a, b, x) => load().incbet(a, b, x),
  stdtr: (freedom, t) => load().stdtr(freedom, t),
};
