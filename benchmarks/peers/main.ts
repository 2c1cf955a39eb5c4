// npx tsx benchmarks/peers/main.ts [--small] [--resume] [--out FILE]
import { Command } from 'commander';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { dirname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { InputError, messageOf } from '../../engine/errors.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { comparePeers, PAPER_SIZE, SMALL_SIZE, type Measurements, type Size } from './compare.js';
import { figuresOf } from './figures.js';

const { small, resume, out } = new Command('peers')
  .description('Times the fast engine beside SciPy. Exits with 1 if a goal is missed or the run is cut short.')
  .option('--small', 'a trial at nside 8, where the goals do not apply')
  .option('--resume', 'keep the parts that the file already holds')
  .option('--out <file>', 'where each finished part is saved', 'out/peers.json')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts<{ small?: true; resume?: true; out: string }>();
const size = small ? SMALL_SIZE : PAPER_SIZE;

function earlierParts(): Measurements | undefined {
  if (!resume || !existsSync(out)) return undefined;
  const saved = JSON.parse(readFileSync(out, 'utf8')) as Measurements & { size?: Size };
  if (isDeepStrictEqual(saved.size, size)) return saved;
  throw new InputError(`${out} is not from a run of this size. Leave out --resume, or give another --out.`);
}

function save(name: string, measurements: Measurements): void {
  const machine = { processor: cpus()[0]?.model, cores: cpus().length, node: process.version };
  const result = { formatVersion: 1, machine, size, ...measurements, figures: figuresOf(measurements) };
  writeFileAtomically(out, `${JSON.stringify(result, null, 2)}\n`);
  console.error(`Measured ${name}.`);
}

const interrupt = new AbortController();
process.once('SIGINT', () => interrupt.abort());
try {
  mkdirSync(dirname(out), { recursive: true });
  const figures = figuresOf(
    await comparePeers(size, { earlier: earlierParts(), onPart: save, abort: interrupt.signal }),
  );
  for (const { what, value, atLeast, atMost, met } of figures) {
    const goal = atLeast === undefined ? `at most ${atMost ?? ''}` : `at least ${atLeast}`;
    const verdict = met === undefined || small ? '' : ` (${goal}: ${met ? 'met' : 'MISSED'})`;
    console.log(`${what}: ${Number(value.toPrecision(3))}${verdict}`);
  }
  process.exitCode = interrupt.signal.aborted || (!small && figures.some(({ met }) => met === false)) ? 1 : 0;
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 2;
}
