import { range } from '../vectors.js';

/**
 * Where `count` detectors look: the points of a square grid that lie nearest the axis, which passes between four of
 * them. The outermost is `radius` from it. They come row by row.
 */
export function gridOfDetectors(count: number, radius: number): { x: number; y: number }[] {
  const steps = range(Math.ceil(Math.sqrt(count))).map((i) => i + 0.5);
  const nearest = steps
    .flatMap((x) => steps.map((y) => ({ x, y })))
    .sort((a, b) => a.x ** 2 + a.y ** 2 - (b.x ** 2 + b.y ** 2))
    .flatMap(({ x, y }) => [
      { x, y },
      { x: -y, y: x },
      { x: -x, y: -y },
      { x: y, y: -x },
    ])
    .slice(0, count);
  const pitch = radius / Math.hypot(nearest[count - 1].x, nearest[count - 1].y);
  return nearest.sort((a, b) => a.y - b.y || a.x - b.x).map(({ x, y }) => ({ x: pitch * x, y: pitch * y }));
}
