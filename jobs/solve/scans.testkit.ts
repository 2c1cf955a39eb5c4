// Small experiments on part of the sky, and the solver's true error in them.
import { fastEngine } from '../../engine/fast/engine.js';
import { concatenate, range, rootMeanSquare, standardDeviation, subtract } from '../../engine/vectors.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { seenColorMaps } from '../coverage.js';
import { simulate } from '../simulate/simulate.js';

export const engine = fastEngine({ threads: 1 });

const patch = (raDeg, decDeg, radiusDeg, samples) => ({ kind: 'patch', raDeg, decDeg, radiusDeg, samples });
const narrow = { kind: 'interferometer-2d', envelope: 0.67, cutoff: 0.01 };
const plate = { polarization: { halfWavePlate: { stepDeg: 15 } } };
const drifting = { noise: { sigma: 0.02, oneOverF: { kneeHz: 0.1, sampleRateHz: 10 } } };
const at = (nside, bins) => ({ nside, band: { min: 3.2 / nside, max: 4.8 / nside, bins } });
const field = { ...at(32, 4), antenna: narrow, noise: { sigma: 0.02 } };
const half = { ...field, antenna: { kind: 'interferometer-1d' } };

/** Each is a scenario, and perhaps a `pointing` made from that of its scan. */
export const SCANS = {
  'a patch': { ...field, ...at(32, 6), scan: patch(140, 23, 22, 20_000) },
  'a patch on the pole, with 1/f noise': { ...field, ...drifting, scan: patch(0, -90, 16, 8192) },
  'a polarized patch': { ...field, ...at(32, 3), ...plate, scan: patch(359, 5, 12, 15_000) },
  'a polarized patch with 1/f noise': { ...field, ...at(24, 3), ...plate, ...drifting, scan: patch(70, -50, 15, 8192) },
  'half the sky': { ...half, ...at(12, 5), scan: { kind: 'half-sky', samples: 40_000 } },
  'half the sky, polarized and with 1/f noise': {
    ...{ ...half, ...at(8, 3), ...plate, ...drifting },
    antenna: { kind: 'interferometer-1d', envelope: 0.8, cutoff: 0.01 },
    scan: { kind: 'half-sky', samples: 16_384 },
  },
  'a ground scan': { ...field, scan: { ...patch(30, -45, 20, 20_000), kind: 'ground', latitudeDeg: -24 } },
  'a strip': {
    ...{ ...field, ...at(16, 4), scan: { kind: 'full-sky', samples: 25_000 } },
    pointing: ([theta, phi, psi]) => [1.2 + 0.15 * Math.cos(theta), phi, psi],
  },
  'two fields': {
    ...{ ...field, scan: patch(20, 50, 14, 20_000) },
    pointing: ([theta, phi, psi], t) => (t % 2 ? [theta, phi, psi] : [Math.PI - theta, phi + 2, psi]),
  },
};

/** Simulated data, of a sky with `offset` added to its intensity in each bin. */
export async function observed({ pointing: move, offset = 0, ...scenario }) {
  const warnings = [];
  const described = experimentOf(loadScenario({ solver: { tolerance: 1e-5 }, ...scenario }), (w) => warnings.push(w));
  const angles = described.pointing();
  const pointing = move
    ? concatenate(range(angles.length / 3).map((t) => move(angles.subarray(3 * t, 3 * t + 3), t)))
    : angles;
  const cells = scenario.band.bins * 12 * scenario.nside ** 2;
  const signal = described.sky().signal.map((value, i) => value + (i < cells ? offset : 0));
  const experiment = { ...described, pointing: () => pointing, sky: () => ({ signal }) };
  return { experiment, data: await simulate(experiment, engine), warnings };
}

/**
 * The rms of `maps - exact` over that of the `noise` maps, on the well-seen pixels, in the worst of the first three
 * colors. Each map's mean is taken out, for each hemisphere if the scan has `twoFields`: no data fix those.
 */
export function trueError({ maps, seen, result }, exact, noise, twoFields = false) {
  const parts = twoFields ? [0, 1] : [0];
  const spread = (map) =>
    rootMeanSquare(
      parts.map((part) => {
        const own = map.subarray((part * map.length) / parts.length, ((part + 1) * map.length) / parts.length);
        return standardDeviation(own.filter(Number.isFinite));
      }),
    );
  const levels = (signal) => seenColorMaps(result.colors.slice(0, 3), signal, seen).flat().map(spread);
  const draws = noise.map(levels);
  return Math.max(...levels(subtract(maps, exact)).map((error, i) => error / rootMeanSquare(draws.map((d) => d[i]))));
}
