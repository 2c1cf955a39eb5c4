// From measurements to the figures that the fast engine is held to.
import type { Timing } from './clocks.js';
import type { Measurements } from './compare.js';
import type { Race } from './patch.js';
import type { Solved } from './solves.js';

export interface Figure {
  readonly what: string;
  readonly value: number;
  readonly atLeast?: number;
  readonly atMost?: number;
  /** Absent for a figure without a goal. */
  readonly met?: boolean;
}

const MAX_PATCH_ERROR = 0.25;
const PATCH_GAIN = 10;

type Goal = Pick<Figure, 'atLeast' | 'atMost'>;

/** The figures whose parts are finished. One that rests on a solve that missed its tolerance never counts as met. */
export function figuresOf({ solves, operators, patch }: Measurements): Figure[] {
  const figures: Figure[] = [];
  function add(what: string, value: number, goal?: Goal, restsOn: (Solved | undefined)[] = []): void {
    if (Number.isNaN(value)) return;
    const sound = restsOn.every((solved) => solved && solved.residual <= solved.tolerance);
    const met = goal && sound && value >= (goal.atLeast ?? -Infinity) && value <= (goal.atMost ?? Infinity);
    figures.push({ what, value, ...goal, met });
  }
  const [fast, plain] = ['1-D', '1-D, plain'].map((name) => solves[name]);
  const [scipy, jacobi] = ['plain', 'block Jacobi'].map((name) => solves[`1-D, SciPy ${name}`]);
  add('1-D solve: times faster than SciPy, plain', alone(scipy) / wall(fast), { atLeast: 50 }, [fast, scipy]);
  add('1-D solve: the gain from the kernel', alone(scipy) / wall(plain));
  add('1-D solve: the gain from the preconditioner', gain(plain, fast));
  add('1-D solve: times faster than SciPy, block Jacobi', alone(jacobi) / wall(fast), { atLeast: 10 }, [fast, jacobi]);
  for (const name of Object.keys(solves).filter((key) => /^\d-D(, nside \d+)?$/.test(key))) {
    add(`${name}: iterations`, solves[name]?.iterations ?? NaN, { atMost: 70 }, [solves[name]]);
  }

  const once = operators['2-D'];
  add('2-D operator: times faster than SciPy', alone(operators['2-D, SciPy']) / wall(once), { atLeast: 3 });
  add('2-D operator: GB of memory', (once?.peakBytes ?? NaN) / 1e9, { atMost: 2 });
  add('2-D operator: two threads over one', alone(operators['2-D, one thread']) / wall(once), { atLeast: 1.7 });

  const more = '1-D, ten times the samples';
  add('1-D operator: cost of ten times the samples', wall(operators[more]) / wall(operators['1-D']), { atMost: 12 });
  const longer = solves[more];
  add('1-D solve: cost of ten times the samples', wall(longer) / wall(fast), { atMost: 12 }, [fast, longer]);
  return [...figures, ...(patch ? patchFigures(patch) : [])];
}

/** A peer that was stopped short of our error gives a lower bound. One that broke down gives no figure to meet a goal. */
function patchFigures({ ours, peers, solutionError }: Race): Figure[] {
  const settled = ours.error <= MAX_PATCH_ERROR;
  return [
    { what: "Patch: our solver's error over the noise", value: ours.error, atMost: MAX_PATCH_ERROR, met: settled },
    { what: 'Patch: the error of what stands for the solution', value: solutionError },
    ...Object.entries(peers).map(([name, way]) => {
      const last = way[way.length - 1];
      const value = alone(last) / alone(ours);
      const bound = last.error <= ours.error ? '' : ', which had not yet come as close';
      const met = settled && Number.isFinite(last.error) && value >= PATCH_GAIN;
      return { what: `Patch: times faster than ${name}${bound}`, value, atLeast: PATCH_GAIN, met };
    }),
  ];
}

/** For two runs on the same threads: the lesser ratio, so that other load during the slower one cannot raise it. */
function gain(slower?: Timing, quicker?: Timing): number {
  return Math.min(wall(slower) / wall(quicker), (slower?.cpuSeconds ?? NaN) / (quicker?.cpuSeconds ?? NaN));
}

function wall(timing?: Timing): number {
  return timing?.seconds ?? NaN;
}

/** For one thread: time that it spent waiting for a core is not held against it. */
function alone(timing?: Timing): number {
  return timing ? Math.min(timing.seconds, timing.cpuSeconds) : NaN;
}
