// The `A` that `solve` inverts, for users' own algebra.
import { dimensionsOf } from '../../engine/instrument/observation.js';
import type { Pointing } from '../../engine/instrument/scans.js';
import type { Engine, Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { observationOf } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { modeled } from './model.js';
import { rescaled } from './targets.js';

/** From maps as `maps.npy` holds them to data as `tod.npy` does. */
export interface PointingMatrix extends Pick<Mapmaker, 'forward' | 'adjoint' | 'close'> {
  readonly shape: readonly [rows: number, columns: number];
}

/** On the scenario's own scan, unless a pointing is given. Noise, flags, baselines and external maps are no part of it. */
export async function pointingMatrix(given: Experiment, engine: Engine, pointing?: Pointing): Promise<PointingMatrix> {
  const noise = { ...given.scenario.noise, weights: undefined, ignoreFlags: true };
  const scenario = { ...given.scenario, noise, baselines: undefined, externalMaps: undefined };
  const experiment = { ...given, scenario };
  const white = { ...observationOf(experiment, pointing ?? experiment.pointing()), noise: { sigma: 1 } };
  const { data, targets } = modeled(experiment, { observation: white, tod: new Float64Array(0) });
  const { rows, columns } = dimensionsOf(data.observation);
  const mapmaker = await engine.prepare(data.observation);
  const scaled = (maps: Float64Array): Float64Array => rescaled(maps, targets, scenario.nside, 1);
  return {
    shape: [rows, columns],
    forward: (maps) => mapmaker.forward(scaled(maps)),
    adjoint: async (tod) => scaled(await mapmaker.adjoint(tod)),
    close: () => mapmaker.close(),
  };
}
