// A sky is mostly gray: the same in all bins. A preconditioner that knows colors spills part of all that it fits into
// the weakest of them, and takes long to get it out again. So the first steps fit only a gray sky.
import type { Preconditioner } from '../mapmaking/conjugate-gradients.js';
import { measuredMonopoles } from '../mapmaking/monopoles.js';
import type { FastSystem } from './system.js';

const GRAY_STEPS = 6;

/** The preconditioner of each first step: one for a uniform sky, and then Jacobi's for a map that all bins share. */
export function grayStart(system: FastSystem, wrap: (inner: Preconditioner) => Preconditioner): Preconditioner[] {
  const { order, length, dimensions } = system.cells;
  const { bins, stokes } = dimensions;
  if (bins === 1) return [];
  const coverage = system.coverage();
  const uniform: Preconditioner = (residual) => {
    const total = residual.reduce((sum, value, i) => (i % stokes === 0 ? sum + value : sum), 0);
    return residual.map((_, i) => (i % stokes === 0 ? total : 0));
  };
  const gray: Preconditioner = (residual) => {
    const z = new Float64Array(length);
    coverage.forEach((weight, slot) => {
      const end = (slot + 1) * order;
      for (let s = 0; s < stokes && weight > 0; s++) {
        let total = 0;
        for (let i = slot * order + s; i < end; i += stokes) total += residual[i];
        // Q and U each have half the weight of I.
        for (let i = slot * order + s; i < end; i += stokes) z[i] = ((s === 0 ? 1 : 2) * total) / weight;
      }
    });
    return z;
  };
  const first = measuredMonopoles(system.observation).length > 0 ? [wrap(uniform)] : [];
  return [...first, ...Array<Preconditioner>(GRAY_STEPS).fill(wrap(gray))];
}
