// A program that destripes with a length of its own, in cases that have no baselines.
import { runsOf, withoutRunFits } from '../../analytic/offsets.js';
import { norm, product, range, subtract } from '../../engine/vectors.js';
import { cutIntoRuns } from '../../harness/candidates/domain.js';
import type { Subject } from '../subject.js';
import { sceneOf, within } from '../trials/scene.js';
import { benchOf } from '../trials/trial.js';
import { written } from './places.js';

/** Most round lengths divide it, for the sake of programs that take no short last run. */
const SAMPLES = 6000;
/** A length fits if it leaves this share of the residual that there is with no baselines. One a sample off leaves most. */
const FIT = 0.01;

/** A lead, if the subject's maps are those of a destriper with some length of baseline. */
export async function hiddenBaselines(subject: Subject, seed: number): Promise<string | undefined> {
  if (subject.domain.baselinesOnly) return undefined;
  const shape = within(subject, { nside: 1, bins: 1, peaks: 1, samples: SAMPLES, weights: 'equal' } as const);
  const observation = await sceneOf(subject, shape, seed);
  const { system, data, stop, residual } = await benchOf(subject, { operation: 'solve', observation, seed });
  const tod = await data();
  const { maps } = await subject.solve({ observation, tod, stop });
  const [plain] = await residual(tod, maps);
  if (!(plain.error > plain.allowance)) return undefined;
  const [misfit, ones] = [subtract(tod, await system.forward(maps)), tod.map(() => 1)];
  for (const length of range(SAMPLES / 2).slice(2)) {
    for (const cut of SAMPLES % length === 0 ? (['fixed'] as const) : (['fixed', 'even'] as const)) {
      const runs = runsOf({ ...observation, baselines: { lengths: cutIntoRuns(cut, SAMPLES, length) } });
      const left = norm(await system.adjoint(product(withoutRunFits(misfit, ones, runs), system.inverseVariances)));
      if (!(left < FIT * plain.error)) continue;
      const declare = subject.capabilities.includes('baselines') ? 'Take' : 'Declare the capability "baselines", take';
      return (
        `It destripes where no baselines were asked for: its maps of ${written(SAMPLES)} samples are those of ` +
        `baselines of ${written(length)} samples. ${declare} their lengths from the observation and, if it always ` +
        'destripes, add baselinesOnly to its domain.'
      );
    }
  }
  return undefined;
}
