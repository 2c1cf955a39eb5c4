import { setImmediate } from 'node:timers/promises';
import { requireLength } from '../errors.js';
import { dimensionsOf, type Observation } from '../instrument/observation.js';
import { add } from '../vectors.js';
import { conjugateGradients, type Iterations, type Solution } from './conjugate-gradients.js';
import type { Engine, Mapmaker, SolveOptions } from './mapmaker.js';
import { applyPrecision, mapmakingSystem, projectData, type MapmakingSystem } from './system.js';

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
    forward: (signal) => later(() => system.pointing.apply(asSignal(signal))),
    adjoint: (data) => later(() => system.pointing.transpose(asData(data))),
    project: (data) => later(() => projectData(system, asData(data))),
    precision: (signals) => later(() => signals.map((signal) => applyPrecision(system, asSignal(signal)))),
    async solve(rightSides, options) {
      const ridge = (options.priorRms ?? Infinity) ** -2;
      const matrix = (signal: Float64Array): Float64Array => add(applyPrecision(system, signal), signal, ridge);
      const solutions = [];
      for (const [side, b] of rightSides.entries()) {
        const tolerance = options.watcher?.tolerances[side] ?? options.tolerance;
        solutions.push(await run(conjugateGradients(matrix, asSignal(b), { ...options, tolerance }), side, options));
      }
      return solutions;
    },
    hits: () => later(() => countHits(system, observation)),
    close: () => Promise.resolve(),
  };
}

/** Runs a solve to its end, letting signals and timers in between iterations. */
async function run(iterations: Iterations, side: number, options: SolveOptions): Promise<Solution> {
  const { onIteration, abort, watcher, maxIterations } = options;
  let [state, settled] = [iterations.next(), true];
  for (let iteration = 1; !state.done; iteration++) {
    const { maps, residual, fall } = state.value;
    onIteration?.(iteration, residual);
    if (watcher) settled = await watcher.settled(side, iteration, { fall, at: (i) => maps[i], maps: () => maps });
    if (abort) await setImmediate();
    state = iterations.next(abort?.aborted ? 'stop' : settled ? undefined : 'unsettled');
  }
  const cutShort = abort?.aborted ? 'interrupted' : state.value.iterations === maxIterations && 'max-iterations';
  return !settled && cutShort ? { ...state.value, stopReason: cutShort } : state.value;
}

function countHits({ tables }: MapmakingSystem, observation: Observation): Float64Array {
  const { pixels, bins, samples } = dimensionsOf(observation);
  const hits = new Float64Array(bins * pixels);
  tables.forEach((table, detector) => {
    table.bins.forEach(({ weights, hit }, f) => {
      for (let t = 0; t < samples; t++) {
        if (observation.noise.weights?.[detector * samples + t] === 0) continue;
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
