// Interpolated maps, components and outside maps, made by dense least squares.
import { beforeAll, describe, expect, test } from 'vitest';
import { mapmakingSystem } from '../../engine/mapmaking/system.js';
import { randomStream } from '../../engine/random.js';
import { add, concatenate, scale, split } from '../../engine/vectors.js';
import { verdictOf } from '../../reports/pages/check-words.js';
import { BINNER, caseOf, lopsided } from './cases.testkit.js';
import { leastSquares, runsOf } from './models.testkit.js';

const ids = ({ diagnosis }) => diagnosis.map(({ id }) => id);
const fullSky = { nside: 2, scan: { kind: 'full-sky', samples: 900 }, noise: { sigma: 0.1 } };

describe.each([
  ['one polarized bin', { ...BINNER, polarization: {} }, ['nearest', 'bilinear']],
  ['two bins', lopsided([0.6, 1.1]), ['nearest', 'bilinear', 'bilinear-gray']],
])('with %s', (_, instrument, kinds) => {
  test.each(kinds)(
    'maps pass a scenario of %s only if they were made so, and are otherwise named',
    async (interpolation) => {
      const { data, check } = caseOf({ ...fullSky, ...instrument, interpolation });
      for (const made of kinds) {
        const result = await check(leastSquares(data, { interpolation: made }));
        const expected = made === interpolation ? ['passed', []] : ['failed', [`interpolation-${made}`]];
        expect([result.verdict, ids(result)]).toEqual(expected);
      }
    },
  );
});

describe('on a patch, with two maps in odd units, baselines and outside maps', () => {
  const mixing = [1e-3, 2e-3, 6e-3].map((second) => [1, second]);
  const outside = [0.02, -0.001].map((gain) => ({ response: [1, gain], sigma: 0.1 }));
  const model = { mixing, outside, runOf: runsOf(60) };
  const scenario = {
    ...fullSky,
    ...lopsided([0.3, 0.5, 0.7]),
    scan: { kind: 'patch', raDeg: 30, decDeg: 20, radiusDeg: 60, samples: 1500 },
    solveFor: { mixing },
    baselines: { samples: 60 },
    externalMaps: outside.map((map) => ({ ...map, file: 'read-already.fits' })),
  };
  let data, check, right, hits;
  beforeAll(() => {
    const { data: plain, check: checkOf } = caseOf(scenario);
    const random = randomStream(1, 'maps');
    const [first, second] = [random.normals(48).map((value) => value + 50), scale(random.normals(48), 300)];
    const { pointing } = mapmakingSystem(plain.observation);
    const tod = add(
      pointing.apply(concatenate(mixing.map(([, gain]) => add(first, second, gain)))),
      random.normals(1500),
      0.1,
    );
    data = {
      ...plain,
      tod,
      unit: 'K',
      outside: outside.map(({ response, sigma }) => add(add(first, second, response[1]), random.normals(48), sigma)),
    };
    check = (maps, given = data) => checkOf(maps, { data: given });
    [right, hits] = [leastSquares(data, model), split(pointing.transpose(tod.map(() => 1)), 3)[2]];
  });
  const masked = (maps, fill) => maps.map((value, i) => (hits[i % 48] < 1 ? fill : value));

  test.each([NaN, 1])('right maps pass, with %d off the patch', async (fill) => {
    expect(masked(right, NaN).some(Number.isNaN)).toBe(true);
    expect(await check(masked(right, fill))).toMatchObject({ verdict: 'passed', fit: { fits: true }, diagnosis: [] });
  });

  test('an error is given for the map that has it, in that map’s unit', async () => {
    const result = await check(right.map((value, i) => (i < 48 ? value : value + (i % 2 ? 10 : -10))));
    expect(result).toMatchObject({ verdict: 'failed', unit: 'K', mapErrors: [{ name: 'MAP_0' }, { name: 'MAP_1' }] });
    expect(result.mapErrors[1].errorRms).toBeCloseTo(10, 0);
    expect(result.mapErrors[0].errorRms).toBeLessThan(0.01);
    expect(verdictOf(result)).toContain('MAP_1 is most off');
  });

  test.each([
    ['bins-reversed', () => concatenate(split(right, 2).reverse())],
    ['transposed', () => right.map((_, i) => right[48 * (i % 2) + Math.floor(i / 2)])],
    ['constant-factor', () => scale(right, 1e6)],
    ['offset', () => right.map((value, i) => (i < 48 ? value - 50 : value))],
    ['external-maps-ignored', () => masked(leastSquares(data, { ...model, outside: [] }), NaN)],
    ['interpolation-bilinear', () => leastSquares(data, { ...model, interpolation: 'bilinear' })],
    ['baseline-length', () => leastSquares(data, { ...model, runOf: runsOf(3) })],
    ['beam-mirrored', () => leastSquares(mirrored(), model)],
  ])('%s is named', async (id, make) => {
    const result = await check(make());
    expect([result.verdict, ids(result)]).toEqual(['failed', [id]]);
  });

  function mirrored() {
    const beam = data.observation.beam.map((peaks) => peaks.map((peak) => ({ ...peak, y: -peak.y })));
    return { ...data, observation: { ...data.observation, beam } };
  }

  test('a slip in the beam that polymap was given is named', async () => {
    const { diagnosis } = await check(leastSquares(mirrored(), model), mirrored());
    expect(diagnosis).toMatchObject([{ id: 'beam-mirrored', inInputs: true }]);
  });
});
