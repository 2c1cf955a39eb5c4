// Measures wrong harmonic blocks: at which multipoles and bins, and by what factor.
import { blocksByAdditionTheorem } from '../../analytic/addition-theorem.js';
import type { IsotropicExperiment } from '../../engine/mapmaking/harmonic-blocks.js';
import { dot, range } from '../../engine/vectors.js';
import { blockAllowance } from '../catalogue/blocks.js';
import type { Subject } from '../subject.js';
import { someOf, writtenRatio } from './places.js';

export async function* probeBlocks(subject: Subject, experiment: IsotropicExperiment): AsyncGenerator<string> {
  const [actual, expected] = [await subject.harmonicBlocks(experiment), blocksByAdditionTheorem(experiment)];
  const bins = range(experiment.beam.length);
  const differs = (l: number, f: number, g: number, factor = 1): boolean =>
    Math.abs(actual[l][f][g] - factor * expected[l][f][g]) >
    Math.max(1, Math.abs(factor)) * blockAllowance(subject, experiment, l);
  const degrees = range(experiment.lmax + 1).filter((l) => bins.some((f) => bins.some((g) => differs(l, f, g))));
  if (degrees.length === 0) return;
  const onDiagonal = bins.filter((f) => degrees.some((l) => differs(l, f, f)));
  const where =
    onDiagonal.length === 0
      ? 'only between different bins'
      : `on the diagonal in ${someOf('bin', onDiagonal, bins.length)}`;
  yield `C_l is wrong at ${someOf('multipole', degrees, experiment.lmax + 1)}, ${where}.`;
  const [l] = degrees;
  const factor = dot(actual[l].flat(), expected[l].flat()) / dot(expected[l].flat(), expected[l].flat());
  if (Number.isFinite(factor) && !bins.some((f) => bins.some((g) => differs(l, f, g, factor))))
    yield `C_${l} is ${writtenRatio(factor)} times the right matrix.`;
}
