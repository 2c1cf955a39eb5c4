// Why an implementation fails. A cause is named only when undoing it makes a comparison with an oracle pass in full.
import fc from 'fast-check';
import { oracle } from '../../analytic/oracle.js';
import type { Implementation } from '../../engine/implementation.js';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { withMapmaker } from '../../engine/mapmaking/mapmaker.js';
import { referenceEngine } from '../../engine/mapmaking/reference.js';
import { norm, subtract } from '../../engine/vectors.js';
import { checked } from '../../harness/candidates/checked.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { selectProperties } from '../catalogue.js';
import { solvableProblemOf } from '../generators/problem.js';
import { solverCases } from '../generators/scans.js';
import type { Finding, PropertyResult } from '../result.js';
import { runProperty, type RunOptions, type Testable } from '../runner.js';
import { subjectOf } from '../subject.js';
import { matchingIteration } from './early-stop.js';
import { fitFactors, withoutFactors } from './factors.js';
import { SLIPS } from './slips.js';
import { withSlip, wrap } from './wrap.js';

interface Repair {
  readonly id: string;
  readonly message: string;
  readonly repaired: Implementation;
}

/** The whole search may take this long; an outside candidate's calls are cut short there. */
const DEADLINE_SECONDS = 120;

export async function diagnose(
  implementation: Testable,
  failures: readonly PropertyResult[],
  options: RunOptions,
): Promise<Finding[]> {
  // A crash or a hang has no convention behind it, and another try would only cost a restart.
  let open = failures.filter(({ status, errorKind }) => status === 'failed' || errorKind === 'raised');
  if (!open.some(isAnchor)) return [];
  const base = checked(implementation);
  const findings: Finding[] = [];
  implementation.setDeadline?.(Date.now() + 1000 * DEADLINE_SECONDS);
  try {
    for await (const { id, message, repaired } of repairs(base, () => open.some(isAnchor) && !options.abort?.aborted)) {
      const anchors = await cured(repaired, open.filter(isAnchor), options);
      if (anchors.length === 0) continue;
      const others = open.filter((failure) => !isAnchor(failure));
      const explains = [...anchors, ...(await cured(repaired, others, options))];
      findings.push({ id, message, explains });
      open = open.filter((failure) => !explains.includes(failure.id));
    }
    if (open.some(({ id }) => id === 'solve.normal-equations'))
      findings.push(...(await cappedIterations(base, options)));
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
  } finally {
    implementation.setDeadline?.(undefined);
  }
  return findings;
}

function isAnchor({ id }: PropertyResult): boolean {
  return selectProperties([id])[0].anchor === true;
}

async function* repairs(base: Implementation, wanted: () => boolean): AsyncGenerator<Repair> {
  for (const slip of SLIPS) if (wanted()) yield { ...slip, repaired: withSlip(base, slip, 'undo', oracle) };
  if (!wanted()) return;
  yield {
    id: 'stopped-early',
    message:
      'The solver stops early: asked for the square of the tolerance, it reaches the tolerance. Stop on norm(b - M^-1 s) <= tolerance * norm(b).',
    repaired: withTighterStop(base),
  };
  const factors = wanted() ? await fitFactors(base) : {};
  if (Object.keys(factors).length === 0) return;
  const listed = Object.entries(factors).map(([name, factor]) => `${name} by ${Number(factor.toPrecision(6))}`);
  yield {
    id: 'constant-factor',
    message: `Results are multiplied by a constant factor: ${listed.join(', ')}.`,
    repaired: withoutFactors(base, factors, 0),
  };
  if (!wanted()) return;
  yield {
    id: 'pixel-area-factor',
    message:
      'The pointing matrix carries a factor that goes with the pixel area; the weights of the peaks already absorb A_pix.',
    repaired: withoutFactors(base, factors, 1),
  };
}

/** The ids of those failures that the repaired implementation passes: first on the counterexample, then in full. */
async function cured(
  repaired: Implementation,
  failures: readonly PropertyResult[],
  options: RunOptions,
): Promise<string[]> {
  const ids = [];
  for (const { id, counterexample } of failures) {
    const passes = async (example?: unknown): Promise<boolean> =>
      (await runProperty(selectProperties([id])[0], repaired, { ...options, example })).status === 'passed';
    if ((await passes(counterexample)) && (await passes())) ids.push(id);
  }
  return ids;
}

function withTighterStop(base: Implementation): Implementation {
  const tighter = <Request extends { stop: StopRule }, Reply>(
    request: Request,
    inner: (request: Request) => Reply,
  ): Reply => inner({ ...request, stop: { ...request.stop, tolerance: request.stop.tolerance ** 2 } });
  return wrap(base, { solve: tighter, solveMany: tighter, filter: tighter, covarianceRow: tighter });
}

const CASES_TRIED = 16;

/** A solver that ignores its stopping rule cannot be repaired from outside, so here the reference is made to stop early. */
async function cappedIterations(base: Implementation, { seed }: RunOptions): Promise<Finding[]> {
  const subject = subjectOf(base, 1);
  const matches: (number | undefined)[] = [];
  for (const example of fc.sample(solverCases.arbitrary, { seed, numRuns: CASES_TRIED })) {
    try {
      const { observation, dense, data, solve, residualAllowance } = solvableProblemOf(subject, example);
      const [b, maps] = [dense.project(data()), await solve(data())];
      const left = norm(subtract(b, dense.precision(maps)));
      if (left <= residualAllowance(data())) continue;
      matches.push(
        await withMapmaker(referenceEngine, observation, (m) =>
          matchingIteration(m, b, maps, left / norm(b), subject.stop),
        ),
      );
    } catch (error) {
      if (!fc.PreconditionFailure.isFailure(error)) throw error;
    }
  }
  // Two right runs of conjugate gradients drift apart by rounding after many iterations, so not every case can match.
  const found = matches.filter((k) => k !== undefined);
  if (found.length < 2 || 2 * found.length <= matches.length) return [];
  const [first, last] = [Math.min(...found), Math.max(...found)];
  const message =
    `The solver stops early: in ${found.length} of ${matches.length} failing cases its maps are those of conjugate ` +
    `gradients after ${first === last ? first : `${first} to ${last}`} iterations, short of the tolerance.`;
  return [{ id: 'stopped-early', message, explains: ['solve.normal-equations'] }];
}
