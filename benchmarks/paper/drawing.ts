// What the figures share.
import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import type { ColorPanel } from '../../jobs/solve/result.js';
import type { Run } from './parts/solver.js';
import type { Figure, MapRow } from './result.js';
import { samplesOf } from './settings.js';

export type Drawing = Partial<Omit<Figure, 'id' | 'title'>>;
export type Parameters = Figure['parameters'];

export type TitledMap = [title: string, map: ColorPanel['pure']];

export function mapRow(covering: number, maps: TitledMap[]): MapRow {
  return {
    unit: 'signal units',
    scale: 'signed',
    covering,
    maps: maps.flatMap(([title, map]) =>
      map ? [{ title: `${title} (rms ${map.rms.toPrecision(3)})`, map: { nside: map.nside, data: map.data } }] : [],
    ),
  };
}

/** `twice` is for a capped run that is shown beside a converged one. */
export function runParameters({ scenario, method }: Run, twice = false): Parameters {
  const { nside, band, noise, solver, seed } = scenario;
  return [
    ['nside', nside],
    ['Nf', band.bins],
    ['Nt', samplesOf(scenario)],
    ['Band (rad)', bandText(band)],
    ['Signal to noise', String(noise.signalToNoise)],
    ['Seed', String(seed)],
    ['Tolerance', solver.tolerance],
    ['Iteration cap', solver.maxIterations],
    ['Our solver', twice ? 'preconditioned CG until the maps settle; plain CG to the cap' : `${method} CG`],
  ];
}

export function bandText({ min, max }: Pick<Scenario['band'], 'min' | 'max'>): string {
  return [min, max].map((end) => Number(end.toPrecision(4))).join(' to ');
}
