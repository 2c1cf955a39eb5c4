// Time and memory of `solve --mpi` against the number of ranks, each on one thread. It needs the pip package's command.
//
//     npx tsx benchmarks/ranks.ts --launcher "mpirun -n {ranks} polymap" --ranks 1,2,4
import { execSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { median } from '../engine/vectors.js';
import { solveResultSchema, type SolveResult } from '../jobs/solve/result.js';

/** Few pixels and many samples: a solve that is dominated by its data. */
const SCENARIO = {
  nside: 16,
  band: { min: 0.2, max: 0.3, bins: 4 },
  antenna: { kind: 'interferometer-1d', cutoff: 0.05 },
  detectors: { count: 32, radiusDeg: 5 },
  scan: { kind: 'full-sky', samples: 131_072 },
  baselines: { samples: 256 },
};

const { values } = parseArgs({
  options: {
    launcher: { type: 'string', default: 'mpirun -n {ranks} polymap' },
    ranks: { type: 'string', default: '1,2' },
    rounds: { type: 'string', default: '3' },
  },
});
const [counts, folder] = [values.ranks.split(',').map(Number), mkdtempSync(join(tmpdir(), 'polymap-ranks-'))];

function run(ranks: number, line: string): number {
  const started = performance.now();
  execSync(`${values.launcher.replaceAll('{ranks}', String(ranks))} ${line}`, { cwd: folder, stdio: ['ignore', 2, 2] });
  return (performance.now() - started) / 1000;
}

try {
  writeFileSync(join(folder, 'scenario.json'), JSON.stringify(SCENARIO));
  run(1, 'simulate scenario.json --out .');
  const runs = counts.map((): { seconds: number; result: SolveResult }[] => []);
  // The counts take turns, so that a change in the machine's load falls on all alike.
  for (let round = 0; round < Number(values.rounds); round++) {
    counts.forEach((ranks, i) => {
      const seconds = run(
        ranks,
        'solve scenario.json --tod tod.npy --pointing pointing.npy --no-sky --threads 1 --mpi --out .',
      );
      runs[i].push({
        seconds,
        result: solveResultSchema.parse(JSON.parse(readFileSync(join(folder, 'result.json'), 'utf8'))),
      });
    });
  }
  const times = runs.map((own) => median(Float64Array.from(own, ({ seconds }) => seconds)));
  const rows = runs.map(([{ result }], i) => ({
    ranks: counts[i],
    'seconds, whole command': Number(times[i].toFixed(1)),
    'speed-up': Number((times[0] / times[i]).toFixed(2)),
    iterations: result.iterations,
    'MB on each rank': result.ranks?.map(({ peakBytes }) => Math.round(peakBytes / 1e6)).join(' '),
    'MB summed': Math.round((result.ranks?.[0].summedBytes ?? 0) / 1e6),
    'seconds in sums': result.ranks?.map(({ summingSeconds }) => summingSeconds.toFixed(2)).join(' '),
  }));
  console.table(rows);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
