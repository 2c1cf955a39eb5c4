// On QUBIC's patch: the time until the maps settle, and the time that pysimulators takes to come as close to the solution.
import { fastEngine } from '../../engine/fast/engine.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { standardDeviation, subtract } from '../../engine/vectors.js';
import { experimentOf, type Experiment } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { parseScenario } from '../../harness/scenario/read.js';
import { experimentColors } from '../../jobs/colors/basis.js';
import { seenColorMaps } from '../../jobs/coverage.js';
import { simulate } from '../../jobs/simulate/simulate.js';
import { reconstruct, type Reconstruction } from '../../jobs/solve/reconstruct.js';
import { inTurn } from '../in-turn.js';
import { clocksOf, timeSide, type Timing } from './clocks.js';
import { loadPeer, type PeerName } from './peers.js';

/** `qubic-150` at another size. */
export interface PatchSize {
  readonly nside: number;
  readonly bins: number;
  readonly samples: number;
  /** A peer is stopped once it has taken this many times our time. */
  readonly patience: number;
}

export interface Approach extends Timing {
  readonly iterations: number;
  /** The solver's error over the noise, in the worst of the first three colors of I, Q and U. */
  readonly error: number;
}

export interface Race {
  /** How far the long solve that stands for the solution moved in its second half, in the unit of `error`. */
  readonly solutionError: number;
  readonly ours: Approach;
  /** Each as it was judged on its way. The last entry has our error, unless the peer was stopped short of it. */
  readonly peers: Record<string, Approach[]>;
}

const PEERS: PeerName[] = ['pysimulators-plain', 'pysimulators-coverage'];
const TIGHT = { tolerance: 1e-9, maxIterations: 1200 };
/** A peer's maps are judged whenever its iterations have grown by this factor, so it overshoots by no more. */
const GROWTH = 1.05;
const FIRST_LOOK = 20;

/** Both sides get one thread, and their times include set-up. Ours is all that `solve` computes. */
export async function runTask({ python, ...size }: PatchSize & { python: string }): Promise<Race> {
  const experiment = patchExperiment(size);
  const { observation, tod, sky } = await simulate(experiment, fastEngine());
  const runs: Reconstruction[] = [];
  const solve = (): Promise<Reconstruction> =>
    reconstruct(experiment, { observation, tod }, fastEngine({ threads: 1 }), { truth: false });
  const timing = await timeSide(async () => void runs.push(await solve()), 1);
  const [{ maps, seen, result }] = runs;

  const { solution, halfway } = await solveTightly(observation, tod);
  const colors = experimentColors(experiment).colors.slice(0, 3);
  const spreads = (other: Float64Array): number[] =>
    seenColorMaps(colors, subtract(other, solution), seen)
      .flat()
      .map((map) => standardDeviation(map.filter(Number.isFinite)));
  // In the well-seen pixels, and but for their means, the solution differs from the sky by its noise alone.
  const noise = spreads(sky);
  const errorOf = (other: Float64Array): number => Math.max(...spreads(other).map((rms, i) => rms / noise[i]));

  const ours = { ...timing, iterations: result.iterations, error: errorOf(maps) };
  const done = ({ error, cpuSeconds }: Approach): boolean =>
    !(error > ours.error) || cpuSeconds >= size.patience * ours.cpuSeconds;
  const peers = await inTurn(PEERS, async (name) => {
    return [name, await approach(name, python, { observation, tod }, errorOf, done)] as const;
  });
  return { solutionError: errorOf(halfway), ours, peers: Object.fromEntries(peers) };
}

/** With white noise, which is all that the peer's adapter has. */
function patchExperiment({ nside, bins, samples }: PatchSize): Experiment {
  const { scenario } = loadScenario('qubic-150');
  const { band, scan, noise } = scenario;
  const changes = { nside, band: { ...band, bins }, scan: { ...scan, samples }, noise: { sigma: noise.sigma } };
  return experimentOf(parseScenario({ ...scenario, ...changes }, '.'), console.error);
}

function solveTightly(
  observation: Observation,
  tod: Float64Array,
): Promise<Record<'solution' | 'halfway', Float64Array>> {
  return withMapmaker(fastEngine(), observation, async (mapmaker) => {
    const half = TIGHT.maxIterations / 2;
    const side = { b: await mapmaker.project(tod), ready: (iterations: number) => iterations >= half, memory: {} };
    const [halfway] = await mapmaker.solve([side], { ...TIGHT, maxIterations: half });
    const [solution] = await mapmaker.solve([side], TIGHT);
    return { solution: solution.maps, halfway: halfway.maps };
  });
}

async function approach(
  name: PeerName,
  python: string,
  data: { observation: Observation; tod: Float64Array },
  errorOf: (maps: Float64Array) => number,
  done: (last: Approach) => boolean,
): Promise<Approach[]> {
  const peer = await loadPeer(name, python);
  try {
    if (!peer.solve) throw new Error(`The peer ${name} lacks solve.`);
    const way: Approach[] = [];
    for (let iterations = FIRST_LOOK; ; iterations = Math.ceil(GROWTH * iterations)) {
      const { maps } = await peer.solve({ ...data, stop: { ...TIGHT, maxIterations: iterations } });
      const [call, { seconds = 0, cpuSeconds = 0 } = {}] = [clocksOf(peer), way.at(-1)];
      const total = { seconds: seconds + call.seconds, cpuSeconds: cpuSeconds + call.cpuSeconds };
      way.push({ ...total, iterations, error: errorOf(maps) });
      if (done(way[way.length - 1])) return way;
    }
  } finally {
    await peer.close();
  }
}

export const patchTask = { module: import.meta.url, runTask };
