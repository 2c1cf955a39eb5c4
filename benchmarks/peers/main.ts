// npx tsx benchmarks/peers/main.ts [--small] [--resume] [--out FILE]
import { Command } from 'commander';
import { messageOf } from '../../engine/errors.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { thisMachine } from '../scaling/machine.js';
import { comparePeers, PAPER_SIZE, SMALL_SIZE } from './compare.js';
import { figuresOf } from './figures.js';

const { small, resume, out } = new Command('peers')
  .description('Times the fast engine beside SciPy. Exits with 1 if a goal is missed or the run is cut short.')
  .option('--small', 'a trial at nside 8, where the goals do not apply')
  .option('--resume', 'keep the parts that an earlier run finished')
  .option('--out <file>', 'for the figures; finished parts are kept in <file>.tasks', 'out/peers.json')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts<{ small?: true; resume?: true; out: string }>();
const size = small ? SMALL_SIZE : PAPER_SIZE;

let shown = '';
function progress(status: string): void {
  if (status !== shown) console.error((shown = status));
}

const interrupt = new AbortController();
process.once('SIGINT', () => interrupt.abort());
try {
  const onProgress = (done: number, total: number): void => progress(`Measured ${done} of ${total}`);
  const store = { folder: `${out}.tasks`, keep: true, resume };
  const measurements = await comparePeers(size, { ...store, onProgress, abort: interrupt.signal });
  const figures = figuresOf(measurements);
  const result = { formatVersion: 2, machine: thisMachine(), size, ...measurements, figures };
  writeFileAtomically(out, `${JSON.stringify(result, null, 2)}\n`);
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
