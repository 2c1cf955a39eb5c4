// Simulations of a smooth sky. The paper has none, so they are always our engine's.
import { colorMaps } from '../../../engine/mapmaking/colors.js';
import { rootMeanSquare } from '../../../engine/vectors.js';
import { packMap } from '../../../harness/results/packed-map.js';
import type { ColorPanel } from '../../../jobs/solve/result.js';
import type { SolveSummary } from '../result.js';
import { measure as simulate, type Simulation } from './simulations.js';
import { observed, summaryOf, withSolver, type Run } from './solver.js';
import { toolsOf, type Tools } from './tools.js';

/** Color 2 of a sky that has no color, and of noise alone. */
interface FalseColor extends Record<'leak' | 'noise', ColorPanel['estimated']> {
  /** The sky itself, in any bin. */
  readonly sky: ColorPanel['estimated'];
  readonly solves: SolveSummary[];
}

export async function measure(
  { runs, gray }: { runs: Run[]; gray?: Run },
  { threads, onIteration }: Tools,
): Promise<{ simulations: Simulation[]; falseColor?: FalseColor }> {
  const ours = toolsOf({ threads, onIteration });
  return {
    simulations: await simulate({ runs, drawn: false }, ours),
    falseColor: gray && (await falseColor(gray, ours)),
  };
}

function falseColor(run: Run, tools: Tools): Promise<FalseColor> {
  const { nside } = run.scenario;
  const shown = (map: Float64Array): ColorPanel['estimated'] => ({ ...packMap(nside, map), rms: rootMeanSquare(map) });
  return withSolver(run, tools, async (solver) => {
    const { signal } = solver.experiment.sky();
    const solved = await solver.solve([await observed(solver), solver.noise(0)]);
    const [leak, noise] = solved.map(({ maps }) => shown(colorMaps([solver.colors[1]], maps)));
    const solves = ['Gray sky alone', 'Noise alone'].map((label, i) => summaryOf(label, solved[i]));
    return { sky: shown(signal.subarray(0, signal.length / solver.colors.length)), leak, noise, solves };
  });
}
