import { dirname } from 'node:path';
import type { Command } from 'commander';
import { readResult } from '../../reports/render.js';
import { publish, type OutputOptions } from '../job.js';

export function register(program: Command): void {
  program
    .command('report')
    .description('draw the report of a result again, without computing')
    .argument('<result>', 'a result.json')
    .option('--out <dir>', "folder for index.html (default: the result's own)")
    .option('--json', 'print the result on stdout')
    .action((path: string, { out = dirname(path), json }: Partial<OutputOptions>) =>
      publish(readResult(path), { out, json }),
    );
}
