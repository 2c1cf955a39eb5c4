/**
 * Whether angles that are read as radians are more likely degrees. Radians may pass two turns too, but then they grow
 * smoothly as something spins, and are not all round numbers.
 */
export function looksLikeDegrees(angles: Float64Array): boolean {
  if (!angles.some((angle) => Math.abs(angle) > 4 * Math.PI)) return false;
  if (angles.every((angle) => Number.isInteger(4 * angle))) return true;
  return (
    angles.some((angle, t) => Math.abs(angle - angles[t - 1]) > 4 * Math.PI) &&
    angles.every((angle) => Math.abs(angle) <= 360)
  );
}
