// Small requests that between them use every operation, every capability and every optional field.
import { randomStream } from '../../engine/random.js';

const random = randomStream(1, 'candidate requests');
const uniform = (length, scale = 1) => new Float64Array(length).map(() => scale * random.uniform());
const peak = (x, y, weight) => ({ x, y, weight });

const SAMPLES = 150;
const beam = [[peak(0, 0, 0.5), peak(0.9, -0.4, 0.5)], [], [peak(-0.3, 1.2, 1.25), peak(2, 0.1, -0.25)]];
const otherBeam = [[peak(0.2, 0.7, 1)], [peak(-1, 0, 0.75)], []];
const pointing = uniform(3 * SAMPLES).map((u, i) => (i % 3 === 0 ? Math.acos(2 * u - 1) : 2 * Math.PI * u));

export const observation = { nside: 1, beam, pointing, noise: { sigma: 2 } };
export const signal = random.normals(3 * 12);
export const tod = random.normals(SAMPLES);
export const stop = { tolerance: 1e-12, maxIterations: 2000 };

const weighted = { ...observation, noise: { sigma: 0.5, weights: uniform(SAMPLES, 2).with(7, 0) } };
const everything = {
  ...observation,
  otherBeams: [otherBeam],
  polarizationAngles: uniform(2 * SAMPLES, Math.PI),
  noise: { sigma: 3, weights: uniform(2 * SAMPLES, 2), correlation: { knee: 0.05, slope: 1.5 } },
};
const experiment = { beam, samples: 100, sigma: 2, lmax: 5 };
const colors = [
  [0.6, 0, 0.8],
  [0.8, 0, -0.6],
];

/** Rows of [label, operation, request]. */
export const PAPER_REQUESTS = [
  ['pixelize', 'pixelize', { nside: 12, theta: uniform(20, Math.PI), phi: uniform(20, 7) }],
  ['pixelize of nothing', 'pixelize', { nside: 1, theta: uniform(0), phi: uniform(0) }],
  ['forward', 'forward', { observation, signal }],
  ['adjoint', 'adjoint', { observation, tod }],
  ['solve', 'solve', { observation, tod, stop }],
  ['solve of zeros', 'solve', { observation, tod: new Float64Array(SAMPLES), stop }],
  ['solve with NaN in a flagged sample', 'solve', { observation: weighted, tod: tod.with(7, NaN), stop }],
  ['solveMany', 'solveMany', { observation, tods: [tod, random.normals(SAMPLES)], stop }],
  ['filter', 'filter', { observation, signal, stop }],
  ['harmonicBlocks', 'harmonicBlocks', experiment],
  ['colors', 'colors', experiment],
  ['colorMaps', 'colorMaps', { colors, signal }],
  ['covarianceRow', 'covarianceRow', { observation, stop, colors, color: 1, pixel: 5 }],
  ...[
    { kind: 'interferometer-2d', envelope: 1.1, cutoff: 0.01 },
    { kind: 'interferometer-1d', envelope: 1.32, cutoff: 0.001 },
    { kind: 'great-circle', cutoff: 0.001 },
  ].map((pattern) => [`peaks of ${pattern.kind}`, 'patternPeaks', { pattern, wavelength: 0.3, nside: 8 }]),
];

export const CAPABILITY_REQUESTS = [
  ['forward with every capability', 'forward', { observation: everything, signal: random.normals(3 * 3 * 12) }],
  ['adjoint with every capability', 'adjoint', { observation: everything, tod: random.normals(2 * SAMPLES) }],
  [
    'solve with every capability',
    'solve',
    { observation: everything, tod: random.normals(2 * SAMPLES), stop, priorRms: 4 },
  ],
];

const stretches = [{ length: 100, correlation: { knee: 0.1, slope: 2 } }, { length: 2 * SAMPLES - 100 }];

/** A solve with the other capabilities. */
export const STREAM_REQUEST = {
  observation: {
    ...{ ...everything, polarizationEfficiencies: uniform(2 * SAMPLES), noise: { sigma: 1, stretches } },
    ...{ baselines: { lengths: [60, 1, 89] }, interpolation: 'bilinear' },
    mixing: [
      [1, 0.5],
      [1, -2],
      [1, 3],
    ],
  },
  tod: random.normals(2 * SAMPLES),
  stop,
};

export const REQUESTS = [...PAPER_REQUESTS, ...CAPABILITY_REQUESTS];

/** The numbers of a reply, without the iteration count and with peaks in a fixed order. */
export function numbersOf(reply) {
  if (typeof reply === 'number') return [reply];
  if (reply.maps) return [...reply.maps];
  if (reply.eigenvalues) return [...reply.eigenvalues, ...reply.colors.flat()];
  if (reply[0]?.weight) return reply.toSorted((a, b) => a.x - b.x || a.y - b.y).flatMap((p) => [p.x, p.y, p.weight]);
  return [...reply].flatMap(numbersOf);
}

/** The largest difference between two replies, over the largest expected value. */
export function replyDistance(actual, expected) {
  const [a, b] = [actual, expected].map(numbersOf);
  if (a.length !== b.length) return Infinity;
  return Math.max(0, ...a.map((value, i) => Math.abs(value - b[i]))) / Math.max(Number.MIN_VALUE, ...b.map(Math.abs));
}
