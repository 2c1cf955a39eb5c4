import { readPointing } from '../formats/pointing.js';
import { uniformScan, type Pointing } from '../instrument/scans.js';
import { randomStream } from '../random.js';
import type { Source } from './experiment.js';

/** The scenario's scan. A given one has the length of its file. */
export function scenarioPointing({ scenario: { scan, seed }, locate, warn }: Source, samples: number): Pointing {
  const random = randomStream(seed, 'scan');
  switch (scan.kind) {
    case 'full-sky':
      return uniformScan(samples, Math.PI, random);
    case 'half-sky':
      return uniformScan(samples, Math.PI / 2, random);
    case 'given':
      return readPointing(locate(scan.file), { warn, degrees: scan.degrees, quaternions: scan.quaternions });
  }
}
