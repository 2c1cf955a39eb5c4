import { describe, expect, test, vi } from 'vitest';
import { range } from '../../engine/vectors.js';
import { packageVersion } from '../../engine/version.js';
import { benchFindings } from './bench-changes.js';
import { checkFindings } from './check-changes.js';
import { claimChecks } from './claims.js';
import { grouped } from './grouping.js';
import { benchOf, cell, night } from './nights.testkit.js';
import { trendsOf } from './trends.js';

const nightOf = (settings, fields) => night({ bench: benchOf(cell(settings)), ...fields });
const usual = (count, settings) => range(count).map(() => nightOf(settings));
const brief = (findings) => findings.map(({ level, kind }) => `${level} ${kind}`);

/** By default, measuring again gives what tonight gave. */
async function judge(earlier, tonight, again = () => tonight) {
  const measure = async (cells) => cells.map((_, i) => cell(again(i)));
  return brief((await benchFindings(benchOf(cell(tonight)), earlier, measure)).findings);
}

describe('benchmarks', () => {
  test.each([
    ['nothing', {}, []],
    ['a tenth more time', { slow: 1.1 }, []],
    ['30 % more time', { slow: 1.3 }, ['regression time']],
    ['half the time', { slow: 0.5 }, ['improvement time']],
    ['one more iteration', { iterations: 101 }, ['regression iterations']],
    ['more iterations, each slower', { iterations: 101, slow: 1.3 }, ['regression iterations', 'regression time']],
    ['more error and more time', { error: 1e-4, slow: 1.3 }, ['regression accuracy', 'regression time']],
    ['wrong maps and more time', { status: 'inaccurate', slow: 1.3 }, ['regression failure', 'regression time']],
    ['one more operator call', { operatorCalls: 102 }, ['regression iterations']],
    ['fewer iterations, with more calls', { iterations: 90, operatorCalls: 180 }, ['regression iterations']],
    ['fewer iterations', { iterations: 90 }, ['improvement iterations']],
    ['twice the error', { error: 2e-5 }, []],
    ['ten times the error', { error: 1e-4 }, ['regression accuracy']],
    ['maps that miss the tolerance', { status: 'inaccurate' }, ['regression failure']],
    ['a hang', { status: 'timeout' }, ['regression time']],
    ['another machine', { slow: 3, iterations: 200, machine: { id: 'there' } }, []],
    ['another definition', { slow: 3, iterations: 200, definition: 'two' }, []],
  ])('after one night: %s', async (_, tonight, expected) => {
    expect(await judge(usual(1), tonight)).toEqual(expected);
  });

  test('a quiet night measures nothing again, and counts what it compared', async () => {
    const again = vi.fn();
    const tonight = benchOf(cell(), cell({ definition: 'two' }));
    expect(await benchFindings(tonight, usual(3), again)).toEqual({ findings: [], cellsCompared: 1 });
    expect(again).not.toHaveBeenCalled();
  });

  test('a slowdown that most new measurements do not show is noise', async () => {
    expect(await judge(usual(1), { slow: 2 }, (i) => ({ slow: i < 2 ? 2 : 1 }))).toEqual(['note time']);
    expect(await judge(usual(1), { slow: 2 }, (i) => ({ slow: i < 3 ? 2 : 1 }))).toEqual(['regression time']);
    expect(await judge(usual(1), { slow: 2 }, () => ({ slow: 2, machine: { id: 'there' } }))).toEqual(['note time']);
    expect(await judge(usual(3), { status: 'timeout' }, () => ({}))).toEqual([]);
  });

  test('one lucky night does not set the baseline', async () => {
    expect(await judge([...usual(2), nightOf({ slow: 0.5 })], {})).toEqual([]);
  });

  test('cells with few samples need three nights and a larger change, and threaded ones are not timed', async () => {
    const minor = { base: false };
    expect(await judge(usual(2, minor), { ...minor, slow: 3 })).toEqual([]);
    expect(await judge(usual(3, minor), { ...minor, slow: 1.9 })).toEqual([]);
    expect(await judge(usual(3, { ...minor, slow: 0.01 }), { ...minor, slow: 0.03 })).toEqual([]);
    expect(await judge(usual(3, minor), { ...minor, slow: 3 })).toEqual(['regression time']);
    expect(await judge(usual(3, { threads: 2 }), { threads: 2, slow: 3 })).toEqual([]);
  });

  test('a solver that does not repeat itself is allowed some play', async () => {
    const earlier = usual(1, { repeatable: false });
    expect(await judge(earlier, { iterations: 105 })).toEqual([]);
    expect(await judge(earlier, { iterations: 120 })).toEqual(['regression iterations']);
  });

  test('a regression stays one until it is accepted', async () => {
    const alarmed = range(9).map(() => nightOf({ slow: 1.3 }, { findings: [{ level: 'regression', cell: 0 }] }));
    const earlier = [...usual(1), ...alarmed, nightOf({ slow: 1.3 }, { verdict: 'interrupted' })];
    expect(await judge(earlier, { slow: 1.3 })).toEqual(['regression time']);
    expect(await judge([...earlier, nightOf({ slow: 1.3 }, { accepted: true })], { slow: 1.3 })).toEqual([]);
  });

  test('a creep of 1 % a night is caught, and so is the loss of an improvement', async () => {
    const creeping = range(20).map((i) => nightOf({ slow: 1.01 ** i }));
    expect(await judge(creeping, { slow: 1.01 ** 20 })).toEqual(['regression time']);
    expect(await judge([...usual(9), ...usual(3, { slow: 0.7 })], {})).toEqual(['regression time']);
  });
});

describe('one slip', () => {
  const base = { operatorError: 2e-16 };
  const findingsOf = async (tonight) => {
    const cells = [cell({ ...base, ...tonight }), cell({ ...base, ...tonight, base: false, definition: 'two' })];
    const earlier = [night({ bench: benchOf(cell(base), cell({ ...base, base: false, definition: 'two' })) })];
    const { findings } = await benchFindings(benchOf(...cells), earlier, async (some) => some);
    return { cells, findings: grouped(findings.map((one) => ({ ...one, implementation: one.subject }))) };
  };

  test('is one finding with float32 as its cause, beside the slowdown that came with it', async () => {
    const { findings } = await findingsOf({ operatorError: 3e-8, slow: 1.3, iterations: 102 });
    expect(brief(findings)).toEqual(['regression accuracy', 'regression time']);
    expect(findings[0]).toMatchObject({ cell: 0, cause: expect.stringContaining('float32'), others: { length: 3 } });
  });

  test.each([1e-11, 5e-5])('that leaves an error of %f is not put down to float32', async (operatorError) => {
    const { findings } = await findingsOf({ operatorError });
    expect(findings.map(({ kind, cause }) => [kind, cause])).toEqual([['accuracy', undefined]]);
  });

  test('keeps all its trials out of the baseline', async () => {
    const { cells, findings } = await findingsOf({ operatorError: 3e-8 });
    const again = await benchFindings(benchOf(...cells), [night({ bench: benchOf(...cells), findings })], vi.fn());
    expect(again.cellsCompared).toBe(0);
  });

  test('takes in the properties that share its cause, and no others', () => {
    const failed = (id, cause, implementation = 'a') => ({
      stage: 'verify',
      implementation,
      id,
      status: 'failed',
      cause,
    });
    const checks = [failed('x', 'U'), failed('y', 'U'), failed('z'), failed('w'), failed('x', 'U', 'b')];
    const groups = grouped(checkFindings(checks, [])).map(({ subject, others = [] }) => [subject, others.length]);
    expect(Object.fromEntries(groups)).toEqual({ 'a: x': 1, 'a: z': 0, 'a: w': 0, 'b: x': 0 });
  });
});

test("a trend's limit is the one that each night was held to", () => {
  const alarmed = { findings: [{ level: 'regression', cell: 0 }] };
  const nights = [
    nightOf(),
    nightOf({ slow: 2 }, alarmed),
    nightOf({ slow: 2 }, { accepted: true }),
    nightOf({ slow: 2 }),
  ];
  const limits = Object.fromEntries(trendsOf(nights).series.map(({ quantity, limits }) => [quantity, limits]));
  expect(limits.ratio).toEqual([null, ...[580, 580, 1160].map((limit) => expect.closeTo(limit))]);
  expect(limits.iterations).toEqual([null, 100, 100, 100]);
});

test.each([
  [undefined, 'failed', ['regression failure']],
  ['failed', 'errored', ['regression failure']],
  ['failed', 'passed', ['improvement verdict']],
  ['passed', 'skipped', ['note verdict']],
  ['passed', 'known', []],
  ['passed', 'passed', []],
])('a check that was %s and is %s', (was, status, expected) => {
  const check = { stage: 'verify', implementation: 'fast', id: 'solve.dense' };
  const earlier = [night({ checks: was ? [{ ...check, status: was }] : [] })];
  expect(brief(checkFindings([{ ...check, status }], earlier))).toEqual(expected);
});

test('a claim is held to the shipped verdict, or else to its last sound one', () => {
  const status = (id, verdict, ...earlier) => claimChecks([{ id, verdict }], earlier)[0].status;
  const was = (verdict, held, polymapVersion = packageVersion()) =>
    night({ polymapVersion, checks: [{ stage: 'reproduce', id: 'claim a', verdict, status: held }] });
  expect(status('monopoles-unseen', 'not-reproduced')).toBe('failed');
  expect(status('a', 'not-reproduced', was('not-reproduced', 'passed'))).toBe('passed');
  expect(status('a', 'undetermined', was('reproduced', 'passed'), was('undetermined', 'failed'))).toBe('failed');
  expect(status('a', 'undetermined', was('reproduced', 'passed', 'older'))).toBe('passed');
});
