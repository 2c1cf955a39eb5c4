import type { Vector } from '../engine/sphere/rotation.js';
import { tabulate } from './arrays.js';

/** `P_0(x)` to `P_lmax(x)`, by Bonnet's recurrence. */
export function legendrePolynomials(lmax: number, x: number): number[] {
  const p = [1, x];
  for (let l = 1; l < lmax; l++) p.push(((2 * l + 1) * x * p[l] - l * p[l - 1]) / (l + 1));
  return p.slice(0, lmax + 1);
}

/** Nodes on [-1, 1] whose weights sum to 1. They average a polynomial of degree `2 count - 1` exactly. */
export function gaussLegendre(count: number): { node: number; weight: number }[] {
  return tabulate(count, (i) => {
    let node = Math.cos((Math.PI * (i + 0.75)) / (count + 0.5));
    let slope = 1;
    for (let newton = 0; newton < 8; newton++) {
      const p = legendrePolynomials(count, node);
      slope = (count * (p[count - 1] - node * p[count])) / (1 - node * node);
      node -= p[count] / slope;
    }
    return { node, weight: 1 / ((1 - node * node) * slope * slope) };
  });
}

export interface Mode {
  readonly l: number;
  readonly m: number;
}

export function modesUpTo(lmax: number): Mode[] {
  return tabulate(lmax + 1, (l) => tabulate(2 * l + 1, (i) => ({ l, m: i - l }))).flat();
}

/** An orthonormal real spherical harmonic (cosine for m >= 0), from Rodrigues' formula. Meant for l up to about 10. */
export function realHarmonic({ l, m }: Mode, [x, y, z]: Vector): number {
  const order = Math.abs(m);
  let derivative = 0;
  for (let k = 0; 2 * k <= l - order; k++) {
    const power = l - 2 * k - order;
    derivative +=
      ((-1) ** k * factorial(2 * l - 2 * k) * z ** power) / (factorial(k) * factorial(l - k) * factorial(power));
  }
  const scale = Math.sqrt(
    ((m === 0 ? 1 : 2) * (2 * l + 1) * factorial(l - order)) / (4 * Math.PI * factorial(l + order)),
  );
  const wave = (m < 0 ? Math.sin : Math.cos)(order * Math.atan2(y, x));
  return (scale * derivative * Math.hypot(x, y) ** order * wave) / 2 ** l;
}

function factorial(n: number): number {
  return n < 2 ? 1 : n * factorial(n - 1);
}
