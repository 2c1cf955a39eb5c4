// Made-up nights, for the logic of the alarms.
import { newNightId } from './history.js';

const machine = { id: 'here', cpu: 'Test', cores: 2, memoryGiB: 8, platform: 'linux-x64', node: '20' };

/** `slow` multiplies the calibrated times. */
export function cell({ slow = 1, iterations = 100, operatorCalls = iterations + 1, error = 1e-5, ...rest } = {}) {
  const { base = true, threads = 1, status = 'measured', ...measurement } = rest;
  const timing = { seconds: 1, low: 1, high: 1, samples: 3, ratio: 500 * slow };
  const solution = { tolerance: 1e-6, residual: 9e-7, error, iterations, operatorCalls, stopReason: 'converged' };
  const size = { nside: 16, bins: 2, samples: 1000, peaks: 5, threads, rightSides: 1 };
  const fixed = { definition: 'one', machine, load: 0, seconds: 2, repeatable: true };
  return {
    ...{ implementation: 'fast', size, base, status },
    measurement:
      status === 'timeout'
        ? undefined
        : { ...fixed, solve: timing, shortSolve: base ? timing : undefined, solution, ...measurement },
  };
}

export function benchOf(...cells) {
  return {
    ...{ formatVersion: 1, command: 'bench', createdAt: '', verdict: 'passed', interrupted: false, profile: 'quick' },
    ...{ tolerance: 1e-6, cellTimeoutSeconds: 60, seconds: 9, implementations: [], cells, sweeps: [] },
  };
}

let day = 0;

export function night(fields = {}) {
  const createdAt = new Date(Date.UTC(2025, 0, ++day)).toISOString();
  return {
    ...{ formatVersion: 1, command: 'nightly', createdAt, id: newNightId(createdAt), verdict: 'passed' },
    ...{ polymapVersion: '0', seed: 1, stages: ['verify', 'reproduce', 'bench'], accepted: false, seconds: 9 },
    ...{ findings: [], checks: [], cellsCompared: 0, warnings: [], ...fields },
  };
}
