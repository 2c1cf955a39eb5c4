import { requireLength } from '../errors.js';
import { peakTallies, sampleTally, type Tally } from '../instrument/beam.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { summed } from '../ranks.js';
import { add, concatenate } from '../vectors.js';
import type { Engine, Mapmaker } from './mapmaker.js';
import { stackRows } from './operator.js';
import { pointingOperator } from './pointing.js';
import { asSide, plainSystem, solveAll } from './solver.js';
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
    destriper: system.destriper,
    forward: (signal) => later(() => system.pointing.apply(asSignal(signal))),
    adjoint: (data) => later(() => system.pointing.transpose(asData(data))),
    project: (data) => later(() => system.projection.apply(asData(data))),
    precision: (signals) => later(() => signals.map((signal) => system.precision.apply(asSignal(signal)))),
    async solve(rightSides, options) {
      const ridge = (options.priorRms ?? Infinity) ** -2;
      const matrix = (signal: Float64Array): Float64Array => add(system.precision.apply(signal), signal, ridge);
      for (const { b } of rightSides.map(asSide)) asSignal(b);
      return solveAll(plainSystem(matrix), rightSides, options);
    },
    tally: (of) => later(() => summed(observation, tally(system, of))),
    close: () => Promise.resolve(),
  };
}

function tally({ streams, tables }: MapmakingSystem, of: Tally): Float64Array {
  const each = streams.map(({ beam }, i) => {
    const weights = peakTallies(beam, of);
    const bins = tables[i].bins.map(({ hit }, f) => ({ hit, weights: Float64Array.from(weights[f]) }));
    return pointingOperator({ ...tables[i], bins });
  });
  const weights = streams.map(({ noise }, i) => noise.weights ?? new Float64Array(tables[i].samples).fill(1));
  return stackRows(each).transpose(concatenate(weights).map((weight) => sampleTally(weight, of)));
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
