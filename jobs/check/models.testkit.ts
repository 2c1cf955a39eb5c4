// Dense least squares on `[A Mix, F]` and outside maps, written apart from the weighting that `check` uses for them.
import { Matrix } from 'ml-matrix';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { meanLessCenter } from '../../engine/mapmaking/pixel-means.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { add, range, scale } from '../../engine/vectors.js';
import { denseSolver } from './cases.testkit.js';

/** A slow spiral from pole to pole and then a slanted one, so that runs cover a few pixels and cross each other. */
export function sweeping(samples) {
  return Float64Array.from(
    range(samples).flatMap((t) => [Math.acos(0.98 * Math.cos(0.0731 * t)), (0.1937 * t) % (2 * Math.PI), 0.61 * t]),
  );
}

const matrices = new WeakMap();

/** The columns of `A`, for the bins. */
function columnsOf(observation, interpolation) {
  const known = matrices.get(observation) ?? matrices.set(observation, {}).get(observation);
  const { columns } = dimensionsOf(observation);
  const { apply } = mapmakingSystem({ ...observation, interpolation }).pointing;
  return (known[interpolation] ??= range(columns).map((i) => apply(new Float64Array(columns).with(i, 1))));
}

/**
 * `runOf(t)` numbers the run of each time step, or is absent. `mixing` has a row for each bin. Each of `outside` has a
 * `response` and a `sigma`. The weights are white. With `covariance`, gives that of the maps for white noise instead.
 */
export function leastSquares({ observation, tod, outside: values }, model = {}) {
  const { runOf, order = 0, held = 0, mixing, outside = [], interpolation = 'nearest' } = model;
  const { samples, detectors, pixels, bins, stokes } = dimensionsOf(observation);
  const weights = observation.noise.weights ?? tod.map(() => 1);
  const [ofBins, count] = [columnsOf(observation, interpolation), mixing?.[0].length ?? bins];
  const toMeans = meanLessCenter(observation.nside, new Float64Array(stokes * pixels).fill(1));
  const ofMaps = range(stokes * count * pixels).map((i) => {
    const [s, c, p] = [Math.floor(i / pixels / count), Math.floor(i / pixels) % count, i % pixels];
    const own = range(bins).map((f) => ofBins[(s * bins + f) * pixels + p]);
    const ours = mixing ? tod.map((_, row) => own.reduce((total, a, f) => total + a[row] * mixing[f][c], 0)) : own[c];
    // An outside map holds the mean of the interpolated sky over each pixel.
    const unit = new Float64Array(stokes * pixels).with(s * pixels + p, 1);
    const means = interpolation === 'bilinear' ? add(unit, toMeans.apply(unit)) : unit;
    const theirs = outside.flatMap(({ response }) => [...scale(means, response[c])]);
    return [...ours, ...theirs];
  });
  const runs = runOf ? [...new Set(range(samples).map(runOf))] : [];
  const ofRuns = range(detectors).flatMap((k) =>
    runs.flatMap((run) => {
      const rows = range(samples).flatMap((t) => (runOf(t) === run ? k * samples + t : []));
      if (rows.filter((row) => weights[row] > 0).length <= held * rows.length) return [];
      return range(order + 1).map((power) => {
        const column = ofMaps[0].map(() => 0);
        rows.forEach((row, i) => (column[row] = ((2 * i) / rows.length - 1) ** power));
        return column;
      });
    }),
  );
  const whiten = [
    ...weights.map((weight) => Math.sqrt(weight) / observation.noise.sigma),
    ...outside.flatMap(({ sigma }) => range(stokes * pixels).map(() => 1 / sigma)),
  ];
  const design = new Matrix([...ofMaps, ...ofRuns]).mulRowVector(whiten);
  const solve = denseSolver(design.transpose().gram());
  if (model.covariance) return range(ofMaps.length).map((i) => solve(new Float64Array(design.rows).with(i, 1)));
  const data = [...tod, ...outside.flatMap((_, i) => [...values[i]])].map((value, row) => value * whiten[row]);
  return solve(design.mmul(Matrix.columnVector(data)).to1DArray()).slice(0, ofMaps.length);
}

export const runsOf = (length) => (t) => Math.floor(t / length);
