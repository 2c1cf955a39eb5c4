// Requests as messages, and back again for the process that hosts a module.
import { InputError, requireLength } from '../../engine/errors.js';
import type { OperationName, Requests } from '../../engine/implementation.js';
import type { Beam, Peak } from '../../engine/instrument/beam.js';
import {
  beamsOf,
  dataShape,
  dimensionsOf,
  signalShape,
  type Observation,
} from '../../engine/instrument/observation.js';
import type { Pattern } from '../../engine/instrument/patterns.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import type { StopRule } from '../../engine/mapmaking/conjugate-gradients.js';
import { concatenate, range, split } from '../../engine/vectors.js';
import { sizeOf, type Message, type Shape, type WireArray } from './messages.js';

/** What a C `int` holds. */
const MAX_ITERATIONS = 2 ** 31 - 1;

/** Every part that some request has. A part travels in the same way whichever operation it belongs to. */
interface Parts {
  readonly nside?: number;
  readonly theta?: Float64Array;
  readonly phi?: Float64Array;
  readonly pattern?: Pattern;
  readonly wavelength?: number;
  readonly observation?: Observation;
  readonly signal?: Float64Array;
  readonly tod?: Float64Array;
  readonly tods?: readonly Float64Array[];
  readonly stop?: StopRule;
  readonly priorRms?: number;
  readonly beam?: Beam;
  readonly samples?: number;
  readonly sigma?: number;
  readonly lmax?: number;
  readonly colors?: BinMatrix;
  readonly color?: number;
  readonly pixel?: number;
}

const SOLVER = ['observation', 'stop'] as const;
const EXPERIMENT = ['beam', 'samples', 'sigma', 'lmax'] as const;

const PARTS: { [Name in OperationName]: readonly (keyof Requests[Name] & keyof Parts)[] } = {
  pixelize: ['nside', 'theta', 'phi'],
  patternPeaks: ['pattern', 'wavelength', 'nside'],
  forward: ['observation', 'signal'],
  adjoint: ['observation', 'tod'],
  solve: [...SOLVER, 'tod', 'priorRms'],
  solveMany: [...SOLVER, 'tods'],
  filter: [...SOLVER, 'signal'],
  harmonicBlocks: EXPERIMENT,
  colors: EXPERIMENT,
  colorMaps: ['colors', 'signal'],
  covarianceRow: [...SOLVER, 'colors', 'color', 'pixel'],
};

/** The parts that belong to an operation, without whatever else the object holds. */
function partsOf(name: OperationName, all: Parts): Parts {
  return Object.fromEntries(PARTS[name].flatMap((key) => (all[key] === undefined ? [] : [[key, all[key]]])));
}

export function encodeRequest<Name extends OperationName>(name: Name, id: number, request: Requests[Name]): Message {
  const { theta, phi, pattern, observation, signal, tod, tods, stop, beam, colors, ...scalars } = partsOf(
    name,
    request,
  );
  const shared = observation ? encodeObservation(observation) : beam && encodeBeams([beam]);
  const bins = colors?.[0].length ?? 1;
  return {
    header: {
      type: name,
      id,
      ...shared?.header,
      ...(pattern && { ...pattern, kind: undefined, pattern: pattern.kind }),
      ...(stop && { tolerance: stop.tolerance, maxIterations: Math.min(stop.maxIterations, MAX_ITERATIONS) }),
      ...scalars,
    },
    arrays: {
      ...shared?.arrays,
      theta: theta && { shape: [theta.length], values: theta },
      phi: phi && { shape: [phi.length], values: phi },
      colors: colors && { shape: [colors.length, bins], values: concatenate(colors) },
      signal: signal && shaped('signal', signal, observation ? signalShape(observation) : [bins, signal.length / bins]),
      tod: tod && observation && shaped('tod', tod, dataShape(observation)),
      tods: tods && observation && shaped('tods', concatenate(tods), [tods.length, ...dataShape(observation)]),
    },
  };
}

function shaped(name: string, values: Float64Array, shape: Shape): WireArray {
  requireLength(name, values, sizeOf(shape));
  return { shape, values };
}

function encodeObservation(observation: Observation): Message {
  const { nside, pointing, noise, polarizationAngles, polarizationEfficiencies, baselines, mixing } = observation;
  const interpolation = observation.interpolation === 'nearest' ? undefined : observation.interpolation;
  if (baselines?.order || baselines?.heldShare || interpolation === 'bilinear-gray' || observation.outside?.length)
    throw new InputError(
      'A candidate cannot be sent polynomial or held baselines, bilinear-gray interpolation or outside maps. Leave them out.',
    );
  const stretches = noise.stretches?.map(({ length, correlation }) => [
    length,
    correlation?.knee ?? 0,
    correlation?.slope ?? 0,
  ]);
  const { samples } = dimensionsOf(observation);
  const { header, arrays } = encodeBeams(beamsOf(observation));
  const shape = dataShape(observation);
  return {
    header: { nside, ...header, samples, sigma: noise.sigma, ...noise.correlation, interpolation },
    arrays: {
      ...arrays,
      pointing: { shape: [samples, 3], values: pointing },
      weights: noise.weights && { shape, values: noise.weights },
      polarizationAngles: polarizationAngles && { shape, values: polarizationAngles },
      polarizationEfficiencies: polarizationEfficiencies && { shape, values: polarizationEfficiencies },
      noiseStretches: stretches && { shape: [stretches.length, 3], values: concatenate(stretches) },
      baselineLengths: baselines && { shape: [baselines.lengths.length], values: Float64Array.from(baselines.lengths) },
      mixing: mixing && { shape: [mixing.length, mixing[0].length], values: concatenate(mixing) },
    },
  };
}

function encodeBeams(beams: readonly Beam[]): Message {
  const rows = beams.flatMap((beam) => beam.flatMap((peaks, f) => peaks.map(({ x, y, weight }) => [f, x, y, weight])));
  const owners = beams.length > 1 ? beams.flatMap((beam, detector) => beam.flat().map(() => detector)) : undefined;
  return {
    header: { bins: beams[0].length, detectors: owners && beams.length },
    arrays: {
      peaks: { shape: [rows.length, 4], values: concatenate(rows) },
      peakDetectors: owners && { shape: [owners.length], values: Float64Array.from(owners) },
    },
  };
}

/** The inverse of `encodeRequest`. It trusts the message, which polymap itself wrote. */
export function decodeRequest<Name extends OperationName>(name: Name, { header, arrays }: Message): Requests[Name] {
  const { nside, bins, detectors, sigma, knee, slope, envelope, cutoff, tolerance, maxIterations } = header as Partial<
    Record<string, number>
  >;
  const { peaks, peakDetectors, pointing, weights, polarizationAngles, polarizationEfficiencies, colors, tods } =
    arrays;
  const stretches = rowsOf(arrays.noiseStretches)?.map(([length, knee, slope]) => ({
    length,
    ...(knee > 0 && { correlation: { knee, slope } }),
  }));
  const beams = range(detectors ?? 1).map(() => range(bins ?? 0).map((): Peak[] => []));
  rowsOf(peaks)?.forEach(([f, x, y, weight], k) => beams[peakDetectors?.values[k] ?? 0][f].push({ x, y, weight }));
  const all: Record<string, unknown> = {
    ...header,
    ...Object.fromEntries(Object.entries(arrays).map(([key, array]) => [key, array?.values])),
    pattern: { kind: header.pattern, ...(envelope !== undefined && { envelope }), cutoff },
    beam: beams[0],
    observation: {
      nside,
      beam: beams[0],
      pointing: pointing?.values,
      noise: {
        sigma,
        ...(weights && { weights: weights.values }),
        ...(knee !== undefined && { correlation: { knee, slope } }),
        ...(stretches && { stretches }),
      },
      ...(beams.length > 1 && { otherBeams: beams.slice(1) }),
      ...(polarizationAngles && { polarizationAngles: polarizationAngles.values }),
      ...(polarizationEfficiencies && { polarizationEfficiencies: polarizationEfficiencies.values }),
      ...(arrays.baselineLengths && { baselines: { lengths: [...arrays.baselineLengths.values] } }),
      ...(header.interpolation !== undefined && { interpolation: header.interpolation }),
      ...(arrays.mixing && { mixing: rowsOf(arrays.mixing)?.map((row) => [...row]) }),
    },
    stop: { tolerance, maxIterations },
    colors: rowsOf(colors)?.map((row) => [...row]),
    tods: rowsOf(tods),
  };
  return partsOf(name, all) as Requests[Name];
}

function rowsOf(array: WireArray | undefined): Float64Array[] | undefined {
  return array && split(array.values, array.shape[0]);
}
