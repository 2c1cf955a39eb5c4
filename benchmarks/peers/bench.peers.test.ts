import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { peerPython } from '../../fixtures/adapters/environments.testkit.js';
import { ROOT, scratch } from '../../fixtures/environment.testkit.js';
import { quoteForShell } from '../../harness/candidates/launch.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { runNight } from '../nightly/night.js';
import { runTask as measureStandard, scenarioRecipes } from '../scaling/scenario.js';
import { runTask as search } from '../scaling/search.js';

const command = (environment, file) => [peerPython(environment), join(ROOT, file)].map(quoteForShell).join(' ');

/** A benchmark scenario at a smaller size. */
function smaller(name, nside, samples, more = {}) {
  const scenario = JSON.parse(readFileSync(join(ROOT, 'benchmarks/scenarios', name), 'utf8'));
  const path = join(scratch(), name);
  writeFileSync(path, JSON.stringify({ ...scenario, nside, scan: { ...scenario.scan, samples }, ...more }));
  return path;
}

test('a night verifies and times TOAST', async () => {
  const candidates = [command('pipelines', 'fixtures/adapters/toast_mapmaker.py')];
  const { night } = await runNight({
    ...{ historyFolder: scratch(), stages: ['verify', 'bench'], properties: ['solve.dense'], runs: 2, seed: 1 },
    bench: { engines: [], candidates, scenario: smaller('binned.json', 8, 4000) },
  });
  expect([night.verdict, night.findings]).toEqual(['passed', []]);
  expect(night.bench.cells).toMatchObject([{ status: 'measured', measurement: { solve: {} } }]);
});

// Its operator shares no code with ours, so this also holds our measure of the error to an outside solution.
test('given enough iterations, pysimulators makes right maps of a patch', async () => {
  const band = { min: 131.25, max: 168.75, bins: 3, unit: 'GHz' };
  const recipe = scenarioRecipes(loadScenario(smaller('patch.json', 16, 1024, { band })), 1, () => undefined)([]);
  const standard = await measureStandard({ ...recipe, limit: 0.3 }, () => undefined);
  const path = quoteForShell(join(ROOT, 'fixtures/adapters'));
  const implementation = `PYTHONPATH=${path}:$PYTHONPATH ${command('qubic', 'benchmarks/peers/pysimulators_peer.py')}`;
  const { stop, ladder } = await search({ ...recipe, standard, implementation, maxIterations: 2000 }, () => undefined);
  expect(ladder[0].error).toBeGreaterThan(1);
  expect(ladder.find(({ iterations }) => iterations === stop.maxIterations)).toMatchObject({ stopReason: 'converged' });
});
