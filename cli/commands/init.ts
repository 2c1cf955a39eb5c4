import { Argument, type Command } from 'commander';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../engine/errors.js';
import { CLIENTS, quoteForShell } from '../../harness/candidates/launch.js';
import { writeFileAtomically } from '../../harness/formats/writing.js';

const STARTERS = {
  python: {
    source: 'candidate.py',
    file: 'candidate.py',
    spec: (path: string): string => `python3 ${quoteForShell(path)}`,
    note: `It needs NumPy and healpy. polymap puts its client on PYTHONPATH: ${join(CLIENTS, 'polymap_client.py')}`,
  },
  typescript: {
    source: 'candidate.ts.template',
    file: 'candidate.ts',
    spec: (path: string): string => path,
    note: 'It needs nothing else to run. Install polymap beside it for the types.',
  },
};

export function register(program: Command): void {
  program
    .command('init')
    .description('write a starter candidate that passes verify as it is')
    .addArgument(new Argument('<language>', 'the language of the starter').choices(Object.keys(STARTERS)))
    .argument('[dir]', 'the folder to write it in', '.')
    .action((language: keyof typeof STARTERS, dir: string) => {
      const { source, file, spec, note } = STARTERS[language];
      const path = join(dir, file);
      if (existsSync(path))
        throw new InputError(
          `${path} exists already, and init never overwrites a file. Move it, or give another folder.`,
        );
      writeFileAtomically(path, readFileSync(new URL(`../../harness/candidates/starters/${source}`, import.meta.url)));
      console.log(
        `Wrote ${path}. Test it with:\n\n  polymap verify --candidate ${quoteForShell(spec(path))}\n\n${note}`,
      );
    });
}
