// The array files of `simulate` and `solve`.
import { join } from 'node:path';
import { STOKES } from '../engine/constants.js';
import { dataShape, dimensionsOf, signalShape, type Observation } from '../engine/instrument/observation.js';
import { wholeOf } from '../engine/ranks.js';
import { range, split } from '../engine/vectors.js';
import type { Card } from '../harness/formats/fits-header.js';
import { writeMaps } from '../harness/formats/maps.js';
import { writeNpy } from '../harness/formats/npy.js';
import type { Convergence } from '../harness/results/result.js';
import type { Data } from '../harness/scenario/data.js';
import { simulatedName } from '../harness/scenario/external-maps.js';
import { MAX_EXTERNAL_MAPS } from '../harness/scenario/schema/model.js';
import { markUnseen, seenColorMaps } from './coverage.js';
import type { Simulation } from './simulate/simulate.js';
import type { Reconstruction } from './solve/reconstruct.js';
import type { SolveResult } from './solve/result.js';

export const SIMULATION_FILES = {
  names: ['pointing.npy', 'tod.npy', 'sky.npy'],
  optional: ['true-offsets.npy', ...range(MAX_EXTERNAL_MAPS).map(simulatedName)],
};
export const RECONSTRUCTION_FILES = {
  names: ['maps.npy', 'maps.fits', 'colors.fits', 'hits.fits', 'noise.fits'],
  optional: [
    'colors.fits',
    'noise.fits',
    'means.fits',
    'mean-noise.fits',
    'color-noise.fits',
    'covariance.fits',
    'offsets.npy',
    'half-1.fits',
    'half-2.fits',
  ],
};

export function writeSimulation(folder: string, { observation, tod, sky, offsets, outside, result }: Simulation): void {
  const [{ nside }, { samples, stokes }, { unit, frame }] = [observation, dimensionsOf(observation), result];
  writeNpy(join(folder, 'pointing.npy'), observation.pointing, [samples, 3]);
  writeNpy(join(folder, 'tod.npy'), tod, dataShape(observation));
  writeNpy(join(folder, 'sky.npy'), sky, signalShape(observation));
  if (offsets) writeOffsets(join(folder, 'true-offsets.npy'), observation, offsets, 1);
  outside?.forEach((values, i) => {
    const stated = { nside, unit, frame, polarized: stokes === 3, names: STOKES.slice(0, stokes) };
    if (values) writeMaps(join(folder, simulatedName(i)), { ...stated, maps: split(values, stokes) });
  });
}

/** `maps.npy` is the whole solution vector, zero where nothing was seen. The FITS maps are UNSEEN there and on the rim. */
export function writeReconstruction(folder: string, { observation, unit, frame }: Data, made: Reconstruction): void {
  const { targets, maps, leveledMaps, hits, shown, noise, colorNoise, offsets, halves, result } = made;
  const [{ nside }, { stokes, pixels }, count] = [observation, dimensionsOf(observation), targets.names.length];
  const named = (stems: readonly string[]): string[] =>
    STOKES.slice(0, stokes).flatMap((s) => stems.map((stem) => (stokes === 1 ? stem : `${s}_${stem}`)));
  const [ofMaps, ofColors] = [named(targets.names), named(range(count).map((c) => `COLOR_${c + 1}`))];
  const common = { nside, unit: unit ?? result.unit, frame, polarized: stokes === 3 };
  const cards = [...stateCards(result), ...(result.solvedFor ? weightCards(result) : [])];
  const write = (name: string, values: Float64Array, names: string[], own = cards): void =>
    writeMaps(join(folder, name), { ...common, maps: split(values, names.length), names, cards: own });

  writeNpy(join(folder, 'maps.npy'), maps, stokes > 1 ? [stokes, count, pixels] : [count, pixels]);
  write('maps.fits', markUnseen(maps, shown), ofMaps);
  if (!result.solvedFor) {
    const colors = seenColorMaps(result.colors, leveledMaps, shown).flat();
    writeMaps(join(folder, 'colors.fits'), {
      ...common,
      maps: colors,
      names: ofColors,
      cards: [...cards, ...weightCards(result)],
    });
  }
  if (noise) write('noise.fits', markUnseen(noise.rms, shown), ofMaps);
  if (made.means) write('means.fits', markUnseen(made.means, shown), ofMaps);
  if (made.meanNoise) write('mean-noise.fits', markUnseen(made.meanNoise, shown), ofMaps);
  if (colorNoise) write('color-noise.fits', colorNoise.rms, ofColors);
  if (noise?.covariance && ofMaps.length > 1) {
    const labels = count === 1 ? STOKES : ofMaps;
    const names = labels.flatMap((one, i) =>
      labels.slice(i).map((other) => [one, other].join(count === 1 ? '' : '__')),
    );
    const squared = common.unit && (/^\w+$/.test(common.unit) ? `${common.unit}^2` : `(${common.unit})^2`);
    writeMaps(join(folder, 'covariance.fits'), { ...common, unit: squared, maps: noise.covariance, names, cards });
  }
  if (offsets)
    writeOffsets(join(folder, 'offsets.npy'), observation, offsets, (result.scenario.baselines?.order ?? 0) + 1);
  halves?.forEach((half, h) =>
    write(`half-${h + 1}.fits`, markUnseen(half.maps, half.seen), ofMaps, stateCards(half.solution)),
  );
  // It comes last, since in a folder that has lost its record it dates the rest.
  writeMaps(join(folder, 'hits.fits'), {
    nside,
    frame,
    maps: split(hits, count),
    names: range(count).map((f) => `HITS_${f}`),
  });
}

/** `(runs)`, after `detectors` if there are several, and before `terms` if there are several. */
function writeOffsets(path: string, observation: Observation, offsets: Float64Array, terms: number): void {
  const detectors = wholeOf(observation).beams.length;
  const runs = offsets.length / detectors / terms;
  writeNpy(path, offsets, [...(detectors > 1 ? [detectors] : []), runs, ...(terms > 1 ? [terms] : [])]);
}

/** A map travels without its result.json, so it says itself whether it is finished. */
function stateCards({
  stopReason,
  iterations,
}: Pick<SolveResult, 'stopReason'> & Pick<Convergence, 'iterations'>): Card[] {
  return Object.entries({ FINISHED: stopReason === 'converged', STOPPED: stopReason, NITER: iterations });
}

/** `BIN3` is the center of bin 3. `W2_3` is its weight in the second color, or its response to the second map of `solveFor`. */
function weightCards({ scenario, binCenters, colors, solvedFor }: SolveResult): Card[] {
  const rows = solvedFor?.map(({ spectrum }) => spectrum) ?? colors;
  return [
    ['BINUNIT', scenario.band.unit ?? 'rad'],
    ...binCenters.map((center, f): Card => [`BIN${f}`, center]),
    ...rows.flatMap((row, c) => row.map((weight, f): Card => [`W${c + 1}_${f}`, weight])),
  ];
}
