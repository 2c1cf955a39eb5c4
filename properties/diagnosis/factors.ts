// Results that are right but for a factor.
import { oracle, systemOf } from '../../analytic/oracle.js';
import type { Implementation } from '../../engine/implementation.js';
import { pixelArea } from '../../engine/sphere/healpix.js';
import { randomStream } from '../../engine/random.js';
import { dot, scale } from '../../engine/vectors.js';
import { confine, observationOf } from '../generators/scans.js';
import { subjectOf } from '../subject.js';
import { wrap } from './wrap.js';

/** A small, well-conditioned case, on which each operation's factor is fitted. */
const PROBE = {
  nside: 1,
  beam: [[{ x: 0.1, y: 0.2, weight: 1 }], [{ x: 1.4, y: -0.9, weight: 0.8 }]],
  samples: 150,
  coverage: 'full',
  weighting: 'equal',
  sigma: 1,
  seed: 0,
} as const;

const FITTED = ['forward', 'adjoint', 'solve', 'filter', 'harmonicBlocks', 'colors'] as const;
export type Factors = Partial<Record<(typeof FITTED)[number], number>>;

/** Each operation's result over the right one, where that is not 1. Fitting shows nothing: it must still be confirmed. */
export async function fitFactors(implementation: Implementation): Promise<Factors> {
  const subject = subjectOf(implementation, 1);
  const probe = confine(PROBE, subject.domain);
  const observation = observationOf(probe);
  const dense = systemOf(observation);
  const signal = randomStream(0, 'probe').normals(dense.columns);
  const tod = dense.forward(signal);
  const { stop } = subject;
  const experiment = { beam: probe.beam, lmax: 2, samples: 1, sigma: 1 };
  // Maps are compared through the data that they predict, which leaves out the null space.
  const samples = async (of: typeof subject | typeof oracle, name: keyof Factors): Promise<ArrayLike<number>> => {
    if (name === 'forward') return of.forward({ observation, signal });
    if (name === 'adjoint') return of.adjoint({ observation, tod });
    if (name === 'solve') return dense.forward((await of.solve({ observation, tod, stop })).maps);
    if (name === 'filter') return dense.forward(await of.filter({ observation, signal, stop }));
    return name === 'colors'
      ? (await of.colors(experiment)).eigenvalues
      : (await of.harmonicBlocks(experiment)).flat(2);
  };
  const factors: Factors = {};
  for (const name of FITTED.filter((operation) => subject.has(operation))) {
    const [actual, expected] = [await samples(subject, name), await samples(oracle, name)];
    const factor = dot(actual, expected) / dot(expected, expected);
    if (factor && Math.abs(factor - 1) > stop.tolerance) factors[name] = factor;
  }
  return factors;
}

/**
 * The implementation with those factors divided out. With `areaPower`, the factor of `forward` and `adjoint` goes with
 * that power of the pixel area, and that of `solve` with its inverse.
 */
export function withoutFactors(base: Implementation, factors: Factors, areaPower: number): Implementation {
  const undo = (name: keyof Factors, nside: number = PROBE.nside, power = areaPower): number =>
    factors[name] === undefined ? 1 : 1 / (factors[name] * (pixelArea(nside) / pixelArea(PROBE.nside)) ** power);
  const maps = (estimate: { maps: Float64Array }, nside: number): { maps: Float64Array } => ({
    maps: scale(estimate.maps, undo('solve', nside, -areaPower)),
  });
  return wrap(base, {
    forward: async (request, inner) => scale(await inner(request), undo('forward', request.observation.nside)),
    adjoint: async (request, inner) => scale(await inner(request), undo('adjoint', request.observation.nside)),
    solve: async (request, inner) => maps(await inner(request), request.observation.nside),
    solveMany: async (request, inner) =>
      (await inner(request)).map((estimate) => maps(estimate, request.observation.nside)),
    filter: async (request, inner) => scale(await inner(request), undo('filter')),
    harmonicBlocks: async (request, inner) =>
      (await inner(request)).map((block) => block.map((row) => row.map((entry) => entry * undo('harmonicBlocks')))),
    async colors(request, inner) {
      const { eigenvalues, colors } = await inner(request);
      return { colors, eigenvalues: eigenvalues.map((value) => value * undo('colors')) };
    },
  });
}
