import { describe, expect, test } from 'vitest';
import { oracle, systemOf } from '../analytic/oracle.js';
import { reference } from '../engine/engine-implementation.js';
import { Unsupported } from '../engine/implementation.js';
import { checked } from '../harness/candidates/checked.js';
import { domainLines } from '../harness/candidates/result.js';
import { UNSEEN } from '../harness/formats/unseen.js';
import { catalogue, selectProperties } from './catalogue.js';
import { inputProperties } from './catalogue/inputs.js';
import { fittingDomain } from './fitting-domain.js';
import { observationOf } from './generators/scans.js';
import { isFailure } from './result.js';
import { runProperty } from './runner.js';
import { verify } from './verify.js';

const declared = { name: 'limited', precision: 'float64', minimumNorm: false };
const run = (id, implementation, options) =>
  runProperty(selectProperties([id])[0], implementation, { seed: 1, runs: 10, ...options });
const beamsIn = ({ observation, beam }) =>
  observation ? [observation.beam, ...(observation.otherBeams ?? [])] : beam ? [beam] : [];
const nsideIn = ({ observation, nside }) => observation?.nside ?? nside ?? 1;
const weightsIn = ({ observation }) => [...(observation?.noise.weights ?? [])];

/** Each limit, said again without the product's code. */
const LIMITS = [
  [{ maxBins: 1 }, (request) => beamsIn(request).every((beam) => beam.length === 1)],
  [
    { maxPeaks: 2 },
    (request) =>
      beamsIn(request)
        .flat()
        .every((peaks) => peaks.length <= 2),
  ],
  [{ maxNside: 3 }, (request) => nsideIn(request) <= 3],
  [
    { onAxis: true },
    (request) =>
      beamsIn(request)
        .flat(2)
        .every(({ x, y }) => x === 0 && y === 0),
  ],
  [
    { positiveWeights: true },
    (request) =>
      beamsIn(request)
        .flat(2)
        .every(({ weight }) => weight > 0),
  ],
  [
    { unitWeights: true },
    (request) =>
      beamsIn(request)
        .flat(2)
        .every(({ weight }) => weight === 1),
  ],
  [
    { noEmptyBins: true },
    (request) =>
      beamsIn(request)
        .flat()
        .every((peaks) => peaks.length > 0),
  ],
  [{ powerOfTwoNside: true }, (request) => (nsideIn(request) & (nsideIn(request) - 1)) === 0],
  [{ polarizedOnly: true }, ({ observation }) => !observation || observation.polarizationAngles !== undefined],
  [{ sampleWeights: 'none' }, (request) => weightsIn(request).every((weight) => weight === 1)],
  [{ sampleWeights: 'flags' }, (request) => weightsIn(request).every((weight) => weight === 0 || weight === 1)],
  [
    { sampleWeights: 'per-detector' },
    (request) => weightsIn(request).every((weight, _, [first]) => weight > 0 && weight === first),
  ],
];

test.each(LIMITS)(
  'with %j, cases are made and shrunk inside the domain, and not by discarding',
  async (domain, holds) => {
    const sent = [];
    const forward = async (request) => (sent.push(request), reference.forward(request));
    const limited = { ...declared, capabilities: ['polarization'], domain, forward };
    expect(await run('forward.dense', limited, { runs: 60 })).toMatchObject({ status: 'passed', cases: 60 });
    const wrong = { ...limited, forward: async (request) => (await forward(request)).fill(1, 5) };
    expect((await run('forward.dense', wrong, { shrinkSeconds: 100 })).counterexample.samples).toBeLessThan(9);
    expect(sent.filter((request) => !holds(request))).toEqual([]);

    // A case that needs the limit is refused before it is sent.
    const peak = { x: 0.1, y: 0, weight: -0.5 };
    const example = {
      nside: 6,
      beam: [[peak, peak, peak], []],
      samples: 30,
      coverage: 'full',
      weighting: 'flagged',
      sigma: 1,
      seed: 1,
    };
    const refusal = checked(limited).forward({ observation: observationOf(example), signal: new Float64Array(864) });
    await expect(refusal).rejects.toMatchObject({
      kind: 'out-of-domain',
      message: expect.stringContaining(Object.keys(domain)[0]),
    });
  },
);

test('in the narrowest domain the reference fails nothing, and the result says what was left out', async () => {
  const domain = Object.assign({}, ...LIMITS.map(([limit]) => limit), { maxPeaks: 1, maxNside: 1 });
  const { verdict, properties } = await verify({ ...reference, domain }, { runs: 2, height: 'none' });
  expect([verdict, properties.filter(isFailure)]).toEqual(['passed', []]);
  expect(properties.filter(({ status }) => status === 'passed').length).toBeGreaterThan(40);
  expect(domainLines(domain, properties)).toEqual([
    expect.stringMatching(/one bin; one peak in a bin; peaks on the axis/),
    expect.stringMatching(/^Left out.*forward.sine-wave/),
  ]);
  expect(
    domainLines(
      undefined,
      catalogue.map(({ id }) => ({ id, status: 'passed' })),
    ),
  ).toEqual([]);
});

test.each([
  [{ maxbins: 1 }, /Unrecognized key.*maxbins.*may have maxBins/],
  [{ maxBins: 0 }, /domain.maxBins is wrong/],
  [{ polarizedOnly: true }, /needs the capability "polarization"/],
  [{ baselinesOnly: true }, /needs the capability "baselines"/],
])('the domain %j is refused', (domain, message) => {
  expect(() => checked({ ...declared, domain })).toThrow(message);
});

test.each([
  ['fixed', (lengths) => lengths.slice(0, -1).every((length) => length === lengths[0]) && lengths.at(-1) <= lengths[0]],
  ['even', (lengths) => Math.max(...lengths) - Math.min(...lengths) <= 1],
])('a program that only destripes, in %s runs, is sent no other solve', async (baselineLengths, holds) => {
  const sent = [];
  const solve = (request) => (sent.push(request.observation.baselines?.lengths), reference.solve(request));
  const domain = { baselinesOnly: true, baselineLengths };
  const limited = { ...declared, capabilities: ['baselines'], domain, solve };
  const only = ['solve', 'baselines', 'use', 'inputs', 'ladder.samples', 'ladder.baselines'];
  const { verdict, properties } = await verify(limited, { only, runs: 3, height: 'low' });
  const outside = properties.filter(({ outsideDomain }) => outsideDomain).map(({ id }) => id);
  expect([verdict, outside]).toEqual(['passed', ['solve.binned-map', 'solve.sample-order']]);
  expect(sent.filter((lengths) => !lengths || !holds(lengths))).toEqual([]);
});

describe('Unsupported', () => {
  const declining = (when) => ({
    ...declared,
    forward(request) {
      if (when(request.observation)) throw new Unsupported('not that');
      return reference.forward(request);
    },
  });

  test('skips one case, which another replaces', async () => {
    const result = await run(
      'forward.dense',
      declining(({ nside }) => nside === 3),
      { runs: 30 },
    );
    expect(result).toMatchObject({ status: 'passed', cases: 30 });
    expect(domainLines(undefined, [result])).toEqual([`It declined ${result.declined} cases as unsupported.`]);
  });

  test('on nearly every case does not pass', async () => {
    const lazy = declining(({ pointing }) => pointing.length > 3);
    const { verdict, properties } = await verify(lazy, { only: ['forward.dense', 'forward.linear'] });
    expect([verdict, ...properties.map(({ status }) => status)]).toEqual(['failed', 'errored', 'skipped']);
    expect(properties[0].message).toMatch(/declined 270 of \d+ cases as unsupported \(not that\)/);
  });
});

describe('masks', () => {
  /** The oracle's maps, changed by `alter(value, index, weight over the largest)`. */
  const masking = (alter, domain = { masksPixels: true }) => ({
    ...declared,
    domain,
    solve(request) {
      const dense = systemOf(request.observation);
      const { maps } = oracle.solve(request);
      const weights = maps.map((_, i) => dense.precision(maps.map((_, j) => Number(i === j)))[i]);
      return { maps: maps.map((value, i) => alter(value, i, weights[i] / Math.max(...weights))) };
    },
  });
  const cut = (mark) => (value, _, weight) => (weight < 0.1 ? mark : value);

  test.each([NaN, UNSEEN, Math.fround(UNSEEN)])(
    'of %d in poorly covered pixels pass, though peaks couple them to others',
    async (mark) => {
      expect(await run('solve.normal-equations', masking(cut(mark)))).toMatchObject({ status: 'passed', cases: 10 });
      expect(isFailure(await run('solve.normal-equations', masking(cut(mark), {})))).toBe(true);
    },
  );

  test('do not hide an error in the other pixels', async () => {
    const wrong = masking((value, i, weight) => cut(NaN)(value * (1 + 1e-6), i, weight));
    expect(await run('solve.normal-equations', wrong)).toMatchObject({
      status: 'failed',
      message: expect.stringMatching(/residual/),
    });
  });

  test.each([
    ['every pixel', () => NaN],
    ['all but one', (value, i) => (i === 3 ? value : NaN)],
    ['the first', (value, i) => (i === 0 ? UNSEEN : value)],
  ])('of %s fail', async (_, alter) => {
    const { status, message } = await run('solve.dense', masking(alter), { runs: 30 });
    expect([status, message]).toEqual(['failed', expect.stringMatching(/masked pixel \d+ .*well determined/)]);
  });
});

describe('the domain that would fit', () => {
  const leadsFor = async (forward) => {
    const implementation = { ...declared, forward };
    return fittingDomain(implementation, [await run('forward.dense', implementation)], { seed: 1, runs: 30 });
  };

  test('is the widest one', async () => {
    const [lead] = await leadsFor(({ observation, signal }) => {
      const beam = observation.beam.map((peaks) => peaks.slice(0, 2).filter(({ weight }) => weight > 0));
      return reference.forward({ observation: { ...observation, beam }, signal });
    });
    expect(lead).toMatchObject({ kind: 'lead', explains: ['forward.dense'] });
    expect(lead.message).toContain('domain = {"maxPeaks":2,"positiveWeights":true}');
  });

  test('is not offered for a fault that shows everywhere', async () => {
    expect(await leadsFor(async (request) => (await reference.forward(request)).reverse())).toEqual([]);
  });
});

test.each([
  ['solve', ({ tod }) => tod.fill(0), 'tod'],
  ['forward', ({ observation }) => (observation.beam[0][0].x += 1), 'observation.beam'],
  ['adjoint', ({ observation }) => observation.noise.weights?.fill(2), 'observation.noise.weights'],
  ['pixelize', ({ phi }) => phi.forEach((value, i) => (phi[i] = value < 0 ? value + 2 * Math.PI : value)), 'phi'],
])('an input that %s changes in place is named', async (operation, change, name) => {
  const careless = async (request) => {
    const reply = await reference[operation](request);
    change(request);
    return reply;
  };
  const check = (implementation) => runProperty(inputProperties[0], implementation, { seed: 1, runs: 30 });
  expect((await check({ ...declared, [operation]: careless })).message).toBe(
    `Inputs that ${operation} changed in place (${name}): 1.`,
  );
  expect((await check({ ...declared, [operation]: reference[operation] })).status).toBe('passed');
});

test('a code that takes polarization from a meridian about the axis may lose digits near it, but no more', async () => {
  const rho = 0.01;
  const example = {
    nside: 1,
    beam: [[{ x: rho, y: 0, weight: 1 }]],
    samples: 20,
    coverage: 'full',
    weighting: 'equal',
    sigma: 1,
    seed: 1,
    polarized: true,
  };
  const status = async (length) => {
    const forward = ({ observation, signal }) =>
      reference.forward({ observation, signal: signal.map((value, i) => (i < 12 ? value : value * length ** 2)) });
    return (await run('polarization.forward', { ...declared, capabilities: ['polarization'], forward }, { example }))
      .status;
  };
  // The length of its unit vector, when z is one step of rounding off.
  const length = Math.sin(rho) / Math.sqrt(1 - (Math.cos(rho) - 2 ** -53) ** 2);
  expect([await status(length), await status(1 + 1e-10)]).toEqual(['passed', 'failed']);
});
