// The package has types, but its export map hides them from TypeScript.
declare module 'cephes' {
  const cephes: {
    /** The regularized lower incomplete gamma function. */
    igam(a: number, x: number): number;
    /** Its complement, accurate in the tail. */
    igamc(a: number, x: number): number;
    /** The regularized incomplete beta function. */
    incbet(a: number, b: number, x: number): number;
  };
  export default cephes;
}
