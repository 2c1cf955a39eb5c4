// The error that `check` reports, against dense linear algebra. POLYMAP_SWEEP_RUNS and POLYMAP_SWEEP_SEED widen it.
import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { randomStream } from '../../engine/random.js';
import { pixelToVector } from '../../engine/sphere/healpix.js';
import { add, dot, range, rootMeanSquare, split, sum } from '../../engine/vectors.js';
import { experimentColors } from '../colors/basis.js';
import { caseOf, denseSolver, lopsided, precisionMatrix } from './cases.testkit.js';

const numRuns = Number(process.env.POLYMAP_SWEEP_RUNS ?? 12);
const seed = Number(process.env.POLYMAP_SWEEP_SEED ?? 1);

const beam = lopsided([0.5, 0.9], [0.75, 0.2, 0.05]);
const patch = { kind: 'patch', raDeg: 30, decDeg: 20, radiusDeg: 30 };
const SCENES = {
  'a patch': { nside: 4, scan: { ...patch, samples: 1500 } },
  'half the sky': { nside: 3, scan: { kind: 'half-sky', samples: 2000 } },
  'the full sky': { nside: 2, scan: { kind: 'full-sky', samples: 1000 } },
  'a polarized patch': {
    nside: 2,
    scan: { ...patch, radiusDeg: 45, samples: 2000 },
    polarization: { halfWavePlate: { stepDeg: 17 } },
  },
};

const faults = fc.noBias(
  fc.record({
    shape: fc.constantFrom('white', 'smooth', 'one color', 'one region'),
    size: fc.integer({ min: -20, max: 10 }).map((tenths) => 10 ** (tenths / 10)),
    offset: fc.constantFrom(0, 40, 2.7255e6),
    masked: fc.boolean(),
    draw: fc.nat(1000),
  }),
);

test.each(Object.keys(SCENES))(
  'on %s, errors from 0.01 to 10 times the noise are measured to a factor 2',
  async (name) => {
    const scenario = { ...beam, ...SCENES[name], noise: { sigma: 0.01 }, seed };
    const truth = denseTruth(caseOf(scenario));
    const property = fc.asyncProperty(faults, async (fault) => {
      const { data, check } = caseOf(scenario, fault.offset);
      const shape = truth.shapeOf(fault);
      const amplitude = fault.size / truth.errorOf(shape, fault.masked);
      const maps = add(truth.solve(data), shape, amplitude);
      const { verdict, error, diagnosis } = await check(fault.masked ? truth.masking(maps) : maps);
      expect(Math.abs(Math.log2(error.value / fault.size))).toBeLessThan(1);
      if (fault.size >= 2 * error.limit) expect(verdict).toBe('failed');
      if (fault.size <= error.limit / 2) expect(verdict).toBe('passed');
      // On a patch a dipole can be a constant but for a part that passes. On a bright sky that is a factor too.
      const rest = amplitude * truth.errorOf(truth.withoutConstant(shape), fault.masked);
      const isConstant = rest <= Math.min(error.limit, fault.size / 2);
      const trueCauses = isConstant ? ['offset', ...(fault.offset > 0 ? ['constant-factor'] : [])] : [];
      expect(diagnosis.filter(({ id }) => !trueCauses.includes(id))).toEqual([]);
    });
    await fc.assert(property, { numRuns, seed, endOnFailure: true });
  },
  3_600_000,
);

/** The error's definition, with exact covariances in place of simulations and of conjugate gradients. */
function denseTruth({ experiment, data: { observation } }) {
  const { nside, pixels, bins, stokes, rows, columns } = { ...observation, ...dimensionsOf(observation) };
  const system = mapmakingSystem(observation);
  const matrix = precisionMatrix(observation);
  const inverse = denseSolver(matrix);
  const { colors } = experimentColors(experiment);
  const cells = system.pointing.transpose(new Float64Array(rows).fill(1)).slice(0, bins * pixels);
  const isDeep = (p) => split(cells, bins).every((map) => map[p] >= (0.1 * dot(map, map)) / sum(map));
  const deep = range(pixels).filter(isDeep);
  const hit = range(columns).filter((i) => cells[i % cells.length] > 0);
  const rim = hit.filter((i) => !isDeep(i % pixels));

  /** Rows that give a color in each deep pixel, less the means that the data cannot see. */
  const views = range(stokes).flatMap((s) =>
    colors.map((color) =>
      deep.map((p) => {
        const row = new Float64Array(columns);
        color.forEach((weight, f) => {
          row[(s * bins + f) * pixels + p] += weight;
          const unseen = s === 0 ? weight - sum(color) / bins : weight;
          for (const q of deep) row[(s * bins + f) * pixels + q] -= unseen / deep.length;
        });
        return row;
      }),
    ),
  );
  const noise = views.map((view) => Math.sqrt(sum(view.map((row) => dot(row, inverse(row)))) / deep.length));
  const onRim = rim.length > 0 && denseSolver(matrix.selection(rim, rim));

  return {
    solve: ({ tod }) => inverse(system.projection.apply(tod)),
    masking: (maps) => maps.map((value, i) => (isDeep(i % pixels) ? value : NaN)),
    withoutConstant(error) {
      const mean = sum(deep.flatMap((p) => range(bins).map((f) => error[f * pixels + p]))) / deep.length / bins;
      return error.map((value, i) => (i < cells.length ? value - mean : value));
    },
    errorOf(error, masked) {
      const product = matrix.mmul(Matrix.columnVector([...error])).to1DArray();
      const pull = masked && onRim ? rim.map((i) => product[i]) : [];
      const excess = dot(error, product) - (pull.length && dot(pull, onRim(pull)));
      const inColors = views.map((view, c) => rootMeanSquare(view.map((row) => dot(row, error))) / noise[c]);
      return Math.max(Math.sqrt(excess / (hit.length - pull.length)), ...inColors);
    },
    shapeOf({ shape, draw }) {
      const random = randomStream(draw, 'fault');
      const [white, slopes] = [random.normals(columns), split(random.normals(3 * stokes * bins), stokes * bins)];
      const center = pixelToVector(nside, deep[draw % deep.length]);
      return white.map((value, i) => {
        const [map, place] = [Math.floor(i / pixels), pixelToVector(nside, i % pixels)];
        if (shape === 'smooth') return dot(slopes[map], place);
        if (shape === 'one region') return dot(center, place) > 0.85 ? value : 0;
        if (shape === 'white') return value;
        return Math.floor(map / bins) === draw % stokes ? colors[1][map % bins] * white[i % pixels] : 0;
      });
    },
  };
}
