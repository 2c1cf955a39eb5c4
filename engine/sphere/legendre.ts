/** Position of `(l, m)`, `0 <= m <= l`, in a table ordered by l and then m. */
export function harmonicIndex(l: number, m: number): number {
  return (l * (l + 1)) / 2 + m;
}

export function harmonicCount(lmax: number): number {
  return harmonicIndex(lmax + 1, 0);
}

/** Past this degree the recurrence's starting values underflow where they still matter. */
export const MAX_DEGREE = 1800;

/** `Y_lm(theta, 0)` for all `0 <= m <= l <= lmax`, with the Condon-Shortley sign, at `harmonicIndex(l, m)`. */
export function legendreTable(lmax: number, theta: number): Float64Array {
  const table = new Float64Array(harmonicCount(lmax));
  const [cos, sin] = [Math.cos(theta), Math.sin(theta)];
  let diagonal = Math.sqrt(1 / (4 * Math.PI));
  for (let m = 0; m <= lmax; m++) {
    table[harmonicIndex(m, m)] = diagonal;
    let before = 0;
    let current = diagonal;
    let lastFactor = 1;
    for (let l = m + 1; l <= lmax; l++) {
      const factor = Math.sqrt((4 * l * l - 1) / (l * l - m * m));
      const next = factor * (cos * current - before / lastFactor);
      table[harmonicIndex(l, m)] = next;
      before = current;
      current = next;
      lastFactor = factor;
    }
    diagonal *= -sin * Math.sqrt((2 * m + 3) / (2 * m + 2));
  }
  return table;
}
