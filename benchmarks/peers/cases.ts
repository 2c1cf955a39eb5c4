import { fastEngine } from '../../engine/fast/engine.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { simulate, type Simulation } from '../../jobs/simulate/simulate.js';

/** One of the paper's scenarios at another size. The band is scaled with the pixels, and the samples with the cells. */
export interface Case {
  readonly scenario: `paper-${'1d' | '2d'}-${'full' | 'half'}`;
  readonly nside: number;
  readonly bins?: number;
  /** Multiplies the number of samples. */
  readonly repeat?: number;
}

export function caseExperiment({ scenario: name, nside, bins, repeat = 1 }: Case): ReturnType<typeof experimentOf> {
  const { scenario, folder } = loadScenario(name);
  const { band, scan } = scenario;
  if (scan.kind === 'given' || scan.samples === undefined) throw new Error(`${name} does not give its samples.`);
  const zoom = nside / scenario.nside;
  const scaled = { min: band.min / zoom, max: band.max / zoom, bins: bins ?? band.bins };
  const samples = Math.round(((scan.samples * scaled.bins) / band.bins) * zoom ** 2 * repeat);
  const resized = { ...scenario, nside, band: scaled, scan: { ...scan, samples } };
  return experimentOf({ scenario: resized, folder }, console.error);
}

export async function caseData(which: Case): Promise<Simulation & { readonly tolerance: number }> {
  const experiment = caseExperiment(which);
  const simulation = await simulate(experiment, fastEngine({ memoryBudget: 0 }));
  return { ...simulation, tolerance: experiment.scenario.solver.tolerance };
}
