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
  const factors = new Float64Array(lmax + 1).fill(1);
  table[0] = Math.sqrt(1 / (4 * Math.PI));
  for (let l = 1; l <= lmax; l++) {
    const [row, last, before] = [harmonicIndex(l, 0), harmonicIndex(l - 1, 0), harmonicIndex(l - 2, 0)];
    for (let m = 0; m < l; m++) {
      const carried = m < l - 1 ? table[before + m] / factors[m] : 0;
      factors[m] = Math.sqrt((4 * l * l - 1) / (l * l - m * m));
      table[row + m] = factors[m] * (cos * table[last + m] - carried);
    }
    table[row + l] = table[last + l - 1] * (-sin * Math.sqrt((2 * l + 1) / (2 * l)));
  }
  return table;
}
