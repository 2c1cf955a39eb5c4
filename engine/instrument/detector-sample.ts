import { randomStream } from '../random.js';
import { range } from '../vectors.js';
import type { Beam } from './beam.js';

const MAX_SAMPLED = 16;

/** Up to 16 beams, each standing for the `count` detectors from `first` on. A focal plane's beams are much alike. */
export function detectorSample(beams: readonly Beam[]): { beam: Beam; first: number; count: number }[] {
  const groups = Math.min(beams.length, MAX_SAMPLED);
  const random = randomStream(0, 'detector sample');
  return range(groups).map((i) => {
    const [first, end] = [i, i + 1].map((group) => Math.floor((group * beams.length) / groups));
    return { beam: beams[first + Math.floor(random.uniform() * (end - first))], first, count: end - first };
  });
}
