import type { Command } from 'commander';
import { describeColors } from '../../engine/jobs/colors.js';
import { experimentOf } from '../../engine/jobs/experiment.js';
import { loadScenario } from '../../fixtures/scenarios.js';
import { jobCommand, runJob, type OutputOptions } from '../job.js';
import { SCENARIO_HELP } from '../options.js';

export function register(program: Command): void {
  jobCommand(program, 'colors', 'find the best colors of an instrument, and forecast their noise')
    .argument('<scenario>', SCENARIO_HELP)
    .action((scenario: string, options: OutputOptions) =>
      runJob(options, ({ warn }) => ({
        result: describeColors(experimentOf(loadScenario(scenario), warn)),
        held: true,
      })),
    );
}
