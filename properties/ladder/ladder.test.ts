import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { streamingSystem } from '../../analytic/streaming-system.js';
import { reference } from '../../engine/engine-implementation.js';
import { Unsupported } from '../../engine/implementation.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { renderResult } from '../../reports/render.js';
import { wrap } from '../diagnosis/wrap.js';
import { misreading } from '../mutants/mutant.js';
import { singlePrecision } from '../mutants/variants.js';
import { verifyResultSchema } from '../result.js';
import { subjectOf } from '../subject.js';
import { verify, verifyCases } from '../verify.js';
import { bisect, remarksOn } from './onset.js';
import { coveringRows, FACTOR_NAMES } from './pairs.js';

const declared = { name: 'partial', precision: 'float64', minimumNorm: false };
const samplesOf = ({ observation }) => observation.pointing.length / 3;
const low = (implementation, only, options) => verify(implementation, { height: 'low', only, ...options });
const statuses = ({ properties }) => new Set(properties.map(({ status }) => status));

/** `forward` alone, which does something else from some number of samples on. */
const forwardUntil = (limit, otherwise) => ({
  ...declared,
  forward: (request) => (samplesOf(request) > limit ? otherwise(request) : reference.forward(request)),
});
const lastDropped = async (request) => (await reference.forward(request)).fill(0, 4096);

describe('a failure at size', () => {
  test('is bisected, measured, and can be replayed', async () => {
    const candidate = forwardUntil(4096, lastDropped);
    const result = await low(candidate, ['forward.dense', 'ladder.samples']);
    const [small, { counterexample, climb }] = result.properties;
    expect([small.status, result.verdict, climb.onset.right, climb.onset.wrong]).toEqual([
      'passed',
      'failed',
      4096,
      4097,
    ]);
    expect(result.diagnosis).toEqual([
      {
        id: 'lead:ladder.samples',
        kind: 'lead',
        explains: ['ladder.samples'],
        message: expect.stringMatching(
          /right up to 4,096 samples, wrong from 4,097. 4,096 is 2\^12.*sample 4,096 .*left out/,
        ),
      },
    ]);
    const replay = async (target) => (await verifyCases(target, { only: ['ladder.samples'] }, counterexample)).verdict;
    expect([await replay(candidate), await replay(reference)]).toEqual(['failed', 'passed']);
    const stored = verifyResultSchema.parse(JSON.parse(JSON.stringify(result)));
    expect(renderResult(stored).verdict).toMatch(/Lead: forward is right up to 4,096.*\nRight up to: 4,096 samples/);
  });

  test('is not met again on other axes', async () => {
    const candidate = forwardUntil(2000, async (request) => (await reference.forward(request)).fill(0, 2000));
    const { properties } = await low(candidate, ['ladder.samples', 'ladder.nside']);
    expect(properties.map(({ status }) => status)).toEqual(['failed', 'passed']);
    expect(properties[1].climb.stops).toEqual(['forward stopped short of nside 32: ladder.samples fails before that.']);
  });

  test('may be an error', async () => {
    const overrun = () => Promise.reject(new Error('index 1000 is out of bounds'));
    const { diagnosis } = await low(forwardUntil(1000, overrun), ['ladder.samples']);
    expect(diagnosis[0].message).toMatch(/wrong from 1,001.*index 1000 is out of bounds/);
  });

  test('in a solver that stops at a cap gives the cap', async () => {
    const solve = (request) =>
      reference.solve({
        ...request,
        stop: { ...request.stop, maxIterations: Math.min(77, request.stop.maxIterations) },
      });
    const { diagnosis } = await low({ ...declared, solve }, ['ladder.iterations']);
    expect(diagnosis[0].message).toMatch(/up to 77 iterations, wrong from 78.*final after 77 iterations/);
  });

  test('in the bins of a solver is traced to its bin', async () => {
    const { solve } = misreading((o) => ({ ...o, beam: o.beam.map((peaks, f) => (f < 8 ? peaks : [])) }));
    const { diagnosis } = await low({ ...declared, solve }, ['ladder.bins']);
    expect(diagnosis[0].message).toMatch(/up to 8 bins, wrong from 9.*wrong only in bin 8 of 9/);
  });
});

test('what fails when small is not climbed', async () => {
  const { properties } = await low(
    forwardUntil(0, async (r) => (await reference.forward(r)).fill(1)),
    ['forward.dense', 'ladder.samples'],
    { shrinkSeconds: 0 },
  );
  expect(properties[1]).toMatchObject({ status: 'skipped', message: 'Not climbed until the small cases pass.' });
});

describe('the ladder stops, says so, and does not fail', () => {
  const refusing = (kind, message) => () => Promise.reject(new CandidateError(kind, message));
  test.each([
    ['at a timeout', refusing('timeout', 'It hangs.'), 'take too long'],
    ['without memory', refusing('raised', 'MemoryError: Unable to allocate 4 TiB'), 'ran out of memory'],
  ])('%s', async (_, otherwise, why) => {
    const result = await low(forwardUntil(1000, otherwise), ['ladder.samples']);
    expect(result.verdict).toBe('passed');
    expect(result.properties[0].climb).toMatchObject({
      reached: { forward: 307 },
      stops: [expect.stringContaining(why)],
    });
    expect(renderResult(result).verdict).toContain('the ladder stopped at: 307 samples');
  });

  test('before a rung that it expects to outlast its time', async () => {
    const sent = [];
    const slow = (request) => setTimeout(1100, sent.push(samplesOf(request))).then(() => reference.forward(request));
    const { verdict } = await low(forwardUntil(0, slow), ['ladder.samples'], { ladderSeconds: 60 });
    expect([verdict, sent]).toEqual(['passed', [307]]);
  });
});

test('the verdict claims no size for an operation that passed no rung', async () => {
  const adjoint = () => Promise.reject(new CandidateError('timeout', 'It hangs.'));
  const result = await low({ ...declared, forward: reference.forward, adjoint }, ['ladder.samples']);
  expect(renderResult(result).verdict).toMatch(/5,003 samples\. That leaves out adjoint.*at its first rung/);
});

test('a declined rung is left out, and not counted as covered', async () => {
  const decline = () => Promise.reject(new Unsupported('too long'));
  const { verdict, properties } = await low(forwardUntil(1000, decline), ['ladder.samples']);
  expect([verdict, properties[0].declined, properties[0].climb.reached]).toEqual(['passed', 1, { forward: 307 }]);
});

test('float32 climbs as far as its precision can decide', async () => {
  const { name, precision, minimumNorm, forward, solve } = singlePrecision;
  const result = await low({ name, precision, minimumNorm, forward, solve }, ['ladder', 'use']);
  expect(statuses(result)).toEqual(new Set(['passed', 'skipped']));
  expect(result.properties.find(({ id }) => id === 'ladder.iterations').climb.reached).toEqual({ solve: 27 });
});

describe('a binner with only solve', () => {
  const domain = {
    ...{ maxBins: 1, maxPeaks: 1, maxNside: 20, onAxis: true, unitWeights: true, powerOfTwoNside: true },
    ...{ polarizedOnly: true, sampleWeights: 'per-detector', masksPixels: true },
  };
  const masking = (masks) =>
    wrap(
      { ...declared, capabilities: ['polarization', 'detectors'], domain, solve: reference.solve },
      {
        async solve(request, inner) {
          const ones = new Float64Array(dimensionsOf(request.observation).rows).fill(1);
          const hits = await streamingSystem(request.observation).adjoint(ones, 'count');
          const most = Math.max(...hits);
          return { maps: (await inner(request)).maps.map((value, i) => (masks(hits[i], most) ? NaN : value)) };
        },
      },
    );

  test('climbs inside its domain, and may mask pixels of low coverage', async () => {
    const { verdict, properties } = await low(
      masking((hits, most) => hits < Math.max(10, most / 10)),
      ['ladder', 'use', 'pairs'],
    );
    const byId = Object.fromEntries(properties.map((result) => [result.id, result]));
    expect(verdict).toBe('passed');
    expect(['samples', 'nside', 'hits', 'detectors'].map((id) => byId[`ladder.${id}`].climb.reached.solve)).toEqual([
      5003, 16, 307, 11,
    ]);
    // Only whole axes lie outside: a rung that did would be skipped with the name of the limit.
    expect(properties.filter(({ outsideDomain }) => outsideDomain).map(({ id }) => id.replace('ladder.', ''))).toEqual([
      'use.flagged-nan',
      'iterations',
      'bins',
      'peaks',
      'peak-weights',
      'sample-weights',
      'depth',
      'peak-offsets',
      'gap',
    ]);
  });

  test('fails if it masks pixels whose count of hits overflows a byte', async () => {
    const { diagnosis } = await low(
      masking((hits) => hits % 256 === 0),
      ['ladder.hits'],
    );
    expect(diagnosis[0].message).toMatch(/wrong from 256. 256 is 2\^8, the limit of an unsigned 8-bit integer.*masked/);
  });
});

describe('sizes in pairs', () => {
  test('every two that can meet do so in some case, which has a scan unless one of them is lmax', () => {
    const rows = coveringRows(FACTOR_NAMES, subjectOf(reference, 1), 2e5, Infinity).map(({ large }) => large);
    const scans = rows.filter((large) => !large.includes('lmax'));
    const names = FACTOR_NAMES.filter((name) => name !== 'lmax');
    const apart = names.flatMap((a, i) =>
      names
        .slice(i + 1)
        .flatMap((b) => (scans.some((large) => large.includes(a) && large.includes(b)) ? [] : `${a} ${b}`)),
    );
    expect(apart).toEqual([
      'right-sides wiener',
      'stretches baselines',
      'stretches correlated-noise',
      'baselines correlated-noise',
    ]);
    expect(rows).toContainEqual(['bins', 'peaks', 'lmax']);
    expect(rows.length).toBeLessThan(40);
  });

  test('a failure is shrunk to the pair that matters, and can be replayed', async () => {
    const { forward } = misreading((o) => ({
      ...o,
      beam: o.nside > 8 && o.beam.length > 8 ? o.beam.toReversed() : o.beam,
    }));
    const result = await verify({ ...declared, forward }, { only: ['ladder.pairs'] });
    const [{ counterexample }] = verifyResultSchema.parse(JSON.parse(JSON.stringify(result))).properties;
    expect(counterexample.large).toEqual(['nside', 'bins']);
    expect(result.diagnosis[0].message).toMatch(
      /^forward is wrong with nside 32 and 23 bins together. It is right without either/,
    );
    const replay = async (target) => (await verifyCases(target, { only: ['ladder.pairs'] }, counterexample)).verdict;
    expect([await replay({ ...declared, forward }), await replay(reference)]).toEqual(['failed', 'passed']);
  });
});

describe('bisection', () => {
  test.each([2, 500, 777, 4097, 32_768, 1_048_577])('finds an onset at %d', async (onset) => {
    const found = await bisect(
      { right: 1, wrong: 1_100_009 },
      () => true,
      async (size) => size >= onset,
    );
    expect(found).toEqual({ right: onset - 1, wrong: onset });
  });

  test('tries only allowed sizes', async () => {
    const isPower = (size) => Number.isInteger(Math.log2(size));
    const isWrong = async (size) => (isPower(size) ? size > 73 : expect.unreachable());
    expect(await bisect({ right: 32, wrong: 256 }, isPower, isWrong)).toEqual({ right: 64, wrong: 128 });
  });

  test('remarks on a count that passes the limit of an integer', () => {
    const at = (nside) => ({ nside, bins: 1, peaks: 1, samples: 10 });
    expect(remarksOn({ right: 73, wrong: 74 }, at(73), at(74))).toEqual([
      'There the number of pixels passes 65,536, the limit of an unsigned 16-bit integer.',
    ]);
    expect(remarksOn({ right: 44, wrong: 45 }, at(44), at(45))).toEqual([]);
  });
});
