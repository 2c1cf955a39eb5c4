import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { polymap, scratch } from '../../fixtures/environment.testkit.js';

const cwd = scratch();
const tasks = join(cwd, 'made/tasks');
/** Its solve does not end by itself. */
const endless = {
  nside: 8,
  band: { min: 0.4, max: 0.6, bins: 10 },
  antenna: { kind: 'great-circle' },
  solver: { tolerance: 1e-14, maxIterations: 1_000_000 },
};

function savedAt() {
  const name = existsSync(tasks) && readdirSync(tasks).find((file) => /^solve-\w+\.state$/.test(file));
  return name && statSync(join(tasks, name)).mtimeMs;
}

/** Sends the signal, if any, once a new state is on disk. */
async function solve({ signal, more = [] } = {}) {
  const data = ['--tod', 'sim/tod.npy', '--pointing', 'sim/pointing.npy', '--no-sky', ...more];
  const before = savedAt();
  let timer;
  const onSpawn = (child) => {
    timer = setInterval(() => {
      if (!signal || savedAt() === before) return;
      clearInterval(timer);
      child.kill(signal);
    }, 50);
  };
  const ended = await polymap(['solve', 'endless.json', ...data, '--out', 'made', '--resume'], { cwd, onSpawn });
  clearInterval(timer);
  return ended;
}

test('solve goes on after SIGKILL and SIGTERM, but not with another scenario or other data', async () => {
  writeFileSync(join(cwd, 'endless.json'), JSON.stringify(endless));
  expect((await polymap(['simulate', 'endless.json', '--out', 'sim'], { cwd })).status).toBe(0);

  expect((await solve({ signal: 'SIGKILL' })).stderr).toContain('starting afresh');
  expect(await solve({ signal: 'SIGTERM' })).toMatchObject({
    status: 130,
    stderr: expect.stringContaining('Going on from the saved state'),
    stdout: expect.stringMatching(/interrupted after[^]*--resume/),
  });

  const refused = (cause) => ({ status: 2, stderr: expect.stringContaining(`is from ${cause}`) });
  expect(await solve({ more: ['--wiener', '1'] })).toMatchObject(refused('another scenario'));
  const tod = readFileSync(join(cwd, 'sim/tod.npy'));
  tod.writeDoubleLE(0, tod.length - 8);
  writeFileSync(join(cwd, 'sim/tod.npy'), tod);
  expect(await solve()).toMatchObject(refused('other data'));
});
