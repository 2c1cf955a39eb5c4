// Implementations that differ from the reference and are right. The properties must pass them all.
import { runsOf } from '../../analytic/offsets.js';
import { inverseOf, oracle, systemOf } from '../../analytic/oracle.js';
import { reference } from '../../engine/engine-implementation.js';
import type { Implementation } from '../../engine/implementation.js';
import type { Beam } from '../../engine/instrument/beam.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { add, concatenate, dot, norm, scale, subtract, sum } from '../../engine/vectors.js';
import { eachPeak } from '../diagnosis/slips.js';
import { wrap } from '../diagnosis/wrap.js';
import { misreading, mutant, overriding, type Mutant } from './mutant.js';

type Solver = (observation: Observation, tod: Float64Array, stop: StopRule) => Float64Array;

/** An implementation of the paper's operator, with its own solver and nothing built on that. */
function withSolver(solver: Solver): Implementation {
  const { name, precision, minimumNorm, forward, adjoint } = reference;
  return {
    name,
    precision,
    minimumNorm,
    forward,
    adjoint,
    solve: (r) => ({ maps: solver(r.observation, r.tod, r.stop) }),
  };
}

/** Conjugate gradients as textbooks give it, trusting the running residual, with every vector put through `round`. */
function textbookSolver(preconditioned: boolean, round = (x: Float64Array): Float64Array => x): Solver {
  return (observation, tod, { tolerance, maxIterations }) => {
    const system = mapmakingSystem(observation);
    const b = round(system.projection.apply(round(tod)));
    const scales = preconditioned ? inverseDiagonal(observation) : b.map(() => 1);
    const precondition = (r: Float64Array): Float64Array => r.map((value, i) => value * scales[i]);
    let [x, r, p]: Float64Array[] = [b.map(() => 0), b, precondition(b)];
    for (let i = 0; i < maxIterations && norm(r) > tolerance * norm(b); i++) {
      const q = round(system.precision.apply(p));
      const before = dot(r, precondition(r));
      x = round(add(x, p, before / dot(p, q)));
      r = round(add(r, q, -before / dot(p, q)));
      p = round(add(precondition(r), p, dot(r, precondition(r)) / before));
    }
    return x;
  };
}

/** One over `sum_t w_t A_tc^2 / sigma^2`, leaving out the cross terms of peaks that share a pixel. */
function inverseDiagonal(observation: Observation): Float64Array {
  const beam = eachPeak((peak) => ({ ...peak, weight: peak.weight ** 2 }))(observation.beam);
  const ones = new Float64Array(dimensionsOf(observation).rows).fill(1);
  return mapmakingSystem({ ...observation, beam })
    .projection.apply(ones)
    .map((entry) => entry && 1 / entry);
}

/** LSQR (Paige and Saunders 1982) on the whitened system. It never forms the normal equations. */
const lsqr: Solver = (observation, tod, { tolerance, maxIterations }) => {
  const { pointing } = mapmakingSystem(observation);
  const { whiten } = systemOf(observation);
  const normalized = (vector: Float64Array): [Float64Array, number] => [
    scale(vector, 1 / (norm(vector) || 1)),
    norm(vector),
  ];
  let [u, beta] = normalized(whiten(tod));
  let [v, alpha] = normalized(pointing.transpose(whiten(u)));
  let [x, w] = [scale(v, 0), v];
  let [phiBar, rhoBar] = [beta, alpha];
  const target = tolerance * alpha * beta;
  for (let i = 0; i < maxIterations && Math.abs(phiBar * rhoBar) > target; i++) {
    [u, beta] = normalized(add(whiten(pointing.apply(v)), u, -alpha));
    [v, alpha] = normalized(add(pointing.transpose(whiten(u)), v, -beta));
    const rho = Math.hypot(rhoBar, beta);
    const [cos, sin] = [rhoBar / rho, beta / rho];
    x = add(x, w, (cos * phiBar) / rho);
    w = add(v, w, (-sin * alpha) / rho);
    [phiBar, rhoBar] = [sin * phiBar, -cos * alpha];
  }
  return x;
};

/** As destripers do it: the maps are eliminated, and conjugate gradients stops on the residual of the offsets. */
const offsetSolver: Solver = (observation, tod, { tolerance, maxIterations }) => {
  const plain = { ...observation, baselines: undefined };
  const [{ pointing, weighting }, inverse, runs] = [mapmakingSystem(plain), inverseOf(plain), runsOf(observation)];
  const spread = (offsets: Float64Array): Float64Array =>
    concatenate(runs.map(({ from, to }, i) => new Float64Array(to - from).fill(offsets[i])));
  const misfits = (data: Float64Array): Float64Array => {
    const weighted = weighting.apply(subtract(data, pointing.apply(inverse.solve(data))));
    return Float64Array.from(runs, ({ from, to }) => sum(weighted.subarray(from, to)));
  };
  const data = tod.map((value, t) => (observation.noise.weights?.[t] === 0 ? 0 : value));
  const b = misfits(data);
  // Where the data fit without offsets, the right side is all rounding.
  const floor = 1e-12 * norm(weighting.apply(data));
  let [x, r, p]: Float64Array[] = [b.map(() => 0), b, b];
  for (let i = 0; i < maxIterations && norm(r) > Math.max(floor, tolerance * norm(b)); i++) {
    const [q, before] = [misfits(spread(p)), dot(r, r)];
    [x, r] = [add(x, p, before / dot(p, q)), add(r, q, -before / dot(p, q))];
    p = add(r, p, dot(r, r) / before);
  }
  return inverse.solve(subtract(data, spread(x)));
};

export const destriper: Implementation = {
  ...withSolver(offsetSolver),
  minimumNorm: false,
  capabilities: ['baselines', 'detectors'],
  domain: { baselinesOnly: true },
};

export const jacobi: Implementation = { ...withSolver(textbookSolver(true)), minimumNorm: false };

const single = (values: Float64Array): Float64Array => values.map(Math.fround);
const singleBeam = eachPeak(({ x, y, weight }) => ({
  x: Math.fround(x),
  y: Math.fround(y),
  weight: Math.fround(weight),
}));
const singleObservation = (o: Observation): Observation => ({
  ...o,
  beam: singleBeam(o.beam),
  pointing: single(o.pointing),
});

/** Inputs, outputs and the solver's vectors are rounded to float32. */
export const singlePrecision: Implementation = wrap(
  { ...reference, precision: 'float32', capabilities: [], solveMany: undefined, filter: undefined },
  {
    // Rounding pi up must not take theta past it.
    pixelize: ({ nside, theta, phi }, inner) =>
      inner({ nside, theta: single(theta).map((angle) => Math.min(angle, Math.PI)), phi: single(phi) }),
    patternPeaks: async (request, inner) => singleBeam([await inner(request)])[0],
    forward: async (r, inner) =>
      single(await inner({ observation: singleObservation(r.observation), signal: single(r.signal) })),
    adjoint: async (r, inner) =>
      single(await inner({ observation: singleObservation(r.observation), tod: single(r.tod) })),
    solve: (r) => ({ maps: textbookSolver(false, single)(singleObservation(r.observation), r.tod, r.stop) }),
    harmonicBlocks: async (request, inner) =>
      (await inner({ ...request, beam: singleBeam(request.beam) })).map((block) =>
        block.map((row) => row.map(Math.fround)),
      ),
    async colors(request, inner) {
      const { eigenvalues, colors } = await inner({ ...request, beam: singleBeam(request.beam) });
      return { eigenvalues: eigenvalues.map(Math.fround), colors: colors.map((v) => v.map(Math.fround)) };
    },
    colorMaps: async (request, inner) => single(await inner({ ...request, signal: single(request.signal) })),
    covarianceRow: async (r, inner) => single(await inner({ ...r, observation: singleObservation(r.observation) })),
  },
);

const backward = (beam: Beam): Beam => beam.map((peaks) => peaks.toReversed());

export const variants: readonly Mutant[] = [
  mutant('lsqr', 'LSQR on the whitened data, not conjugate gradients on the normal equations.', withSolver(lsqr)),
  mutant('textbook-cg', 'Conjugate gradients that trusts its running residual.', withSolver(textbookSolver(false))),
  mutant('jacobi', 'Jacobi-preconditioned, and declared not minimum-norm.', jacobi),
  mutant('destriper', 'It only destripes, and iterates on the offsets, not on the maps.', destriper),
  mutant('float32', 'Rounded to float32, and declared so.', singlePrecision),
  mutant(
    'flipped-signs',
    'Every other color has the opposite sign.',
    overriding({
      async colors(request, inner) {
        const basis = await inner(request);
        return { ...basis, colors: basis.colors.map((v, i) => v.map((entry) => (i % 2 === 0 ? -entry : entry))) };
      },
    }),
  ),
  mutant(
    'summed-backward',
    'Peaks are listed and summed in the opposite order.',
    wrap(
      misreading((observation) => ({ ...observation, beam: backward(observation.beam) })),
      {
        patternPeaks: async (request, inner) => (await inner(request)).toReversed(),
        harmonicBlocks: (request, inner) => inner({ ...request, beam: backward(request.beam) }),
        colors: (request, inner) => inner({ ...request, beam: backward(request.beam) }),
      },
    ),
  ),
  mutant('dense', 'A dense pseudo-inverse, with C_l from the addition theorem.', oracle),
];
