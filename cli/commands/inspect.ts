import type { Command } from 'commander';
import { inspect } from '../../jobs/inspect/inspect.js';
import { log } from '../progress.js';

export function register(program: Command): void {
  program
    .command('inspect')
    .description('print what polymap understands of a file')
    .argument('<file>', 'maps, data, a pointing, a table, an observation or a scenario; FILE:NAME for a part')
    .action((file: string) => log(inspect(file).join('\n'), process.stdout));
}
