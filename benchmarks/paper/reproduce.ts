// Table I, the figures and the ledger of claims.
import { InputError } from '../../engine/errors.js';
import { OPERATION_NAMES } from '../../engine/implementation.js';
import { pixelCount } from '../../engine/sphere/healpix.js';
import { CandidateError } from '../../harness/candidates/errors.js';
import { loadCandidate } from '../../harness/candidates/load.js';
import { header } from '../../harness/results/result.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';
import type { TaskOptions } from '../../harness/tasks/tasks.js';
import { DEFAULT_CALL_TIMEOUT_SECONDS, PARTS, SIMULATIONS } from '../constants.js';
import { judge } from './claims/claim.js';
import { colorClaims } from './claims/colors.js';
import { mapClaims } from './claims/maps.js';
import { setupClaims } from './claims/setup.js';
import { Evidence } from './evidence.js';
import { figuresOf } from './figures.js';
import { partsOf, planOf, type Part } from './plan.js';
import type { PartName, ReproduceResult, Settings, SolveSummary } from './result.js';
import { runParts } from './run-parts.js';
import { converges, samplesOf, settingsOf, settles, simulationLabel, tableScenario } from './settings.js';

export interface ReproduceOptions extends Partial<Settings> {
  /** The parts to compute. Default: all. Those already saved are used either way. */
  readonly only?: readonly string[];
  /** A command or module, as for `verify`. */
  readonly candidate?: string;
  readonly callTimeoutSeconds?: number;
  /** Keeps the finished parts from run to run. */
  readonly folder?: string;
  readonly threads?: number;
  /** Where the parts run. Its `resume` lets a candidate's saved parts be used. */
  readonly execution?: TaskOptions;
  readonly onProgress?: (status: string) => void;
}

/** With no options, the reduced run on our own engine. Once aborted, it gives what is finished. */
export async function reproduce(options: ReproduceOptions = {}): Promise<ReproduceResult> {
  const { folder, execution = {}, callTimeoutSeconds = DEFAULT_CALL_TIMEOUT_SECONDS, threads, onProgress } = options;
  const settings = settingsOf(options);
  const only = (options.only ?? PARTS).map(partNamed);
  const plan = planOf(settings);
  const candidate = options.candidate === undefined ? undefined : await introduce(options.candidate, execution.abort);
  const { outputs, statuses } = await runParts(partsOf(plan), {
    ...{ folder, full: settings.full, only, threads, execution, onProgress },
    candidate: candidate && { ...candidate, cwd: process.cwd(), callTimeoutSeconds },
  });
  const evidence = new Evidence(plan, outputs);
  return {
    ...header('reproduce'),
    settings,
    candidate,
    table: SIMULATIONS.map((name) => ({
      label: simulationLabel(name),
      paper: sizesOf(tableScenario(name)),
      here: sizesOf(plan.simulations[name].input.runs[0].scenario),
    })),
    claims: [...colorClaims, ...mapClaims, ...setupClaims].map((claim) => judge(claim, evidence)),
    figures: figuresOf(evidence),
    sensitivity: plan.sensitivity
      .filter((part) => evidence.has(part))
      .flatMap((part) =>
        evidence
          .of(part)
          .map(({ solves }, i) => ({ choice: part.label, simulation: part.input.runs[i].label, solves })),
      ),
    parts: statuses.toSorted((a, b) => PARTS.indexOf(a.name) - PARTS.indexOf(b.name)),
    problems: [
      ...statuses.flatMap(({ label, error }) => (error === undefined ? [] : [`${label}: ${error}`])),
      ...unconverged(evidence),
    ],
  };
}

function partNamed(name: string): PartName {
  const found = PARTS.find((part) => part === name);
  if (!found) throw new InputError(`There is no part "${name}". The parts are: ${PARTS.join(', ')}.`);
  return found;
}

/** Starts the candidate once, so that one that cannot start stops the run before any work. */
async function introduce(command: string, abort?: AbortSignal): Promise<ReproduceResult['candidate']> {
  const candidate = await loadCandidate(command, { abort }).catch((error: unknown) => {
    throw error instanceof CandidateError ? new InputError(`--candidate: ${error.message}`) : error;
  });
  await candidate.close();
  const operations = OPERATION_NAMES.filter((name) => name !== 'pixelize' && candidate[name]);
  if (operations.length === 0) throw new InputError(`${candidate.name} has no operation that a reproduction uses.`);
  return { command, name: candidate.name, operations };
}

function sizesOf(scenario: Scenario): ReproduceResult['table'][number]['paper'] {
  const { nside, band, noise } = scenario;
  const signalToNoise = noise.signalToNoise ?? 0;
  return { pixels: pixelCount(nside), bins: band.bins, samples: samplesOf(scenario), signalToNoise };
}

/** The finished parts that have no iteration cap to excuse them. */
function unconverged(evidence: Evidence): string[] {
  const { simulations, noise, settled, settledCovariance, smooth } = evidence.plan;
  const missed = (part: Part, what: string, solves: () => SolveSummary[]): string[] =>
    evidence.has(part) && solves().some(({ converged }) => !converged)
      ? [`${part.label}: a solve did not ${what}.`]
      : [];
  const simulated = (part: Part<'simulations'>, what: string): string[] =>
    missed(part, what, () => evidence.of(part)[0].solves);
  return [
    ...SIMULATIONS.filter(converges).flatMap((name) => simulated(simulations[name], 'reach the tolerance')),
    ...noise.flatMap((part) => missed(part, 'reach the tolerance', () => evidence.of(part).map(({ solve }) => solve))),
    ...SIMULATIONS.filter(settles).flatMap((name) => simulated(settled[name], 'settle')),
    ...missed(settledCovariance, 'settle', () => evidence.of(settledCovariance).solves),
    ...Object.values(smooth).flatMap((part) => missed(part, 'converge', () => evidence.smoothSolves(part))),
  ];
}
