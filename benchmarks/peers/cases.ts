import type { Experiment } from '../../harness/scenario/experiment.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import type { SimulationName } from '../paper/result.js';
import { resized, tableScenario, type Size } from '../paper/settings.js';

/** A row of the paper's Table I, at its own size or another. */
export interface Case extends Partial<Size> {
  readonly row: SimulationName;
  /** Multiplies the number of samples. */
  readonly repeat?: number;
}

export function caseExperiment(which: Case): Experiment {
  return experimentOf({ scenario: resized(tableScenario(which.row), which, which.repeat), folder: '.' }, console.error);
}
