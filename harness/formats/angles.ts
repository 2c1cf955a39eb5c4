/**
 * Whether angles with no unit are more likely degrees. Radians may pass two turns too, as something spins. But then they
 * are not all round numbers and move by under half a turn at a time, and they start near 0 or go beyond 360.
 */
export function looksLikeDegrees(angles: Float64Array): boolean {
  if (!angles.some((angle) => Math.abs(angle) > 4 * Math.PI)) return false;
  if (angles.every((angle) => Number.isInteger(4 * angle))) return true;
  const steps = angles.subarray(1).map((angle, t) => angle - angles[t]);
  const jumps = steps.filter((step) => Math.abs(step) > Math.PI + 1e-6).length;
  if (2 * jumps > steps.length) return true;
  if (angles.some((angle) => Math.abs(angle) > 360)) return false;
  // A gap in time makes a spinning angle jump too, but never back.
  return (
    Math.abs(angles[0]) > 2 * Math.PI || (jumps > 0 && steps.some((step) => step < 0) && steps.some((step) => step > 0))
  );
}
