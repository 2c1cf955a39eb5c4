// A declared domain, as results hold it and as reports word it.
import { z } from 'zod';
import { BASELINE_LENGTHS, SAMPLE_WEIGHTS, type Domain } from '../../engine/implementation.js';

const limit = z.int().min(1).optional();
const only = z.boolean().optional();

export const domainSchema = z.object({
  maxBins: limit.describe('It is sent no more bins.'),
  maxPeaks: limit.describe('It is sent no more peaks in a bin.'),
  maxNside: limit.describe('It is sent no larger nside.'),
  onAxis: only.describe('Every peak is at x = y = 0.'),
  positiveWeights: only.describe('Every peak has a positive weight.'),
  unitWeights: only.describe('Every peak has weight 1.'),
  noEmptyBins: only.describe('Every bin has a peak.'),
  powerOfTwoNside: only.describe('nside is a power of 2.'),
  polarizedOnly: only.describe('Every observation is polarized. Needs the capability "polarization".'),
  sampleWeights: z.enum(SAMPLE_WEIGHTS).optional().describe('The weights that samples may have. Default "any".'),
  masksPixels: only.describe('Its maps may hold UNSEEN or NaN in pixels that are poorly determined.'),
  baselinesOnly: only.describe('Every observation that it solves has baselines. Needs the capability "baselines".'),
  baselineLengths: z.enum(BASELINE_LENGTHS).optional().describe('How the data are cut into runs. Default "any".'),
}) satisfies z.ZodType<Domain>;

const WEIGHTS_IN_WORDS = {
  any: undefined,
  'per-detector': 'one weight for each detector and no flags',
  flags: 'samples of weight 0 or 1',
  none: 'no sample weights or flags',
};

const LENGTHS_IN_WORDS = {
  any: undefined,
  fixed: 'baselines of one length, but for the last',
  even: 'baselines that share the samples evenly',
};

/** One phrase for each limit. */
export function domainWords(domain: Domain = {}): string[] {
  const { maxBins, maxPeaks, maxNside, sampleWeights = 'any', baselineLengths = 'any' } = domain;
  return [
    maxBins && (maxBins === 1 ? 'one bin' : `up to ${maxBins} bins`),
    maxPeaks && (maxPeaks === 1 ? 'one peak in a bin' : `up to ${maxPeaks} peaks in a bin`),
    domain.onAxis && 'peaks on the axis',
    domain.unitWeights ? 'peaks of weight 1' : domain.positiveWeights && 'peaks of positive weight',
    domain.noEmptyBins && 'no empty bins',
    maxNside && `nside up to ${maxNside}`,
    domain.powerOfTwoNside && 'nside a power of 2',
    domain.polarizedOnly && 'always I, Q and U',
    WEIGHTS_IN_WORDS[sampleWeights],
    domain.masksPixels && 'poorly determined pixels may be masked',
    domain.baselinesOnly && 'always with baselines',
    LENGTHS_IN_WORDS[baselineLengths],
  ].filter((phrase) => typeof phrase === 'string');
}

interface Coverage {
  readonly id: string;
  readonly status: string;
  readonly declined?: number;
  readonly outsideDomain?: boolean;
}

/** What a verdict must add: the domain that it holds for, and what was left out. Empty if it holds in general. */
export function domainLines(domain: Domain | undefined, properties: readonly Coverage[]): string[] {
  const ids = (some: readonly Coverage[]): string => some.map(({ id }) => id).join(', ');
  const words = domainWords(domain);
  const outside = properties.filter(({ outsideDomain }) => outsideDomain);
  const declining = properties.filter(({ declined }) => declined);
  const declined = declining.reduce((count, result) => count + (result.declined ?? 0), 0);
  const untested = declining.filter(({ status }) => status === 'skipped');
  return [
    words.length > 0 && `Tested only within its declared domain: ${words.join('; ')}.`,
    outside.length > 0 && `Left out, as outside that domain: ${ids(outside)}.`,
    declined > 0 && `It declined ${declined} ${declined === 1 ? 'case' : 'cases'} as unsupported.`,
    untested.length > 0 && `Left out, as it declined their cases: ${ids(untested)}.`,
  ].filter((line) => typeof line === 'string');
}
