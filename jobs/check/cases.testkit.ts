// Small experiments, and a map-maker for them that shares no solver with `check`.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { fastEngine } from '../../engine/fast/engine.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { drawNoise } from '../../engine/mapmaking/weighting.js';
import { randomStream } from '../../engine/random.js';
import { add, range } from '../../engine/vectors.js';
import { observationOf } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { checkMaps } from './check.js';

/** No symmetry, so that every slip of the pointing shows. */
export function lopsided(sizes, weights = [0.5, 0.3, 0.2]) {
  const peaks = sizes.map((size) => [
    { x: 0.02, y: 0, weight: weights[0] },
    { x: 0.5 * size, y: 0.2 * size, weight: weights[1] },
    { x: -0.2 * size, y: 0.6 * size, weight: weights[2] },
  ]);
  return { band: { min: 1, max: 2, bins: sizes.length }, antenna: { kind: 'peaks', peaks } };
}

export const BINNER = {
  band: { min: 1, max: 1, bins: 1 },
  antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
};

/** The scenario's data, on a white sky of rms 1 (0.3 in Q and U) that is raised by `offset`, and a way to check maps of them. */
export function caseOf(scenario, offset = 0) {
  const experiment = experimentOf(loadScenario(scenario), () => {});
  const observation = observationOf(experiment);
  const { bins, pixels, columns } = dimensionsOf(observation);
  const random = randomStream(experiment.scenario.seed, 'case');
  const sky = random.normals(columns).map((value, i) => (i < bins * pixels ? value + offset : 0.3 * value));
  const noise = drawNoise({ ...observation, noise: { ...observation.noise, sigma: experiment.sigma() } }, random);
  const data = { observation, tod: add(noise, mapmakingSystem(observation).pointing.apply(sky)) };
  const check = (maps, { data: given = data, engine = fastEngine({ threads: 1 }), ...options } = {}) =>
    checkMaps(experiment, given, maps, engine, { plainEngine: referenceEngine, ...options });
  return { experiment, data, sky, check };
}

export function precisionMatrix(observation) {
  const system = mapmakingSystem(observation);
  const { columns } = dimensionsOf(observation);
  return new Matrix(range(columns).map((i) => system.precision.apply(new Float64Array(columns).with(i, 1))));
}

/** Solves with a semidefinite matrix: Cholesky's factors of it plus a small ridge, and refinement that removes the ridge. */
export function denseSolver(matrix) {
  const ridge = 1e-11 * Math.max(...matrix.diag());
  const factors = new CholeskyDecomposition(
    Matrix.add(matrix, matrix.transpose()).div(2).add(Matrix.eye(matrix.rows).mul(ridge)),
  );
  return (b) => {
    const right = Matrix.columnVector([...b]);
    const x = Matrix.zeros(matrix.rows, 1);
    for (let round = 0; round < 3; round++) x.add(factors.solve(Matrix.sub(right, matrix.mmul(x))));
    return Float64Array.from(x.to1DArray());
  };
}

export function denseMaps({ observation, tod }) {
  return denseSolver(precisionMatrix(observation))(mapmakingSystem(observation).projection.apply(tod));
}
