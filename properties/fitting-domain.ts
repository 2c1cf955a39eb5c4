// The widest domain in which a failing implementation passes.
import type { Capability, Domain } from '../engine/implementation.js';
import { domainWords } from '../harness/candidates/result.js';
import { selectProperties } from './catalogue.js';
import { isFailure, type Finding, type PropertyResult } from './result.js';
import { runProperty, type RunOptions, type Testable } from './runner.js';

/** The values to try for each limit, from the widest on. Where one limit implies another, the stricter comes first. */
const LIMITS: { readonly [Name in keyof Domain]-?: readonly Domain[Name][] } = {
  polarizedOnly: [true],
  onAxis: [true],
  unitWeights: [true],
  maxPeaks: [3, 2, 1],
  maxBins: [3, 2, 1],
  maxNside: [4, 2],
  positiveWeights: [true],
  noEmptyBins: [true],
  powerOfTwoNside: [true],
  sampleWeights: ['per-detector', 'flags', 'none'],
  masksPixels: [true],
  baselinesOnly: [true],
  baselineLengths: ['fixed'],
};

/** The limits that have a meaning only with a capability. */
const NEEDS: Partial<Record<keyof Domain, Capability>> = {
  polarizedOnly: 'polarization',
  baselinesOnly: 'baselines',
  baselineLengths: 'baselines',
};

const SEARCH_SECONDS = 60;

/** A lead, if some domain makes the failures go away. It is no more than that, since a domain can hide a fault too. */
export async function fittingDomain(
  implementation: Testable,
  failures: readonly PropertyResult[],
  options: RunOptions,
): Promise<Finding[]> {
  const failing = failures.flatMap(({ id }) => selectProperties([id])).filter(({ generator }) => generator.confine);
  // A limit that no comparison with an oracle calls for would only be a way around the other properties.
  const probes = failing.filter(({ anchor, id }) => anchor || ['polarization.solve', 'baselines.solve'].includes(id));
  const declared = implementation.domain ?? {};
  const names = (Object.keys(LIMITS) as (keyof Domain)[]).filter(
    (name) => !declared[name] && (!NEEDS[name] || implementation.capabilities?.includes(NEEDS[name])),
  );
  const until = Date.now() + 1000 * SEARCH_SECONDS;
  const run = async (limits: Domain, property: (typeof failing)[number]): Promise<PropertyResult> => {
    const domain = { ...declared, ...limits };
    const within =
      implementation.withDomain?.(domain) ?? Object.assign(Object.create(implementation) as Testable, { domain });
    implementation.setDeadline?.(until);
    const result = await runProperty(property, within, { ...options, shrinkSeconds: 0 });
    implementation.setDeadline?.(undefined);
    return result;
  };
  const passes = async (limits: Domain): Promise<boolean> => {
    const statuses = [];
    for (const property of probes) {
      const result = await run(limits, property);
      if (isFailure(result)) return false;
      statuses.push(result.status);
    }
    return statuses.includes('passed');
  };

  let limits: Domain = Object.fromEntries(names.map((name) => [name, LIMITS[name].at(-1)]));
  if (!(await passes(limits))) return [];
  for (const name of names) {
    for (const value of [undefined, ...LIMITS[name].slice(0, -1)]) {
      if (!(await passes({ ...limits, [name]: value }))) continue;
      limits = { ...limits, [name]: value };
      break;
    }
  }
  const explains = [];
  for (const property of failing) if (!isFailure(await run(limits, property))) explains.push(property.id);
  const words = domainWords(limits);
  if (words.length === 0 || Date.now() >= until || options.abort?.aborted) return [];
  const message =
    `${explains.length} of its ${failures.length} failures go away within this domain: ${words.join('; ')}. If that is ` +
    `all that it is meant to handle, declare domain = ${JSON.stringify({ ...declared, ...limits })} (in Python, write ` +
    'True). If not, the fault lies in what those limits leave out.';
  return [{ id: 'undeclared-domain', kind: 'lead', message, explains }];
}
