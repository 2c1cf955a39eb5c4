// A small error need not be that of float32. Single precision shows in that a change far below it has no effect at all.
import type { Observation } from '../../engine/instrument/observation.js';
import { scale } from '../../engine/vectors.js';
import type { Subject } from '../subject.js';
import { sceneOf, within } from '../trials/scene.js';
import { benchOf } from '../trials/trial.js';
import { eachPeak } from './slips.js';

/** Thousands of steps of float64, and a hundred-thousandth of one of float32. */
const NUDGE = 1 + 1e-12;

/** Such as `forward ignores a change of 1e-12 in the peaks’ weights`, if some operation does so with some input. */
export async function lostDigits(subject: Subject): Promise<string | undefined> {
  const { domain, stop, capabilities } = subject;
  const shape = { nside: 1, bins: 2, peaks: 2, samples: 241, polarized: capabilities.includes('polarization') };
  const observation = await sceneOf(subject, within(subject, shape), 1);
  const bench = await benchOf(subject, { operation: 'solve', observation, seed: 1 });
  const [signal, tod] = [bench.signal(), await bench.data()];
  const { beam, noise, polarizationAngles } = observation;
  const calls = {
    forward: (seen: Observation, by: number) => subject.forward({ observation: seen, signal: scale(signal, by) }),
    adjoint: (seen: Observation, by: number) => subject.adjoint({ observation: seen, tod: scale(tod, by) }),
    solve: async (seen: Observation, by: number) =>
      (await subject.solve({ observation: seen, tod: scale(tod, by), stop })).maps,
  };
  const weights = (domain.sampleWeights ?? 'any') === 'any' && noise.weights?.map((w, t) => (t % 2 ? w : w * NUDGE));
  for (const name of (['forward', 'adjoint', 'solve'] as const).filter(subject.has)) {
    const changes: Record<string, Partial<Observation> | false | undefined> = {
      [name === 'forward' ? 'the signal' : 'the data']: {},
      'the peaks’ weights': !domain.unitWeights && {
        beam: eachPeak((peak) => ({ ...peak, weight: peak.weight * NUDGE }))(beam),
      },
      'the samples’ weights': name === 'solve' && weights && { noise: { ...noise, weights } },
      'the polarization angles': polarizationAngles && { polarizationAngles: scale(polarizationAngles, NUDGE) },
    };
    const before = await calls[name](observation, 1);
    for (const [i, [what, change]] of Object.entries(changes).entries()) {
      const after = change && (await calls[name]({ ...observation, ...change }, i === 0 ? NUDGE : 1));
      if (after && after.every((value, j) => Object.is(value, before[j])))
        return `${name} ignores a change of 1e-12 in ${what}`;
    }
  }
  return undefined;
}
