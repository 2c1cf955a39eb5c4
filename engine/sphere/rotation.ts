export type Vector = readonly [x: number, y: number, z: number];

/** A 3 x 3 matrix, as its rows. */
export type Rotation = readonly [Vector, Vector, Vector];

/** The unit vector at colatitude `theta` and longitude `phi`, in radians. */
export function anglesToVector(theta: number, phi: number): Vector {
  return [Math.sin(theta) * Math.cos(phi), Math.sin(theta) * Math.sin(phi), Math.cos(theta)];
}

/** Colatitude in [0, pi] and longitude in [-pi, pi]. */
export function vectorToAngles([x, y, z]: Vector): [theta: number, phi: number] {
  return [Math.atan2(Math.hypot(x, y), z), Math.atan2(y, x)];
}

/** `Rz(phi) Ry(theta) Rz(psi)`, which takes the beam frame to the sky. It is the inverse of the paper's `R_t`. */
export function eulerRotation(theta: number, phi: number, psi: number): Rotation {
  const [ct, st] = [Math.cos(theta), Math.sin(theta)];
  const [cf, sf] = [Math.cos(phi), Math.sin(phi)];
  const [cp, sp] = [Math.cos(psi), Math.sin(psi)];
  return [
    [cf * ct * cp - sf * sp, -cf * ct * sp - sf * cp, cf * st],
    [sf * ct * cp + cf * sp, -sf * ct * sp + cf * cp, sf * st],
    [-st * cp, st * sp, ct],
  ];
}

/** The inverse of `eulerRotation`. At a pole only `phi + psi` or `phi - psi` matters, and that comes out right. */
export function eulerAngles(rotation: Rotation): [theta: number, phi: number, psi: number] {
  const [xAxis, , boresight] = invert(rotation);
  const [theta, phi] = vectorToAngles(boresight);
  const [south, east] = rotate(invert(eulerRotation(theta, phi, 0)), xAxis);
  return [theta, phi, Math.atan2(east, south)];
}

export function rotate(r: Rotation, v: Vector): Vector {
  return [
    r[0][0] * v[0] + r[0][1] * v[1] + r[0][2] * v[2],
    r[1][0] * v[0] + r[1][1] * v[1] + r[1][2] * v[2],
    r[2][0] * v[0] + r[2][1] * v[1] + r[2][2] * v[2],
  ];
}

export function invert([a, b, c]: Rotation): Rotation {
  return [
    [a[0], b[0], c[0]],
    [a[1], b[1], c[1]],
    [a[2], b[2], c[2]],
  ];
}

/** The matrix product: `second` applied after `first`. */
export function compose(second: Rotation, first: Rotation): Rotation {
  const columns = invert(first);
  return [rotate(columns, second[0]), rotate(columns, second[1]), rotate(columns, second[2])];
}

export function radians(degrees: number): number {
  return (degrees * Math.PI) / 180;
}
