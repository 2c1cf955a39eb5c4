import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { python, scratch } from '../../fixtures/environment.testkit.js';
import { quoteForShell } from './launch.js';
import { loadCandidate } from './load.js';
import { observation, REQUESTS, signal, stop, tod } from './requests.testkit.js';
import { expectNoProcess, failureOf, GOOD, PIXELS } from './scripted.testkit.js';

const requestFor = (operation) => REQUESTS.find(([, name]) => name === operation)[2];

/** Starts a Python file that notes its own process id, and that of a child. */
function start(text, options) {
  const cwd = scratch();
  const preamble = `import os, subprocess
with open("pids", "a") as pids:
    print(os.getpid(), subprocess.Popen(["sleep", "600"]).pid, file=pids)
`;
  writeFileSync(join(cwd, 'mine.py'), preamble + text);
  const loading = loadCandidate(`${quoteForShell(python())} mine.py`, { cwd, ...options });
  return { loading, expectNoProcess: () => expectNoProcess(join(cwd, 'pids')) };
}

describe('the Python client', () => {
  let program, candidate;
  beforeAll(async () => {
    program = start(`
import ctypes, functools, time, warnings
import numpy as np
import polymap_client

libc = ctypes.CDLL(None)
print("at import", end="")
libc.puts(b"native, at import")
builds = []

@functools.lru_cache(maxsize=1)
def build(observation):
    builds.append(1)

class Mine:
    capabilities = "wiener"

    def pixelize(self, nside, theta, phi):
        if nside == 2:
            ctypes.string_at(0)
        if nside == 3:
            time.sleep(600)
        print("@polymap {not a header}")
        libc.puts(b"native, in a call")
        libc.fflush(None)
        warnings.warn("careful")
        return [5, 7]

    def forward(self, observation, signal):
        build(observation)
        if signal[0, 0] == 0:
            observation.pointing[:, 2] *= -1
        return observation.pointing[:, 2] + len(builds)

    def adjoint(self, observation, tod):
        return np.zeros(observation.signal_shape).T

    def solve(self, observation, tod, stop, prior_rms=0):
        return np.full(observation.signal_shape, prior_rms, dtype=np.float32), np.int64(4)

    def filter(self, observation, signal, stop):
        return signal * np.nan

    def color_maps(self, colors, signal):
        return 1 // 0

    def harmonic_blocks(self, experiment):
        return np.zeros((6, 3, 3), complex)

    def colors(self, experiment):
        pass

polymap_client.serve(Mine())
`);
    candidate = await program.loading;
  });
  afterAll(async () => {
    await candidate.close();
    await program.expectNoProcess();
  });

  test('finds the methods, and fills in the declaration', () => {
    expect(candidate).toMatchObject({ name: 'Mine', precision: 'float64', minimumNorm: false });
    expect(candidate.capabilities).toEqual(['wiener']);
    expect([typeof candidate.colorMaps, typeof candidate.solveMany]).toEqual(['function', 'undefined']);
  });

  test('keeps all that is printed away from the protocol', async () => {
    expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    const { stderr } = await failureOf(candidate.colorMaps(requestFor('colorMaps')));
    for (const text of ['careful', 'at import', 'native, at import', 'native, in a call', 'not a header']) {
      expect(stderr).toContain(text);
    }
  });

  test('passes a prior, and reports iterations, time and memory', async () => {
    const estimate = await candidate.solve({ observation, tod, stop, priorRms: 1.5 });
    expect(estimate).toEqual({ maps: new Float64Array(36).fill(1.5), iterations: 4 });
    const { wallSeconds, computeSeconds, peakMemoryBytes } = candidate.lastCall();
    expect(computeSeconds).toBeLessThan(wallSeconds);
    expect(peakMemoryBytes).toBeGreaterThan(1e7);
  });

  test('lets a matrix be cached for as long as the observation is equal', async () => {
    const builds = async (request) => Math.round((await candidate.forward(request))[0] - observation.pointing[2]);
    const otherBeam = { ...observation, beam: observation.beam.toReversed() };
    expect(await builds({ observation, signal })).toBe(1);
    expect(await builds({ observation: structuredClone(observation), signal })).toBe(1);
    expect(await builds({ observation: otherBeam, signal })).toBe(2);
    await candidate.forward({ observation: otherBeam, signal: signal.with(0, 0) });
    expect(await builds({ observation: otherBeam, signal }), 'after an edit in place').toBe(3);
  });

  test('takes two million rows of pointing', async () => {
    const pointing = new Float64Array(6e6).map((_, i) => i);
    const result = await candidate.forward({ observation: { ...observation, pointing }, signal });
    expect(result.length).toBe(2e6);
    expect(result.every((value, t) => value - result[0] === 3 * t)).toBe(true);
  });

  test.each([
    ['adjoint', 'bad-reply', /shape \(12, 3\), but must have shape \(3, 12\). It is transposed/],
    ['filter', 'bad-reply', /result\[0, 0\] is NaN/],
    ['harmonicBlocks', 'bad-reply', /an array of complex128/],
    ['colors', 'bad-reply', /returned None, not \(eigenvalues, colors\)/],
    ['colorMaps', 'raised', /ZeroDivisionError/],
  ])('names what is wrong with %s', async (operation, kind, message) => {
    const error = await failureOf(candidate[operation](requestFor(operation)));
    expect(error).toMatchObject({ kind, message: expect.stringMatching(message) });
    if (kind === 'raised') expect(error.stderr).toMatch(/mine.py", line \d+, in color_maps/);
    expect(error.stderr, 'the same process as at first').toContain('careful');
  });

  test('shows the line of a segmentation fault, and starts again after it and after a hang', async () => {
    const crash = await failureOf(candidate.pixelize({ ...GOOD, nside: 2 }));
    expect(crash).toMatchObject({ kind: 'crashed', message: expect.stringContaining('SIGSEGV') });
    expect(crash.stderr).toMatch(/mine.py", line \d+ in pixelize/);
    expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
    candidate.setDeadline(Date.now() + 200);
    expect((await failureOf(candidate.pixelize({ ...GOOD, nside: 3 }))).kind).toBe('timeout');
    candidate.setDeadline(undefined);
    expect(await candidate.pixelize(GOOD)).toEqual(PIXELS);
  });
});

test.each([
  ['a missing module', 'import helpy', /ModuleNotFoundError: No module named 'helpy'/],
  ['no call of serve', 'class Mine: pass', /exited with status 0 during start-up.*polymap_client.serve/],
])('%s is named at start-up', async (_, text, message) => {
  const program = start(text);
  const error = await failureOf(program.loading);
  expect(error).toMatchObject({ kind: 'unavailable', message: expect.stringMatching(message) });
  await program.expectNoProcess();
});
