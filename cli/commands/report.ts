import type { Command } from 'commander';
import { dirname, join } from 'node:path';
import { writeFileSet } from '../../harness/formats/file-set.js';
import { noteInput } from '../../harness/formats/inputs.js';
import { writeFileAtomically } from '../../harness/formats/writing.js';
import { announce, draw, type OutputOptions } from '../job.js';

export function register(program: Command): void {
  program
    .command('report')
    .description('draw the report of a result again, without computing')
    .argument('<result>', 'a result.json')
    .option('--out <dir>', "folder for index.html (default: the result's own)")
    .option('--json', 'print the result on stdout')
    .action(async (path: string, { out = dirname(path), json }: Partial<OutputOptions>) => {
      const result = (await import('../../reports/render.js')).readResult(path);
      const { html, verdict } = await draw(result);
      await writeFileSet({ out, names: ['index.html'] }, ({ folder }) => {
        noteInput(path);
        writeFileAtomically(join(folder, 'index.html'), html);
        return Promise.resolve({ finished: true });
      });
      announce(result, verdict, { out, json });
    });
}
