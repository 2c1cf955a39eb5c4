// Runs Stryker on the reference engine, with `verify` as the only test, and scores it. Stryker is fetched on demand.
// `--part 1/4`, if first, runs a random quarter. Other arguments go to Stryker, as in `--mutate engine/sphere/healpix.ts`.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { nameOf, whyEquivalent } from './equivalents.js';
import { ROOT, type Mutation } from './mutated-engine.js';
import { isInPart } from './parts.js';

const STRYKER = '@stryker-mutator/core@9.5.1';
const GOAL = 0.95;

interface Report {
  readonly files: Record<string, { mutants: (Mutation & { status: string; testsCompleted?: number })[] }>;
}

const given = process.argv.slice(2);
const [, part] = given[0] === '--part' ? given.splice(0, 2) : ['', '1/1'];
if (!/^\d+\/[1-9]\d*$/.test(part)) throw new Error(`--part is "${part}", but must be like 1/4.`);

const stryker = ['exec', '--yes', '--package', STRYKER, '--', 'stryker', 'run', 'scripts/mutation/stryker.config.json'];
const env = { ...process.env, POLYMAP_MUTATION_PART: part, NODE_OPTIONS: `--import ${import.meta.resolve('tsx')}` };
const { status } = spawnSync('npm', [...stryker, ...given], { cwd: ROOT, env, stdio: 'inherit' });
if (status !== 0) process.exit(status ?? 1);

const { files } = JSON.parse(readFileSync(join(ROOT, 'out/mutation/stryker.json'), 'utf8')) as Report;
const counts = new Map<string, number>();
const survivors: string[] = [];
for (const [file, { mutants }] of Object.entries(files)) {
  for (const { location, replacement, status, testsCompleted } of mutants) {
    // The report counts lines and columns from 1.
    const [start, end] = [location.start, location.end].map(({ line, column }) => ({
      line: line - 1,
      column: column - 1,
    }));
    const name = nameOf({ fileName: join(ROOT, file), location: { start, end }, replacement });
    if (!isInPart(name, part)) continue;
    const unrun = status === 'Survived' && testsCompleted === 0;
    const fate = unrun ? (whyEquivalent(name) ?? 'In a function that no operation calls') : status;
    counts.set(fate, (counts.get(fate) ?? 0) + 1);
    if (!unrun && status !== 'Killed') survivors.push(`${status}: ${name}`);
  }
}
const killed = counts.get('Killed') ?? 0;
const score = killed / (killed + survivors.length);
console.log([...survivors, '', ...[...counts].map(([fate, count]) => `${count}\t${fate}`)].join('\n'));
console.log(
  `\nScore: ${killed} of ${killed + survivors.length} that are not equivalent, ${(100 * score).toFixed(1)} %.`,
);
process.exitCode = score > GOAL ? 0 : 1;
