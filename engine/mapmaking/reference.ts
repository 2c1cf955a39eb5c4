import { requireLength } from '../errors.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { add } from '../vectors.js';
import type { Engine, Mapmaker } from './mapmaker.js';
import { plainSystem, solveAll } from './solver.js';
import { mapmakingSystem, type MapmakingSystem } from './system.js';

/** The paper's recipe as it stands: a sparse `A` and plain conjugate gradients, on one thread. */
export const referenceEngine: Engine = {
  name: 'reference',
  prepare: (observation) => later(() => referenceMapmaker(observation)),
};

function referenceMapmaker(observation: Observation): Mapmaker {
  const system = mapmakingSystem(observation);
  const { rows, columns } = dimensionsOf(observation);
  const asSignal = ofLength('The signal', columns);
  const asData = ofLength('The data', rows);
  return {
    weighting: system.weighting,
    forward: (signal) => later(() => system.pointing.apply(asSignal(signal))),
    adjoint: (data) => later(() => system.pointing.transpose(asData(data))),
    project: (data) => later(() => system.projection.apply(asData(data))),
    precision: (signals) => later(() => signals.map((signal) => system.precision.apply(asSignal(signal)))),
    async solve(rightSides, options) {
      const ridge = (options.priorRms ?? Infinity) ** -2;
      const matrix = (signal: Float64Array): Float64Array => add(system.precision.apply(signal), signal, ridge);
      return solveAll(plainSystem(matrix), rightSides.map(asSignal), options);
    },
    hits: () => later(() => countHits(system, observation)),
    close: () => Promise.resolve(),
  };
}

function countHits({ streams, tables }: MapmakingSystem, observation: Observation): Float64Array {
  const { pixels, bins } = dimensionsOf(observation);
  const hits = new Float64Array(bins * pixels);
  tables.forEach((table, i) => {
    table.bins.forEach(({ weights, hit }, f) => {
      for (let t = 0; t < table.samples; t++) {
        if (streams[i].noise.weights?.[t] === 0) continue;
        for (let k = 0; k < weights.length; k++) if (weights[k] !== 0) hits[f * pixels + hit[t * weights.length + k]]++;
      }
    });
  });
  return hits;
}

function ofLength(what: string, length: number): (vector: Float64Array) => Float64Array {
  return (vector) => {
    requireLength(what, vector, length);
    return vector;
  };
}

function later<T>(compute: () => T): Promise<T> {
  return Promise.resolve().then(compute);
}
