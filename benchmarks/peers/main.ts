// npx tsx benchmarks/peers/main.ts [--pysimulators PYTHON] [--no-scipy] [--small] [--resume] [--out FILE]
import { Command } from 'commander';
import { InputError, messageOf } from '../../engine/errors.js';
import { writeFileAtomically } from '../../harness/formats/files.js';
import { thisMachine } from '../scaling/machine.js';
import { comparePeers, PAPER_SIZE, SMALL_SIZE, type Peers } from './compare.js';
import { figuresOf } from './figures.js';

const { small, resume, out, ...peers } = new Command('peers')
  .description('Times the fast engine beside its peers. Exits with 1 if a goal is missed or the run is cut short.')
  .option('--pysimulators <python>', "also time pysimulators on QUBIC's patch, with this interpreter")
  .option('--no-scipy', "leave out the paper's full skies and SciPy")
  .option('--small', 'a trial at a small size, where the goals do not apply')
  .option('--resume', 'keep the parts that an earlier run finished')
  .option('--out <file>', 'for the figures; finished parts are kept in <file>.tasks', 'out/peers.json')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts<{ small?: true; resume?: true; out: string } & Peers>();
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
  if (!peers.scipy && !peers.pysimulators)
    throw new InputError('--no-scipy leaves nothing to time. Add --pysimulators.');
  const measurements = await comparePeers(size, peers, { ...store, onProgress, abort: interrupt.signal });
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
