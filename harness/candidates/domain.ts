// What a declared domain rules out, and how to bend the parts of a case into it.
import { z } from 'zod';
import { InputError } from '../../engine/errors.js';
import type { BaselineLengths, Declaration, Domain } from '../../engine/implementation.js';
import { evenRuns, fixedRuns } from '../../engine/instrument/baselines.js';
import type { Beam } from '../../engine/instrument/beam.js';
import { beamsOf, type Observation } from '../../engine/instrument/observation.js';
import type { BinMatrix } from '../../engine/mapmaking/colors.js';
import { split, sum } from '../../engine/vectors.js';
import { CandidateError } from './errors.js';
import { domainSchema } from './result.js';

/** What a request asks of a domain. */
export interface Demands {
  readonly bins?: number;
  /** In one bin. */
  readonly peaks?: number;
  readonly nside?: number;
  readonly offAxis?: boolean;
  readonly negativeWeights?: boolean;
  /** Peaks of a weight other than 1. */
  readonly otherWeights?: boolean;
  readonly emptyBins?: boolean;
  readonly unpolarized?: boolean;
  /** Samples of weight 0. */
  readonly flags?: boolean;
  /** A solve with no baselines. */
  readonly undestriped?: boolean;
}

/** The first limit that the demands go beyond, as in "maxBins is 1". */
export function limitBroken(domain: Domain, demands: Demands): string | undefined {
  const { bins = 1, peaks = 1, nside = 1 } = demands;
  const broken: Partial<Record<keyof Domain, boolean>> = {
    maxBins: bins > (domain.maxBins ?? Infinity),
    maxPeaks: peaks > (domain.maxPeaks ?? Infinity),
    maxNside: nside > (domain.maxNside ?? Infinity),
    onAxis: demands.offAxis,
    positiveWeights: demands.negativeWeights,
    unitWeights: demands.otherWeights || demands.negativeWeights,
    noEmptyBins: demands.emptyBins,
    powerOfTwoNside: !Number.isInteger(Math.log2(nside)),
    polarizedOnly: demands.unpolarized,
    sampleWeights: demands.flags && (domain.sampleWeights === 'none' || domain.sampleWeights === 'per-detector'),
    baselinesOnly: demands.undestriped,
  };
  const name = domainSchema.keyof().options.find((key) => domain[key] && broken[key]);
  return name && `${name} is ${String(domain[name])}`;
}

export function nsideWithin({ maxNside = Infinity, powerOfTwoNside }: Domain, nside: number): number {
  const capped = Math.min(nside, maxNside);
  return powerOfTwoNside ? 2 ** Math.floor(Math.log2(capped)) : capped;
}

export function beamWithin(domain: Domain, beam: Beam): Beam {
  const { maxBins, maxPeaks, onAxis, positiveWeights, unitWeights, noEmptyBins } = domain;
  return beam.slice(0, maxBins).map((peaks) =>
    (peaks.length === 0 && noEmptyBins ? [{ x: 0, y: 0, weight: 1 }] : peaks.slice(0, maxPeaks)).map((peak) => ({
      ...(onAxis ? { x: 0, y: 0 } : peak),
      weight: unitWeights ? 1 : positiveWeights ? Math.abs(peak.weight) || 1 : peak.weight,
    })),
  );
}

export function weightsWithin(
  { sampleWeights = 'any' }: Domain,
  weights: Float64Array | undefined,
  detectors: number,
): Float64Array | undefined {
  if (!weights || sampleWeights === 'any') return weights;
  if (sampleWeights === 'none') return undefined;
  if (sampleWeights === 'flags') return weights.map(Math.sign);
  const levels = split(weights, detectors).map((own) => own.find((weight) => weight > 0) ?? 1);
  return weights.map((_, row) => levels[Math.floor(row / (weights.length / detectors))]);
}

/** The lengths of the runs that a program cuts, when it is asked for baselines of this length. */
export function cutIntoRuns(cut: Exclude<BaselineLengths, 'any'>, samples: number, length: number): number[] {
  return (cut === 'fixed' ? fixedRuns : evenRuns)(samples, length);
}

/** The same samples, cut as the domain asks, with the longest run for their length. */
export function lengthsWithin({ baselineLengths = 'any' }: Domain, lengths: readonly number[]): readonly number[] {
  if (baselineLengths === 'any') return lengths;
  return cutIntoRuns(
    baselineLengths,
    sum(lengths),
    lengths.reduce((most, length) => Math.max(most, length), 1),
  );
}

interface Request {
  readonly stop?: unknown;
  readonly observation?: Observation;
  readonly beam?: Beam;
  readonly nside?: number;
  readonly colors?: BinMatrix;
  readonly signal?: Float64Array;
}

/** Throws at a request outside the domain, so that none is ever sent. */
export function requireDomain({ domain }: Declaration, request: object): void {
  const limit =
    domain &&
    (limitBroken(domain, demandsOf(request)) ?? weightsBroken(domain, request) ?? lengthsBroken(domain, request));
  if (limit) throw new CandidateError('out-of-domain', `Outside the declared domain, where ${limit}.`);
}

function demandsOf({ observation, beam, nside, colors, signal, stop }: Request): Demands {
  const beams = observation ? beamsOf(observation) : beam ? [beam] : [];
  const [bins, peaks] = [beams.flat(), beams.flat(2)];
  return {
    bins: beams.at(0)?.length ?? colors?.[0].length,
    peaks: bins.reduce((most, { length }) => Math.max(most, length), 0),
    nside: observation?.nside ?? nside ?? (colors && signal && Math.sqrt(signal.length / colors[0].length / 12)),
    offAxis: peaks.some(({ x, y }) => x !== 0 || y !== 0),
    negativeWeights: peaks.some(({ weight }) => weight <= 0),
    otherWeights: peaks.some(({ weight }) => weight !== 1),
    emptyBins: bins.some(({ length }) => length === 0),
    unpolarized: observation && !observation.polarizationAngles,
    undestriped: stop !== undefined && !observation?.baselines,
  };
}

function weightsBroken(domain: Domain, { observation }: Request): string | undefined {
  const weights = observation?.noise.weights;
  const allowed = observation && weightsWithin(domain, weights, beamsOf(observation).length);
  if (allowed === weights || weights?.every((weight, row) => weight === (allowed?.[row] ?? 1))) return undefined;
  return `sampleWeights is ${String(domain.sampleWeights)}`;
}

function lengthsBroken(domain: Domain, { observation }: Request): string | undefined {
  const lengths = observation?.baselines?.lengths ?? [];
  if (lengthsWithin(domain, lengths).every((length, i) => length === lengths[i])) return undefined;
  return `baselineLengths is ${String(domain.baselineLengths)}`;
}

/** Refuses a domain with a misspelled limit, which would otherwise be taken for no limit. */
export function validateDomain({ domain = {}, capabilities }: Partial<Declaration>): void {
  const { error } = z.strictObject(domainSchema.shape).safeParse(domain);
  if (error) {
    const [{ path, message }] = error.issues;
    const names = domainSchema.keyof().options.join(', ');
    throw new InputError(`${['domain', ...path].join('.')} is wrong (${message}). A domain may have ${names}.`);
  }
  if (domain.polarizedOnly && !capabilities?.includes('polarization'))
    throw new InputError('A domain with polarizedOnly needs the capability "polarization" too.');
  if (domain.baselinesOnly && !capabilities?.includes('baselines'))
    throw new InputError('A domain with baselinesOnly needs the capability "baselines" too.');
}
