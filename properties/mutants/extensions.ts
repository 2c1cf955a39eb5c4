// Faults in what lies beyond the paper.
import type { Implementation } from '../../engine/implementation.js';
import type { NoiseCorrelation } from '../../engine/instrument/noise.js';
import { beamsOf, type Observation } from '../../engine/instrument/observation.js';
import { stackColumns, type Operator } from '../../engine/mapmaking/operator.js';
import { pointingOperator, pointingTable } from '../../engine/mapmaking/pointing.js';
import { asSide } from '../../engine/mapmaking/solver.js';
import { altering, misreading, mutant, overriding, type Mutant } from './mutant.js';

export const extensionMutants: readonly Mutant[] = [
  mutant(
    'one-beam-for-all',
    'Every detector uses the beam of the first.',
    misreading((o) => ({ ...o, otherBeams: o.otherBeams?.map(() => o.beam) })),
  ),
  mutant(
    'detectors-reversed',
    'The detectors are taken in reverse order.',
    misreading((o) => {
      const [beam, ...otherBeams] = beamsOf(o).toReversed();
      return { ...o, beam, otherBeams };
    }),
  ),
  mutant(
    'u-sign',
    'U has the IAU sign, not that of HEALPix.',
    altering((right, { polarizationAngles }) => {
      const flip = (signal: Float64Array): Float64Array =>
        signal.map((value, i) => (polarizationAngles && 3 * i >= 2 * signal.length ? -value : value));
      return {
        forward: (signal) => right.forward(flip(signal)),
        adjoint: async (data) => flip(await right.adjoint(data)),
        project: async (data) => flip(await right.project(data)),
        solve: async (rightSides, options) =>
          (
            await right.solve(
              rightSides.map((side) => flip(asSide(side).b)),
              options,
            )
          ).map((solution) => ({
            ...solution,
            maps: flip(solution.maps),
          })),
      };
    }),
  ),
  mutant(
    'psi-for-two-psi',
    'Q and U are weighted by the cosine and sine of the angle, not of twice the angle.',
    withAngle(1),
  ),
  mutant('one-angle-for-all-peaks', 'Every peak takes the polarization angle of the boresight.', withAngle(2)),
  mutant(
    'detector-angle-sign',
    'The detector’s polarization angle has the wrong sign.',
    misreading((o) => ({ ...o, polarizationAngles: o.polarizationAngles?.map((angle) => -angle) })),
  ),
  mutant(
    'correlations-ignored',
    'The noise is taken as white.',
    withCorrelation(() => undefined),
  ),
  mutant(
    'knee-in-nyquist-units',
    'The knee is taken as a share of the Nyquist frequency, not of the sample rate.',
    withCorrelation(({ knee, slope }) => ({ knee: knee / 2, slope })),
  ),
  mutant(
    'prior-rms-for-variance',
    'The Wiener filter takes the prior’s rms for its variance.',
    overriding({
      solve: (request, inner) => inner({ ...request, priorRms: request.priorRms && Math.sqrt(request.priorRms) }),
    }),
  ),
];

function withCorrelation(change: (correlation: NoiseCorrelation) => NoiseCorrelation | undefined): Implementation {
  return misreading((o) => ({
    ...o,
    noise: { ...o.noise, correlation: o.noise.correlation && change(o.noise.correlation) },
  }));
}

/** A forward operator and adjoint in which Q and U go with `multiple` times the boresight's angle, `psi + angle`. */
function withAngle(multiple: number): Implementation {
  const operator = ({ nside, beam, pointing }: Observation, angles: Float64Array): Operator => {
    const table = pointingTable(nside, beam, pointing);
    const response = (wave: (angle: number) => number): Float64Array[] =>
      table.bins.map(({ hit, weights }) =>
        Float64Array.from(hit, (_, entry) => {
          const t = Math.floor(entry / weights.length);
          return wave(multiple * (pointing[3 * t + 2] + angles[t]));
        }),
      );
    return stackColumns([undefined, response(Math.cos), response(Math.sin)].map((r) => pointingOperator(table, r)));
  };
  return overriding({
    forward({ observation, signal }, inner) {
      const angles = observation.polarizationAngles;
      return angles ? operator(observation, angles).apply(signal) : inner({ observation, signal });
    },
    adjoint({ observation, tod }, inner) {
      const angles = observation.polarizationAngles;
      return angles ? operator(observation, angles).transpose(tod) : inner({ observation, tod });
    },
  });
}
