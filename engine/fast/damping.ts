// A pull toward zero on some unknowns, too weak for the tolerance to notice. Of all the maps that meet the tolerance,
// it picks ones that are small there, as the plain iteration does by reaching those unknowns last.
import { norm } from '../vectors.js';

/** The share of the allowed residual that the pull takes up, on unknowns with the norm of the fit so far. */
const SHARE = 1 / 8;

/** A ridge on part of the matrix's diagonal. */
export interface Damping {
  /** The damped system's residual, from the undamped one's. */
  readonly residual: (undamped: Float64Array, maps: Float64Array) => Float64Array;
  /** What the ridge adds to the matrix's quadratic form at `p`. */
  readonly energy: (p: Float64Array) => number;
  /** Whether maps have grown so large that the pull on them would alone exceed the allowed residual. */
  readonly outgrownBy: (maps: Float64Array) => boolean;
}

/** The ridge goes to zero with the tolerance, and does not depend on the units of the data. */
export function dampingOf(unknowns: Uint32Array, allowedResidual: number, fit: Float64Array): Damping {
  const ridge = (SHARE * allowedResidual) / norm(fit);
  const squares = (vector: Float64Array): number => unknowns.reduce((total, i) => total + vector[i] ** 2, 0);
  return {
    residual(undamped, maps) {
      const residual = undamped.slice();
      for (const i of unknowns) residual[i] -= ridge * maps[i];
      return residual;
    },
    energy: (p) => ridge * squares(p),
    outgrownBy: (maps) => ridge * Math.sqrt(squares(maps)) > allowedResidual,
  };
}
