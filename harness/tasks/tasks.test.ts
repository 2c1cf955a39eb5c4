import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { scratch } from '../../fixtures/environment.testkit.js';
import { localExecutor } from './local.js';
import { scriptedTask, tries } from './scripted-task.testkit.js';
import { slurmExecutor } from './slurm/executor.js';
import { mapTasks, runTasks } from './tasks.js';

function files(...names) {
  const folder = scratch();
  return names.map((name) => join(folder, name));
}

describe('tasks on this machine', () => {
  test('a crash is tried again, a refusal is not, and outcomes keep the order of the inputs', async () => {
    const [once, always, refused, folder] = files('once', 'always', 'refused', 'tasks');
    const warn = vi.fn();
    const inputs = [
      { value: 3, tally: once, crashes: 1 },
      { value: 4, tally: always, crashes: 9 },
      { refusal: 'Too large.', tally: refused },
    ];
    expect(await runTasks(scriptedTask, inputs, { retries: 1, warn, folder })).toMatchObject([
      { status: 'done', output: 9 },
      { status: 'failed', message: 'was killed by SIGKILL. It printed:\nOut of luck.\nOut of luck.' },
      { status: 'refused', message: 'Too large.' },
    ]);
    expect([once, always, refused].map((tally) => tries(tally).length)).toEqual([2, 2, 1]);
    expect(warn).toHaveBeenCalledWith('Task 1 of 3 was killed by SIGKILL, and was tried again.');
    const logs = readdirSync(folder).filter((name) => name.endsWith('.log'));
    expect(logs.map((name) => readFileSync(join(folder, name), 'utf8'))).toContain('Out of luck.\nOut of luck.\n');
  });

  test('equal inputs are each run, and each keeps its own result', async () => {
    const [folder, tally] = files('tasks', 'tally');
    const inputs = [1, 2].map(() => ({ value: 3, tally }));
    for (const resume of [false, true]) await mapTasks(scriptedTask, inputs, { folder, resume, keep: true });
    expect(tries(tally)).toHaveLength(2);
    expect(readdirSync(folder)).toHaveLength(2);
  });

  test('a task that hangs is ended, and not tried again', async () => {
    const warn = vi.fn();
    const [outcome] = await runTasks(scriptedTask, [{ hangsWhile: scratch() }], { timeoutSeconds: 0.2, warn });
    expect(outcome.status).toBe('timeout');
    expect(warn).not.toHaveBeenCalled();
  });

  test.each([
    [true, 1],
    [false, 2],
  ])('after an abort, with resume %s, the finished task has run %i times', async (resume, times) => {
    const [folder, first, second, block] = files('tasks', 'first', 'second', 'block');
    const inputs = [
      { value: 2, tally: first },
      { value: 5, tally: second, hangsWhile: block },
    ];
    writeFileSync(block, '');
    const controller = new AbortController();
    const aborted = mapTasks(scriptedTask, inputs, { folder, executor: localExecutor(1), abort: controller.signal });
    await vi.waitUntil(() => tries(second)[0] > 0, { timeout: 120_000 });
    controller.abort();
    expect(await aborted).toEqual([4, undefined]);
    expect(() => process.kill(tries(second)[0], 0)).toThrow('ESRCH');

    rmSync(block);
    expect(await mapTasks(scriptedTask, inputs, { folder, resume })).toEqual([4, 25]);
    expect(tries(first)).toHaveLength(times);
    expect(readdirSync(folder)).toEqual([]);
  });
});

test('without Slurm, the error says what is missing', async () => {
  vi.stubEnv('PATH', scratch());
  const attempt = mapTasks(scriptedTask, [{ value: 1 }], { executor: slurmExecutor(), folder: scratch() });
  await expect(attempt.finally(vi.unstubAllEnvs)).rejects.toThrow('needs sbatch, which is not on PATH');
});
