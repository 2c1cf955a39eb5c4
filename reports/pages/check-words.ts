// The verdict of `check`, in words.
import { WEAK_SHARE } from '../../harness/results/result.js';
import type { CheckResult, ColorError, ErrorBarFactor } from '../../jobs/check/result.js';
import { countOf, formatNumber } from '../parts/numbers.js';

/** With `solveFor`, colors are mixes of its maps. */
export function colorName(
  { colorErrors, mapErrors }: CheckResult,
  { color, stokes, name }: ColorError & { name?: string },
): string {
  const polarized = colorErrors.some((entry) => entry.stokes !== 'I');
  const isAlone = colorErrors.every((entry) => entry.color === 0);
  const own = name ?? (isAlone ? mapErrors?.[0].name : `${mapErrors ? 'mix' : 'color'} ${color + 1}`);
  if (own === undefined) return polarized ? stokes : 'the map';
  if (!polarized) return own;
  return isAlone || name ? `${stokes} of ${own}` : `${own} of ${stokes}`;
}

export function verdictOf(result: CheckResult): string {
  const causes = result.diagnosis.map(({ message, inInputs }, i) => {
    if (i > 0 && inInputs === result.diagnosis[i - 1].inInputs) return `Or, just as well: ${message}`;
    return inInputs
      ? `Cause, in the pointing, beam or data that polymap was given, not in the solver: ${message}`
      : `Cause: ${message}`;
  });
  if (result.doubt === 'interrupted')
    return 'Undecided: the check was stopped before it had an answer. Go on with --resume.';
  const { diagnosis, leads = [], nullSpaceOnly, allowance, verdict, searchStopped } = result;
  const unexplained =
    verdict === 'failed' &&
    diagnosis.length === 0 &&
    result.mask.allowed &&
    !(searchStopped ?? result.searchSkipped) &&
    !onlyErrorBarsFail(result);
  return [
    opening(result),
    aboutMaps(result),
    ...causes,
    aboutLosses(result),
    unexplained && 'None of the usual slips explains it; the report shows where the error lies.',
    ...leads,
    searchStopped && 'The search for a cause was stopped before it ended.',
    allowance && ALLOWANCES[allowance],
    verdict === 'passed' && !allowance && aboutUnjudged(result),
    nullSpaceOnly && 'The data can hardly see that difference: it lies in the null space.',
    !diagnosis.some(({ inInputs }) => inInputs) && aboutFit(result),
    !onlyErrorBarsFail(result) && aboutErrorBars(result),
    diagnosis.length === 0 && result.mask.allowed && aboutMask(result),
  ]
    .filter(Boolean)
    .join(' ');
}

const ALLOWANCES = {
  'dropped-samples': 'They were made without the samples that touch a masked pixel, which is right too.',
  'exact-gaps': 'They weight the 1/f noise exactly across its gaps, which polymap does not, and is right too.',
};

function opening(result: CheckResult): string {
  const { verdict, doubt, error, mask, fit, residual, tolerance, toleranceMet } = result;
  const found = `${finding(result)} (limit ${formatNumber(error.limit)})`;
  const both = `residual ${formatNumber(residual, 2)}, tolerance ${formatNumber(tolerance)}`;
  if (verdict === 'passed') return `Passed: ${found}.${toleranceMet ? ` The tolerance is met too (${both}).` : ''}`;
  if (onlyErrorBarsFail(result))
    return `Failed: the error bars are wrong. ${aboutErrorBars(result)} The maps themselves pass: ${found}.`;
  if (doubt === 'unsettled') {
    return `Undecided: so far ${found}, but the bounds on that have not closed. Raise solver.maxIterations, or use fewer bins.`;
  }
  if (doubt === 'mask') {
    return `Undecided: so far ${found}, but the fit of the masked cells has not settled. Maps without the mask would decide it.`;
  }
  if (doubt === 'noise-level' && fit.noiseUnknown) {
    return 'Undecided: the noise is not stated, and the maps leave too little of the data to measure it. Give noise.sigma in the scenario, or 0 for data without noise.';
  }
  if (doubt === 'noise-level') {
    const actual = formatNumber(Math.sqrt(fit.chiSquared / fit.degreesOfFreedom), 2);
    return `Undecided: ${found}, but they would pass if the noise were ${actual} times as large, as the data suggest. State the true noise to decide it.`;
  }
  if (!mask.allowed) {
    const what =
      mask.wellDetermined > 0
        ? `${countOf(mask.wellDetermined, 'cell')} that the data determine well`
        : 'most of what the scan saw';
    return `Failed: the maps ${mask.fills.length > 0 ? `mask, or fill with ${mask.fills.join(' or ')},` : 'mask'} ${what}.`;
  }
  if (error.value > error.limit) return `Failed: ${found}.`;
  if (toleranceMet === false) return `Failed: the maps miss the tolerance (${both}), though ${found}.`;
  return 'Failed: the maps solve the equations that polymap was given, but those do not describe the data.';
}

/** The figure that the verdict rests on. */
function finding(result: CheckResult): string {
  const { value, overall } = result.error;
  const judged = result.colorErrors.filter((entry) => entry.judged);
  const largest = (size: (entry: ColorError) => number | undefined): ColorError =>
    judged.reduce((a, b) => ((size(b) ?? 0) > (size(a) ?? 0) ? b : a));
  const [color, pixel] = [largest((entry) => entry.overNoise), largest((entry) => entry.worst.overNoise)];
  const inColor = `${colorName(result, color)} is off by ${ofNoise(color.overNoise ?? 0, 'its')}`;
  if (value === color.overNoise) return inColor;
  if (value === overall && result.colorErrors.length === 1) return `the map is off by ${ofNoise(overall, 'its')}`;
  if (value === overall) return `the maps are off by ${ofNoise(overall, 'their')}, and ${inColor}`;
  const weak = result.colorErrors.find(({ overNoise = NaN }) => value === WEAK_SHARE * overNoise);
  if (weak) {
    const off = `${colorName(result, weak)} is off by ${ofNoise(weak.overNoise ?? 0, 'its')}`;
    return `${off}, which for so weak a color counts as ${formatNumber(value, 2)}`;
  }
  const inPixel = `pixel ${pixel.worst.pixel} of ${colorName(result, pixel)} by ${ofNoise(pixel.worst.overNoise ?? 0, 'its')}`;
  return `${inColor}, and ${inPixel}, which counts as ${formatNumber(value, 2)}`;
}

function ofNoise(ratio: number, whose: string): string {
  return `${formatNumber(Number(ratio.toPrecision(2)), 2)} ${ratio < 1 ? 'of' : 'times'} ${whose} noise`;
}

function aboutUnjudged({ error: { unjudged = 0, limit } }: CheckResult): string | false {
  return (
    unjudged > limit &&
    `Modes with over 100 times a pixel’s noise are not judged. In those, the maps differ from ours by ${ofNoise(unjudged, 'their')}.`
  );
}

function aboutMaps(result: CheckResult): string {
  const { mapErrors = [], mask } = result;
  if (!mask.allowed || mapErrors.every(({ color }) => color === 0)) return '';
  const [worst] = mapErrors.toSorted((a, b) => (b.overNoise ?? 0) - (a.overNoise ?? 0));
  return `Of the maps, ${colorName(result, worst)} is most off, by ${ofNoise(worst.overNoise ?? 0, 'its')}.`;
}

function aboutLosses({ whiteWeights, noiseOverBest, transfer = [] }: CheckResult): string {
  const bands = transfer.filter((_, i) => i === 0 || i === transfer.length - 1);
  const lost = bands.map(
    ({ from, to, kept }) => `${Math.round(100 * (1 - kept))} % at l = ${from}${to > from ? ` to ${to}` : ''}`,
  );
  return [
    whiteWeights && 'They were judged with white weights, which is what destripers use.',
    noiseOverBest &&
      `Such maps have ${formatNumber(noiseOverBest)} times the noise of the best ones, which weight the 1/f noise.`,
    lost.length > 0 && `Of the sky’s power they lose ${lost.join(', and ')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function onlyErrorBarsFail({ covariance, verdict, diagnosis, error, mask, toleranceMet }: CheckResult): boolean {
  const isRight = diagnosis.length === 0 && mask.allowed && error.value <= error.limit && toleranceMet !== false;
  return verdict === 'failed' && covariance?.passed === false && isRight;
}

function aboutErrorBars({ covariance, fit }: CheckResult): string {
  if (!covariance) return '';
  const { passed, pixels, judged, factors } = covariance;
  if (2 * pixels <= judged)
    return `The file of error bars has none in ${judged - pixels} of the ${judged} well-seen pixels.`;
  const off = ({ factor }: ErrorBarFactor): number => Math.abs(Math.log(factor));
  const [{ name, factor, scatter }] = factors
    .filter((own) => own.passed === passed)
    .toSorted((a, b) => off(b) - off(a));
  const found = `the true noise is ${formatNumber(factor)} ± ${formatNumber(scatter, 1)} times the claimed in ${name}`;
  return (
    (passed ? `The error bars pass: at worst, ${found}.` : `By simulation, ${found}.`) +
    (fit.fits ? '' : ' That is for the stated noise, and the data have more.')
  );
}

function aboutFit({
  fit: { chiSquared, degreesOfFreedom, fits, noiseFree, noiseLevel, noiseUnknown, drifts },
}: CheckResult): string {
  if (noiseUnknown) return '';
  const reduced = formatNumber(chiSquared / degreesOfFreedom);
  const noNoise = 'The scenario has no noise, so a thousandth of the data’s standard deviation stands in for it.';
  if (drifts)
    return `The data hold more slow noise than is stated, such as 1/f: chi-squared is ${reduced} per degree of freedom.`;
  if (!fits) {
    return (
      `${noiseFree ? `${noNoise} ` : ''}Even the best maps do not fit the data: chi-squared is ${reduced} per degree of freedom. ` +
      'That is no fault of the solver: look at the pointing, the beam and the noise level.'
    );
  }
  if (noiseFree) return noNoise;
  if (noiseLevel < 1)
    return `The data are quieter than stated, so the noise is taken as ${formatNumber(noiseLevel, 2)} of the scenario’s.`;
  return degreesOfFreedom > 0 ? `The data fit, with a chi-squared of ${reduced} per degree of freedom.` : '';
}

function aboutMask({ mask: { cells, seenCells, weightShare, fills } }: CheckResult): string {
  const filled = fills.length > 0 ? ` (a value of exactly ${fills.join(' or ')} is taken as a mask)` : '';
  return cells === 0
    ? ''
    : `${formatNumber(cells)} of ${countOf(seenCells, 'seen cell')} ${cells === 1 ? 'is' : 'are'} masked${filled}, with ${formatNumber(100 * weightShare, 2)} % of the data’s weight.`;
}
