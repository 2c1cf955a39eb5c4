// One observation's sums, as a task. They go to a file, since the results of all tasks are held in memory together.
import type { Frame } from '../../../engine/sphere/frames.js';
import { pixelCount } from '../../../engine/sphere/healpix.js';
import { writeFileAtomically } from '../../../harness/formats/writing.js';
import { experimentOf } from '../../../harness/scenario/experiment.js';
import { observationPieces } from '../../../harness/scenario/observations.js';
import type { LoadedScenario } from '../../../harness/scenario/read.js';
import type { Task } from '../../../harness/tasks/tasks.js';
import { addPiece, packSums, WIDTH } from './sums.js';

export interface Input {
  readonly loaded: LoadedScenario;
  readonly file: string;
  readonly frame?: Frame;
  /** Where the sums go. Its name changes with the observation's file. */
  readonly output: string;
}

export interface Output {
  readonly unit?: string;
  readonly warnings: string[];
}

export function runTask({ loaded, file, frame, output }: Input, onStatus: (status: string) => void): Output {
  const warnings = new Set<string>();
  const experiment = experimentOf(loaded, (message) => warnings.add(message));
  const sums = new Float64Array(WIDTH * pixelCount(loaded.scenario.nside));
  let unit;
  for (const piece of observationPieces(experiment, file, frame)) {
    onStatus(`detector ${piece.streams[0].detector}`);
    addPiece(sums, piece);
    unit = piece.unit;
  }
  writeFileAtomically(output, Buffer.from(packSums(sums).buffer));
  return { unit, warnings: [...warnings] };
}

export const sumsTask: Task<Input, Output> = { module: import.meta.url, runTask };
