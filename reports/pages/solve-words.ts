// The verdict of a solve: what happened, why, and what to do next.
import { SETTLED_ERROR } from '../../harness/results/result.js';
import type { ColorPanel, SolveResult } from '../../jobs/solve/result.js';
import { countOf, formatBound, formatNumber } from '../parts/numbers.js';
import type { Report } from '../parts/page.js';

export function solveVerdict(result: SolveResult): Pick<Report, 'tone' | 'verdict'> {
  const trouble = troubleOf(result);
  return {
    tone:
      result.stopReason !== 'converged' || leaks(result) || result.split?.passed === false
        ? 'bad'
        : trouble
          ? 'warn'
          : 'good',
    verdict: [[outcome(result), ...measures(result)].join(' '), ...(trouble ? [trouble] : [])].join('\n'),
  };
}

export function panelName(
  { panels, solvedFor }: SolveResult,
  { color, stokes }: Pick<ColorPanel, 'color' | 'stokes'>,
): string {
  const polarized = panels.some((panel) => panel.stokes !== 'I');
  return `${solvedFor?.[color].name ?? `Color ${color + 1}`}${polarized ? `, ${stokes}` : ''}`;
}

function leaks({ leak }: SolveResult): boolean {
  return leak !== undefined && leak.overNoise > 1;
}

function unsettled({ solverError = 0 }: SolveResult): boolean {
  return solverError > 2 * SETTLED_ERROR;
}

function outcome(result: SolveResult): string {
  const { stopReason, iterations, residual, scenario } = result;
  const reached = `${countOf(iterations, 'iteration')}, at a residual of ${formatNumber(residual, 2)}`;
  const missed = `${reached} (tolerance ${formatNumber(scenario.solver.tolerance)}).`;
  return {
    converged: leaks(result)
      ? `The maps hold a ${result.solvedFor ? 'leak' : 'false color'}. The solve itself ended well, after ${reached}.`
      : `${unsettled(result) ? 'Met the tolerance' : 'Converged'} after ${reached}.`,
    'max-iterations': `Not converged: stopped after ${missed}`,
    stagnated: `Not converged: rounding stopped all progress after ${missed}`,
    underdetermined: `Not converged: the data do not determine the maps. The solve ended after ${reached}.`,
    interrupted: `Not converged: interrupted after ${missed}`,
  }[stopReason];
}

function measures({
  stopReason,
  solverError,
  solverErrorBounds,
  noiseLevel,
  sigma,
  fit,
  comparison,
  split,
  leak,
}: SolveResult): string[] {
  const noise =
    sigma === 0
      ? 'what noise at a thousandth of the data would give'
      : noiseLevel < 0.9
        ? 'the measured noise'
        : 'the noise';
  const test = stopReason === 'converged' && (leak?.overNoise ?? 0) <= 1 && comparison?.noiseTest;
  return [
    stopReason === 'converged' && solverErrorBounds
      ? `The solver’s error is proved to be under ${formatBound(solverErrorBounds[1])} of ${noise}.`
      : solverError !== undefined &&
        stopReason !== 'underdetermined' &&
        `The solver’s error is about ${formatNumber(solverError, 2)} ${solverError > 1 ? 'times' : 'of'} ${noise}.`,
    fit && sigma > 0 && `χ² is ${formatNumber(fit.chiSquared / fit.degreesOfFreedom, 3)} for each degree of freedom.`,
    test &&
      `The maps differ from the ${comparison.smooth ? 'filtered signal' : 'true sky'} by ${test.passed ? 'noise alone' : 'something other than the stated noise'}.`,
    split &&
      `The null test of the split by ${split.kind} ${split.passed ? 'passes' : 'fails'} (p = ${formatNumber(split.pValue, 2)}).`,
  ].filter((sentence) => typeof sentence === 'string');
}

/** The cause and the next step, unless all is well. */
function troubleOf(result: SolveResult): string | undefined {
  const { stopReason, residual, scenario, inseparable, fit, comparison, leak, split } = result;
  if (stopReason === 'interrupted') {
    return 'The maps are as far as it got. To go on, run the same command with --resume.';
  }
  if (stopReason === 'underdetermined') {
    return 'The well-seen pixels hold more unknowns than there are data, so many other maps fit as well. Use more samples, a lower nside, fewer bins or --wiener.';
  }
  if (inseparable) {
    return (
      'The maps cannot settle: this beam barely tells the bins apart, so further iterations add noise, and the maps ' +
      'depend on where the solve stopped. Use --wiener, or fewer bins.'
    );
  }
  if (stopReason === 'max-iterations') {
    // Without an estimate it was too early to tell.
    return result.solverError === undefined || unsettled(result) || residual <= scenario.solver.tolerance
      ? 'The maps have not settled yet. Raise solver.maxIterations, or use --wiener or fewer bins.'
      : 'The residual is still above the tolerance. Raise solver.maxIterations or solver.tolerance.';
  }
  if (stopReason === 'stagnated') {
    return residual <= scenario.solver.tolerance
      ? 'The maps cannot settle in double precision. Take any large offset out of the data, or use --wiener or fewer bins.'
      : 'The tolerance is out of reach in double precision. Raise solver.tolerance.';
  }
  if (unsettled(result)) return 'The maps have not settled. Lower solver.tolerance.';
  if (leak && leaks(result)) {
    const remedy = scenario.interpolation?.startsWith('bilinear')
      ? `Raise nside${scenario.solveFor ? '' : ', or solve for fewer maps with solveFor'}.`
      : 'Set "interpolation": "bilinear-gray" in the scenario.';
    return (
      `The sky varies within its pixels, and that leaks about ${formatNumber(leak.rms, 2)}${result.unit ? ` ${result.unit}` : ''} rms into ${panelName(result, leak)}: ` +
      `${formatNumber(leak.overNoise, 2)} times its noise. ${remedy}`
    );
  }
  if (leak && fit?.fits === false)
    return 'The maps do not fit the data. The sky varies within its pixels, which leaks less than the noise into the colors.';
  if (fit?.fits === false) return 'The maps do not fit the data: check the noise level, the pointing and the beam.';
  if (split?.halves.some((half) => half.stopReason !== 'converged'))
    return 'The solve of a half did not converge. Raise solver.maxIterations, or use more data or fewer unknowns.';
  if (split?.passed === false)
    return 'The halves differ by more than noise: look for a gain, a pointing or a noise level that differs between them.';
  if (comparison?.noiseTest?.passed === false) {
    return 'The noise test fails: check the noise level, and that these are data of that sky, in its unit and frame.';
  }
  return undefined;
}
