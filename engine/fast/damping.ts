// A pull toward zero on some unknowns, too weak for the tolerance to notice. Of all the maps that meet the tolerance,
// it picks ones that are small there, as the plain iteration does by reaching those unknowns last.
import { norm } from '../vectors.js';

/** The share of the allowed residual that the pull takes up, on unknowns with the norm of the first fit. */
const SHARE = 1 / 8;

/** A ridge on part of the matrix's diagonal. */
export interface Damping {
  /** The damped system's residual, from the undamped one's. */
  readonly residual: (undamped: Float64Array, maps: Float64Array) => Float64Array;
  /** What the ridge adds to `p . M p`. */
  readonly energy: (p: Float64Array) => number;
}

/** The ridge goes to zero with the tolerance, and does not depend on the units of the data. */
export function dampingOf(unknowns: Uint32Array, allowedResidual: number, firstFit: Float64Array): Damping {
  const ridge = (SHARE * allowedResidual) / norm(firstFit);
  return {
    residual(undamped, maps) {
      const residual = undamped.slice();
      for (const i of unknowns) residual[i] -= ridge * maps[i];
      return residual;
    },
    energy: (p) => ridge * unknowns.reduce((total, i) => total + p[i] * p[i], 0),
  };
}
