import { groundScan, patchScan } from '../../engine/instrument/field-scans.js';
import { sampleCount, uniformScan, type Pointing } from '../../engine/instrument/scans.js';
import { randomStream } from '../../engine/random.js';
import { rotatePointing, type Frame } from '../../engine/sphere/frames.js';
import { anglesToPixel, pixelCount } from '../../engine/sphere/healpix.js';
import { radians } from '../../engine/sphere/rotation.js';
import { dot } from '../../engine/vectors.js';
import { readPointing } from '../formats/pointing.js';
import type { Beside } from '../formats/quality.js';
import type { Source } from './experiment.js';
import type { Scenario } from './schema/scenario.js';

interface Scan {
  readonly pointing: Pointing;
  readonly frame?: Frame;
  readonly beside?: readonly Beside[];
}

/** The scenario's scan, in its `frame` if it gives one. A given scan has the length of its file. */
export function scenarioScan(source: Source, samples: number): Scan {
  const { pointing, frame: own, beside } = ownScan(source, samples);
  const { frame = own } = source.scenario;
  return { pointing: own && frame ? rotatePointing(pointing, own, frame) : pointing, frame, beside };
}

export function scenarioPointing(source: Source, samples: number): Pointing {
  return scenarioScan(source, samples).pointing;
}

function ownScan({ scenario: { scan, seed }, locate, warn }: Source, samples: number): Scan {
  const random = randomStream(seed, 'scan');
  switch (scan.kind) {
    case 'full-sky':
      return { pointing: uniformScan(samples, Math.PI, random) };
    case 'half-sky':
      return { pointing: uniformScan(samples, Math.PI / 2, random) };
    case 'patch':
      return { pointing: patchScan(scan, samples, random), frame: 'equatorial' };
    case 'ground':
      return { pointing: groundScan(scan, samples, random), frame: 'equatorial' };
    case 'given':
      return readPointing(locate(scan.file), { warn, degrees: scan.degrees, quaternions: scan.quaternions });
  }
}

const SHARE_NSIDE = 16;

/** The share of the sky that the boresights cover. For a given scan, from how often two of them share a coarse pixel. */
export function skyShare({ scan }: Scenario, pointing: Pointing = new Float64Array()): number {
  if ('radiusDeg' in scan) return Math.sin(radians(scan.radiusDeg) / 2) ** 2;
  if (scan.kind !== 'given') return scan.kind === 'half-sky' ? 0.5 : 1;
  const samples = sampleCount(pointing);
  const counts = new Float64Array(pixelCount(SHARE_NSIDE));
  for (let t = 0; t < samples; t++) counts[anglesToPixel(SHARE_NSIDE, pointing[3 * t], pointing[3 * t + 1])]++;
  const pairs = dot(counts, counts) - samples;
  return pairs === 0 ? 1 : Math.min(1, (samples * (samples - 1)) / (pairs * counts.length));
}
