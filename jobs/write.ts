// The array files of `simulate` and `solve`.
import { join } from 'node:path';
import { STOKES } from '../engine/constants.js';
import { dataShape, dimensionsOf, signalShape } from '../engine/instrument/observation.js';
import { range, split } from '../engine/vectors.js';
import { writeMaps } from '../harness/formats/maps.js';
import { writeNpy } from '../harness/formats/npy.js';
import type { Data } from '../harness/scenario/data.js';
import { markUnseen, seenColorMaps } from './coverage.js';
import type { Simulation } from './simulate/simulate.js';
import type { Reconstruction } from './solve/reconstruct.js';

export const SIMULATION_FILES = ['pointing.npy', 'tod.npy', 'sky.npy'];
export const RECONSTRUCTION_FILES = ['maps.npy', 'maps.fits', 'colors.fits', 'hits.fits'];

export function writeSimulation(folder: string, { observation, tod, sky }: Simulation): void {
  writeNpy(join(folder, 'pointing.npy'), observation.pointing, [dimensionsOf(observation).samples, 3]);
  writeNpy(join(folder, 'tod.npy'), tod, dataShape(observation));
  writeNpy(join(folder, 'sky.npy'), sky, signalShape(observation));
}

/** `maps.npy` is the whole solution vector, zero where nothing was seen. The FITS maps are UNSEEN there and on the rim. */
export function writeReconstruction(folder: string, { observation, unit, frame }: Data, made: Reconstruction): void {
  const { maps, leveledMaps, hits, seen, result } = made;
  const { bins, stokes } = dimensionsOf(observation);
  const { nside } = observation;
  const names = (stem: string, first: number): string[] =>
    STOKES.slice(0, stokes).flatMap((s) =>
      range(bins).map((i) => `${stokes === 1 ? '' : `${s}_`}${stem}_${first + i}`),
    );
  const { stopReason, iterations } = result;
  // A map travels without its result.json, so it says itself whether it is finished.
  const cards = Object.entries({ FINISHED: stopReason === 'converged', STOPPED: stopReason, NITER: iterations });
  const common = { nside, unit: unit ?? result.unit, frame, polarized: stokes === 3, cards };
  writeNpy(join(folder, 'maps.npy'), maps, signalShape(observation));
  writeMaps(join(folder, 'maps.fits'), {
    ...common,
    maps: split(markUnseen(maps, seen), stokes * bins),
    names: names('BIN', 0),
  });
  writeMaps(join(folder, 'colors.fits'), {
    ...common,
    maps: seenColorMaps(result.colors, leveledMaps, seen).flat(),
    names: names('COLOR', 1),
  });
  writeMaps(join(folder, 'hits.fits'), {
    nside,
    frame,
    maps: split(hits, bins),
    names: range(bins).map((f) => `HITS_${f}`),
  });
}
