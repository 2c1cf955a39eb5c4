import { createRequire } from 'node:module';

interface Cephes {
  /** The regularized lower incomplete gamma function. */
  igam(a: number, x: number): number;
  /** Its complement, accurate in the tail. */
  igamc(a: number, x: number): number;
  /** The regularized incomplete beta function. */
  incbet(a: number, b: number, x: number): number;
}

/** The CommonJS build is ready at once. The ES module compiles in the background, and fails if it is called too soon. */
export const cephes = createRequire(import.meta.url)('cephes') as Cephes;
