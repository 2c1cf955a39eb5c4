// Error bars from dense algebra and from `solve`, through the files that hold them.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { randomStream } from '../../engine/random.js';
import { concatenate, range, scale, sum } from '../../engine/vectors.js';
import { scratch } from '../../fixtures/environment.testkit.js';
import { writeMaps } from '../../harness/formats/maps.js';
import { writeNpy } from '../../harness/formats/npy.js';
import { verdictOf } from '../../reports/pages/check-words.js';
import { reconstruct } from '../solve/reconstruct.js';
import { writeReconstruction } from '../write.js';
import { BINNER, caseOf, lopsided } from './cases.testkit.js';
import { readCovariance } from './covariance-file.js';
import { leastSquares, runsOf, sweeping } from './models.testkit.js';

const folder = scratch();
const PAIRS = ['II', 'IQ', 'IU', 'QQ', 'QU', 'UU'];
const base = {
  nside: 2,
  ...BINNER,
  polarization: {},
  scan: { kind: 'full-sky', samples: 1000 },
  noise: { sigma: 0.1 },
};

function saved(maps, names, stated = {}) {
  const path = join(folder, 'claim.fits');
  writeMaps(path, { nside: 2, maps, names, ...stated });
  return path;
}

/** Most angles are alike, so that I, Q and U are correlated, and the poles are deeper than the equator. */
function sceneOf(baselines) {
  const { experiment, data: plain, check } = caseOf({ ...base, baselines });
  const pointing = sweeping(1000).map((angle, i) => (i % 3 === 2 ? 0.4 + 0.7 * Math.sin(angle) : angle));
  const data = {
    observation: { ...plain.observation, pointing },
    tod: scale(randomStream(1).normals(1000), 0.1),
    unit: 'K',
  };
  const model = { runOf: baselines && runsOf(baselines.samples) };
  const right = leastSquares(data, model);
  const judge = (file, kind, given = data) =>
    check(right, { data: given, covariance: readCovariance(experiment, file, {}, kind) });
  /** II to UU. With baselines, of maps whose I has a mean of 0. */
  function blocksOf(own) {
    const columns = leastSquares(data, { ...own, covariance: true });
    const entry = (i, j) => columns[i][j];
    const mean = (of, i) => (own.runOf && i < 48 ? of(i) - sum(range(48).map(of)) / 48 : of(i));
    const centered = (i, j) => mean((k) => mean((l) => entry(k, l), j), i);
    const places = PAIRS.map((pair) => [...pair].map((s) => 48 * 'IQU'.indexOf(s)));
    return places.map(([i, j]) => Float64Array.from(range(48), (p) => centered(i + p, j + p)));
  }
  return { experiment, data, judge, exact: blocksOf(model), white: blocksOf({}) };
}

const factorIn = ({ covariance }, wanted) => covariance.factors.find(({ name }) => name === wanted);

describe('for a binned map', () => {
  const { experiment, data, judge, exact } = sceneOf();
  const rms = [0, 3, 5].map((i) => exact[i].map(Math.sqrt));
  const inIau = exact.map((map, i) => scale(map, i === 2 || i === 4 ? -1 : 1));
  const times = (factor) => exact.map((map) => scale(map, factor));
  const inverse = range(6).map(() => new Float64Array(48));
  for (const p of range(48)) {
    const [a, b, c, d, e, f] = exact.map((map) => map[p]);
    const cofactors = [d * f - e * e, c * e - b * f, b * e - c * d, a * f - c * c, b * c - a * e, a * d - b * b];
    cofactors.forEach((own, i) => (inverse[i][p] = own / (a * cofactors[0] + b * cofactors[1] + c * cofactors[2])));
  }

  test('each way to save the right error bars gives the same factors, of 1', async () => {
    const plain = await judge(saved(exact, PAIRS));
    expect(plain).toMatchObject({ verdict: 'passed', covariance: { passed: true } });
    for (const { factor, scatter } of plain.covariance.factors) expect(Math.abs(factor - 1)).toBeLessThan(4 * scatter);
    const asArray = (maps) => {
      writeNpy(join(folder, 'claim.npy'), concatenate(maps), [maps.length, 48]);
      return join(folder, 'claim.npy');
    };
    for (const [save, kind] of [
      [() => saved(exact.toReversed(), PAIRS.toReversed(), { unit: '1.0 K2' })],
      [() => saved(times(1e12), PAIRS, { unit: 'uK_CMB^2' })],
      [() => saved(times(1e12), PAIRS, { unit: '10**-12 K2' })],
      [() => saved(inverse, PAIRS, { unit: '1.0 1 / K2' })],
      [
        () =>
          saved(
            inverse.map((map) => scale(map, 1e-6)),
            PAIRS,
            { unit: 'mK^-2' },
          ),
      ],
      [() => saved([...rms, ...times(1e12)], ['I', 'Q', 'U', ...PAIRS])],
      [
        () =>
          saved(
            inIau,
            PAIRS.map((pair) => `${pair}_COV`),
            { cards: [['POLCCONV', 'IAU']] },
          ),
      ],
      [
        () =>
          saved(
            rms.map((map) => scale(map, 1e3)),
            ['I', 'Q', 'U'],
            { unit: 'mK', cards: [['POLCCONV', 'IAU']] },
          ),
      ],
      [() => asArray(inverse), 'inverse'],
      [() => asArray(rms), 'rms'],
    ]) {
      for (const { name, factor } of (await judge(save(), kind)).covariance.factors)
        expect(factor, String(save)).toBeCloseTo(factorIn(plain, name).factor, 9);
    }
    const ofIauJob = { ...data, ofMaps: { unit: 'K', conventions: ['IAU'] } };
    expect((await judge(saved(inIau, PAIRS), undefined, ofIauJob)).covariance).toEqual(plain.covariance);
  });

  test.each([
    ['half the variance', () => times(0.5), /true noise is 1\.4\d* ± .* times the claimed/],
    ['twice the variance in U', () => exact.with(5, scale(exact[5], 2)), /is 0\.[67]\d* ± .* in U\./],
    ['the wrong sign of U', () => inIau, /in mixes of the maps/],
    [
      'no map for most pixels',
      () => exact.map((map) => map.slice().fill(0, 10)),
      /has none in 3\d of the 4\d well-seen/,
    ],
  ])('error bars with %s fail', async (_, make, words) => {
    const result = await judge(saved(make(), PAIRS));
    expect(result).toMatchObject({ verdict: 'failed', covariance: { passed: false } });
    expect(verdictOf(result)).toMatch(words);
    expect(verdictOf(result)).toMatch(/^Failed: the error bars are wrong.*The maps themselves pass/);
  });

  test.each([
    [() => saved(rms, ['A', 'B', 'C']), /Add --covariance-as/],
    [() => saved(exact.slice(0, 4), PAIRS.slice(0, 4)), /holds 4 maps .* needs 3, .* or 6/],
    [() => saved(exact.slice(0, 3), PAIRS.slice(0, 3)), /has the columns "II", "IQ", "IU"/],
    [() => saved(times(-1), PAIRS), /noise of I is -.* in pixel 0, but cannot be negative/],
    [() => saved(exact, PAIRS, { unit: 'K' }), /no rms/],
    [() => saved(exact, PAIRS, { frame: 'ecliptic' }), /is ecliptic, but the maps .* galactic/],
  ])('a file that cannot be meant is refused: %#', (save, words) => {
    expect(() => readCovariance(experiment, save(), { frame: 'galactic' })).toThrow(words);
  });
});

test('error bars that ignore the baselines are off by the factor that dense algebra gives', async () => {
  const { judge, exact, white } = sceneOf({ samples: 6 });
  expect((await judge(saved(exact, PAIRS))).covariance.passed).toBe(true);
  const result = await judge(saved(white, PAIRS));
  const { factor, scatter, passed } = factorIn(result, 'I');
  expect(Math.abs(factor - Math.sqrt(sum(exact[0].map((own, p) => own / white[0][p])) / 48))).toBeLessThan(3 * scatter);
  expect([result.verdict, passed]).toEqual(['failed', false]);
});

test.each([
  [
    'a destriper under 1/f noise',
    {
      baselines: { samples: 50, whiteWeights: true },
      noise: { sigma: 0.1, oneOverF: { kneeHz: 0.05, sampleRateHz: 1, slope: 1.5 } },
    },
  ],
  [
    'two bins of a patch',
    {
      ...lopsided([0.3, 0.6]),
      polarization: undefined,
      nside: 4,
      scan: { kind: 'patch', raDeg: 30, decDeg: 20, radiusDeg: 50, samples: 4000 },
    },
  ],
  [
    'maps in odd units',
    { ...lopsided([0.5, 0.8, 1.1]), solveFor: { mixing: [1, 2, 6].map((gain) => [1, 1e-3 * gain]) } },
  ],
])('the error bars that solve writes pass, for %s', async (_, scenario) => {
  const [{ experiment, data, check }, out] = [caseOf({ ...base, ...scenario }), scratch()];
  const made = await reconstruct(experiment, data, fastEngine({ threads: 1 }), { truth: false });
  writeReconstruction(out, data, made);
  for (const name of ['noise.fits', 'covariance.fits']) {
    const result = await check(made.maps, { covariance: readCovariance(experiment, join(out, name), {}) });
    expect(result).toMatchObject({ verdict: 'passed', covariance: { passed: true } });
  }
});
