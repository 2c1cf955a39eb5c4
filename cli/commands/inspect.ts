import type { Command } from 'commander';
import { log } from '../progress.js';

export function register(program: Command): void {
  program
    .command('inspect')
    .description('print what polymap understands of a file')
    .argument('<file>', 'maps, data, a pointing, a table, an observation or a scenario; FILE:NAME for a part')
    .action(async (file: string) => {
      const { inspect } = await import('../../jobs/inspect/inspect.js');
      log(inspect(file).join('\n'), process.stdout);
    });
}
