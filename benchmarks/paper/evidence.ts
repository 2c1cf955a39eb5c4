// What the parts measured, as claims and figures ask for it.
import type { ColorStudy } from './parts/colors.js';
import type { Kind, OutputOf } from './parts/kinds.js';
import type { Simulation } from './parts/simulations.js';
import { VARIED_SIMULATIONS, type Part, type Plan } from './plan.js';
import type { PartName, SimulationName, SolveSummary } from './result.js';
import { converges, settles } from './settings.js';

/** A claim or figure cannot be made from what was measured. */
class MissingEvidence extends Error {}

export type VariedSimulations = Record<(typeof VARIED_SIMULATIONS)[number], Simulation>;

export class Evidence {
  constructor(
    readonly plan: Plan,
    private readonly outputs: ReadonlyMap<Part, unknown>,
  ) {}

  has(part: Part): boolean {
    return this.outputs.has(part);
  }

  of<K extends Kind>(part: Part<K>): OutputOf<K> {
    if (!this.has(part)) throw new MissingEvidence(`It needs the part "${part.name}", which is not done.`);
    return this.outputs.get(part) as OutputOf<K>;
  }

  colors(): ColorStudy {
    return this.of(this.plan.colors)[0];
  }

  colorVariations(): [label: string, ColorStudy][] {
    const part = this.plan.colorVariations;
    return this.of(part).map((study, i) => [part.input.settings[i].label, study]);
  }

  /** A simulation under the default reading: converged, unless it is the great circle's. */
  simulation(name: SimulationName): Simulation {
    if (settles(name)) return converged(name, this.of(this.plan.settled[name])[0]);
    return converges(name) ? converged(name, this.asInPaper(name)) : this.asInPaper(name);
  }

  /** The same, but a half sky stops at the cap. */
  asInPaper(name: SimulationName): Simulation {
    return this.of(this.plan.simulations[name])[0];
  }

  covariance(): OutputOf<'covariance'> {
    return converged('covariance', this.of(this.plan.settledCovariance));
  }

  sensitivity(): [label: string, VariedSimulations][] {
    return this.plan.sensitivity.map((part) => [part.label, byName(this.of(part))]);
  }

  smooth(model: keyof Plan['smooth']): VariedSimulations {
    const part = this.plan.smooth[model];
    converged(part.name, { solves: this.smoothSolves(part) });
    return byName(this.of(part).simulations);
  }

  /** Those that have no cap to excuse them. */
  smoothSolves(part: Part<'smooth'>): SolveSummary[] {
    const { simulations, falseColor } = this.of(part);
    const uncapped = simulations.filter((_, i) => part.input.runs[i].method !== 'plain');
    return [...uncapped.flatMap(({ solves }) => solves), ...(falseColor?.solves ?? [])];
  }
}

function byName(simulations: readonly Simulation[]): VariedSimulations {
  return Object.fromEntries(
    simulations.map((simulation, i) => [VARIED_SIMULATIONS[i], simulation]),
  ) as VariedSimulations;
}

function converged<T extends { solves: SolveSummary[] }>(part: PartName, output: T): T {
  if (output.solves.every((solve) => solve.converged)) return output;
  throw new MissingEvidence(`It needs the part "${part}", whose solves did not converge.`);
}

/** What `make` gives, or else what `otherwise` makes of the reason that evidence is missing. */
export function ifMeasured<T>(make: () => T, otherwise: (reason: string) => T): T {
  try {
    return make();
  } catch (error) {
    if (error instanceof MissingEvidence) return otherwise(error.message);
    throw error;
  }
}
