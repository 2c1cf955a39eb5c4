import { CAPABILITIES, type Implementation, type Operations } from './implementation.js';
import { patternPeaks } from './instrument/patterns.js';
import { colorMaps } from './mapmaking/colors.js';
import { covarianceRow } from './mapmaking/covariance.js';
import { estimateMaps, filterSignal } from './mapmaking/estimate.js';
import { harmonicBlocks, isotropicColors } from './mapmaking/harmonic-blocks.js';
import { withMapmaker, type Engine } from './mapmaking/mapmaker.js';
import { referenceEngine } from './mapmaking/reference.js';
import { anglesToPixel } from './sphere/healpix.js';

/** An implementation that has every operation. */
export type CompleteImplementation = Implementation & Operations;

/** An engine, in the form that the properties test. */
export function implementationOf(engine: Engine, minimumNorm = engine.minimumNorm ?? true): CompleteImplementation {
  return {
    name: engine.name,
    precision: 'float64',
    minimumNorm,
    capabilities: CAPABILITIES,
    pixelize: ({ nside, theta, phi }) => theta.map((_, i) => anglesToPixel(nside, theta[i], phi[i])),
    patternPeaks: ({ pattern, wavelength, nside }) => patternPeaks(pattern, wavelength, nside),
    forward: ({ observation, signal }) => withMapmaker(engine, observation, (m) => m.forward(signal)),
    adjoint: ({ observation, tod }) => withMapmaker(engine, observation, (m) => m.adjoint(tod)),
    solve: ({ observation, tod, stop, priorRms }) =>
      withMapmaker(engine, observation, async (m) => (await estimateMaps(m, [tod], { ...stop, priorRms }))[0]),
    solveMany: ({ observation, tods, stop }) => withMapmaker(engine, observation, (m) => estimateMaps(m, tods, stop)),
    filter: ({ observation, signal, stop }) =>
      withMapmaker(
        engine,
        observation,
        async (m) => (await filterSignal(m, signal, { ...stop, minimumNorm: true })).maps,
      ),
    harmonicBlocks,
    colors: isotropicColors,
    colorMaps: ({ colors, signal }) => colorMaps(colors, signal),
    covarianceRow: ({ observation, stop, ...where }) =>
      withMapmaker(
        engine,
        observation,
        async (m) => (await covarianceRow(m, observation.nside, where, { ...stop, minimumNorm: true })).maps,
      ),
  };
}

/** The plain engine, which every other implementation is held to. */
export const reference: CompleteImplementation = implementationOf(referenceEngine);
