// A test runner for Stryker whose only test is `verify`. It stops at the first property that fails.
import { messageOf } from '../../engine/errors.js';
import { OPERATION_NAMES } from '../../engine/implementation.js';
import { wrap } from '../../properties/diagnosis/wrap.js';
import { catalogue, selectProperties } from '../../properties/catalogue.js';
import { examine } from '../../properties/examine.js';
import { isFailure } from '../../properties/result.js';
import { DEFAULT_RUNS } from '../../properties/constants.js';
import { nameOf, whyEquivalent } from './equivalents.js';
import { bundle, load, type Mutation } from './mutated-engine.js';
import { isInPart } from './parts.js';

/** No call takes a sound engine half of this. CPU time, since a busy machine must not kill a mutant. */
const ENDLESS_SECONDS = 2;
const LOOPS_BETWEEN_LOOKS = 2 ** 16;

/** Neighboring mutants tend to fail the same property, so the one that failed last goes first. */
let order = [...catalogue];

const cpuSeconds = (): number => process.cpuUsage().user / 1e6;

async function firstFailure(code: string): Promise<string | undefined> {
  let [loops, until] = [0, cpuSeconds() + ENDLESS_SECONDS];
  const mayGoOn = (): true => {
    if (++loops % LOOPS_BETWEEN_LOOKS === 0 && cpuSeconds() > until) throw new Error('it does not end');
    return true;
  };
  const timed = <Request, Reply>(request: Request, inner: (request: Request) => Reply): Reply => {
    until = cpuSeconds() + ENDLESS_SECONDS;
    return inner(request);
  };
  let engine;
  try {
    engine = wrap(load(code, mayGoOn), Object.fromEntries(OPERATION_NAMES.map((name) => [name, timed])));
  } catch (error) {
    return `It does not load: ${messageOf(error)}`;
  }
  // A run's first few cases kill most mutants, so every property gets those before any gets the rest.
  let tested = false;
  for (const options of [
    { runs: 3, height: 'none' },
    { runs: DEFAULT_RUNS, height: 'low' },
  ] as const) {
    for (const property of order) {
      const result = await examine(property, engine, { seed: 1, ...options });
      tested ||= result.status === 'passed';
      if (!isFailure(result)) continue;
      order = [property, ...order.filter((other) => other !== property)];
      return `${property.id}: ${result.message ?? ''}`;
    }
  }
  // The ladder's low height stops short of the 2^16 pixels at which the engine's tables change their type.
  const example = { operation: 'forward', size: 256, seed: 1 };
  const fine = await examine(selectProperties(['ladder.nside'])[0], engine, { seed: 1, runs: DEFAULT_RUNS, example });
  if (isFailure(fine)) return `${fine.id}: ${fine.message ?? ''}`;
  return tested ? undefined : 'Nothing was shown, which is not a pass.';
}

let sound: string | undefined;

const runner = {
  capabilities: () => ({ reloadEnvironment: true }),
  async dryRun() {
    const failureMessage = await firstFailure(await bundle());
    const status = failureMessage === undefined ? 0 : 1;
    return { status: 'complete', tests: [{ id: 'verify', name: 'verify', timeSpentMs: 0, status, failureMessage }] };
  },
  async mutantRun({ activeMutant }: { activeMutant: Mutation }) {
    const name = nameOf(activeMutant);
    if (whyEquivalent(name) || !isInPart(name, process.env.POLYMAP_MUTATION_PART))
      return { status: 'survived', nrOfTests: 0 };
    sound ??= await bundle();
    const code = await bundle(activeMutant);
    // No test was run: the mutant lies in a function that the reference never calls.
    if (code === sound) return { status: 'survived', nrOfTests: 0 };
    const failureMessage = await firstFailure(code);
    if (failureMessage === undefined) return { status: 'survived', nrOfTests: 1 };
    return { status: 'killed', killedBy: ['verify'], failureMessage, nrOfTests: 1 };
  },
};

export const strykerPlugins = [{ kind: 'TestRunner', name: 'verify', factory: () => runner }];
