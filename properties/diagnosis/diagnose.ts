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
import { fittingDomain } from '../fitting-domain.js';
import { solvableProblemOf } from '../generators/problem.js';
import { solverCases } from '../generators/scans.js';
import { axisOf } from '../ladder/rungs.js';
import { casesWithin, Violation } from '../property.js';
import type { Finding, PropertyResult } from '../result.js';
import { runProperty, type RunOptions, type Testable } from '../runner.js';
import { subjectOf } from '../subject.js';
import { matchingIteration } from './early-stop.js';
import { fitFactors, withoutFactors } from './factors.js';
import { leadsFor, unlessFailing } from './leads.js';
import { lostDigits } from './single-precision.js';
import { POLARIZATION_SLIPS, SLIPS, type Slip } from './slips.js';
import { solverLeads } from './solver-leads.js';
import { withSlip, wrap } from './wrap.js';

/** One slip, or two, and the implementation with them undone. */
interface Repair {
  readonly slips: readonly Pick<Slip, 'id' | 'message'>[];
  readonly repaired: Implementation;
}

/** The search for causes may take this long; an outside candidate's calls are cut short there. */
const DEADLINE_SECONDS = 120;

/** The confirmed causes, and then leads for the failures that those leave open. */
export async function diagnose(
  implementation: Testable,
  failures: readonly PropertyResult[],
  options: RunOptions,
): Promise<Finding[]> {
  const ofSolver = await solverLeads(implementation, failures, options);
  // A failure on the ladder still gets a lead of its own, which says where it begins.
  const rest = failures.filter((failure) => !isSmall(failure) || isOpen(failure, ofSolver));
  const causes = await causesOf(implementation, rest, options);
  const open = rest.filter((failure) => isOpen(failure, causes));
  if (open.length === 0 || options.abort?.aborted) return [...ofSolver, ...causes];
  const domain = await fittingDomain(implementation, open.filter(isSmall), options);
  return [...ofSolver, ...causes, ...domain, ...(await leadsFor(implementation, open, options.abort))];
}

function isOpen({ id }: PropertyResult, findings: readonly Finding[]): boolean {
  return !findings.some(({ explains }) => explains.includes(id));
}

async function causesOf(
  implementation: Testable,
  failures: readonly PropertyResult[],
  options: RunOptions,
): Promise<Finding[]> {
  // A crash or a hang has no convention behind it, and another try would only cost a restart.
  let open = failures.filter(isSmall).filter(({ status, errorKind }) => status === 'failed' || errorKind === 'raised');
  if (!open.some(isAnchor)) return [];
  const base = checked(implementation);
  const findings: Finding[] = [];
  const deadline = Date.now() + 1000 * DEADLINE_SECONDS;
  const cure = async (repaired: Implementation, among: readonly PropertyResult[]): Promise<string[]> =>
    cured(repaired, among, options);
  const wanted = (): boolean => open.some(isAnchor) && !options.abort?.aborted && Date.now() < deadline;
  async function tryAll(candidates: AsyncIterable<Repair> | Iterable<Repair>, firstOnly = false): Promise<void> {
    for await (const { slips, repaired } of candidates) {
      if (!wanted()) return;
      if (firstOnly && (await cure(repaired, open.filter(isAnchor).slice(0, 1))).length === 0) continue;
      const anchors = await cure(repaired, open.filter(isAnchor));
      if (anchors.length === 0) continue;
      const others = open.filter((failure) => !isAnchor(failure));
      const explains = [...anchors, ...(await cure(repaired, others))];
      const explained = open.filter(({ id }) => explains.includes(id));
      const twins = [];
      for (const slip of slips.length === 1 ? laterSlips(base, slips[0].id) : []) {
        const twin = withSlip(base, slip, 'undo', oracle);
        const curesAll = (await cure(twin, explained.slice(0, 1))).length > 0;
        if (curesAll && (await cure(twin, explained)).length === explained.length) twins.push(slip.message);
      }
      const or = twins.map((message) => ` Or, with the same results in every case that was sent: ${message}`).join('');
      findings.push(...slips.map(({ id, message }) => ({ id, message: message + or, explains })));
      open = open.filter((failure) => !explained.includes(failure));
    }
  }
  implementation.setDeadline?.(deadline);
  try {
    await tryAll(repairs(base, wanted));
    if (open.some(({ id }) => id === 'solve.normal-equations')) {
      const capped = await cappedIterations(base, options);
      findings.push(...capped);
      if (capped.length > 0) return findings;
    }
    await tryAll(pairsOfSlips(base), true);
  } catch (error) {
    if (!(error instanceof CandidateError)) throw error;
  } finally {
    implementation.setDeadline?.(undefined);
  }
  return findings;
}

/** A slip of convention shows on small cases, and its repair may call on the dense oracle. */
function isSmall({ id }: PropertyResult): boolean {
  return !axisOf(id);
}

function isAnchor({ id }: PropertyResult): boolean {
  return selectProperties([id])[0].anchor === true || /^polarization\.(forward|adjoint|solve)$/.test(id);
}

/** For a peak on the axis, a slip of psi can equal one of polarization, which is then the likelier. */
function slipsOf({ capabilities }: Implementation): readonly Slip[] {
  return capabilities?.includes('polarization') ? [...POLARIZATION_SLIPS, ...SLIPS] : SLIPS;
}

function laterSlips(base: Implementation, id: string): readonly Slip[] {
  const slips = slipsOf(base);
  const at = slips.findIndex((slip) => slip.id === id);
  return at < 0 ? [] : slips.slice(at + 1);
}

/** In both orders, where both change the same thing. */
function* pairsOfSlips(base: Implementation): Generator<Repair> {
  const slips = slipsOf(base);
  for (const [i, first] of slips.entries()) {
    const halfRepaired = withSlip(base, first, 'undo', oracle);
    for (const [j, second] of slips.entries()) {
      const alike = Object.keys(first).some((part) => part !== 'id' && part !== 'message' && part in second);
      if (j > i || (j < i && alike))
        yield { slips: [first, second], repaired: withSlip(halfRepaired, second, 'undo', oracle) };
    }
  }
}

async function* repairs(base: Implementation, wanted: () => boolean): AsyncGenerator<Repair> {
  const repair = (id: string, message: string, repaired: Implementation): Repair => ({
    slips: [{ id, message }],
    repaired,
  });
  const lost = base.precision === 'float64' ? await unlessFailing(() => lostDigits(subjectOf(base, 1))) : undefined;
  if (lost !== undefined)
    yield repair('float32', `It declares float64, but its errors are those of float32: ${lost}.`, {
      ...base,
      precision: 'float32',
    });
  for (const slip of slipsOf(base)) yield repair(slip.id, slip.message, withSlip(base, slip, 'undo', oracle));
  yield repair(
    'stopped-early',
    'The solver stops early: asked for the square of the tolerance, it reaches the tolerance. Stop on norm(b - M^-1 s) <= tolerance * norm(b).',
    withTighterStop(base),
  );
  const factors = wanted() ? await fitFactors(base) : {};
  if (Object.keys(factors).length === 0) return;
  const listed = Object.entries(factors).map(([name, factor]) => `${name} by ${Number(factor.toPrecision(6))}`);
  yield repair(
    'constant-factor',
    `Results are multiplied by a constant factor: ${listed.join(', ')}.`,
    withoutFactors(base, factors, 0),
  );
  yield repair(
    'pixel-area-factor',
    'The pointing matrix carries a factor that goes with the pixel area; the weights of the peaks already absorb A_pix.',
    withoutFactors(base, factors, 1),
  );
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
  for (const example of fc.sample(casesWithin(solverCases, base.domain), { seed, numRuns: CASES_TRIED })) {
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
      if (!fc.PreconditionFailure.isFailure(error) && !(error instanceof Violation)) throw error;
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
