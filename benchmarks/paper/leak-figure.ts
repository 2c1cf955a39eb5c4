// Our one figure beyond the paper's: the false color of a smooth sky, and its cure.
import type { Evidence } from './evidence.js';
import { mapRow, runParameters, type Drawing } from './drawing.js';

export function leakFigure(evidence: Evidence): Drawing {
  const parts = [evidence.plan.smooth.nearest, evidence.plan.smooth.remedy];
  const [[nearest, remedy], run] = [parts.map((part) => evidence.of(part).falseColor), parts[0].input.gray];
  if (!nearest || !remedy || !run) return {};
  const { nside = 0, fwhmDeg = 0 } = run.scenario.sky;
  const named = { nearest, 'bilinear-gray': remedy };
  return {
    caption:
      'The sky is the same in every bin, so its color 2 is all but zero. The paper’s pointing reads it from the nearest ' +
      'pixel, and finds a color 2 in data with no noise. Interpolating the gray map makes that ' +
      `${(nearest.leak.rms / remedy.leak.rms).toPrecision(2)} times smaller, and leaves ` +
      `${(remedy.noise.rms / nearest.noise.rms).toFixed(2)} times the noise.`,
    parameters: [...runParameters(run), ['The sky’s nside', nside], ['Its FWHM (degrees)', fwhmDeg]],
    solves: Object.entries(named).flatMap(([name, { solves }]) =>
      solves.map((solve) => ({ ...solve, label: `${solve.label}, ${name}` })),
    ),
    mapRows: [
      mapRow(0.99, [
        ['False color 2, nearest', nearest.leak],
        ['False color 2, bilinear-gray', remedy.leak],
        ['Its noise, bilinear-gray', remedy.noise],
      ]),
      mapRow(0.99, [['The gray sky', nearest.sky]]),
    ],
  };
}
