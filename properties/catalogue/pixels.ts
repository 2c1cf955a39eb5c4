import { systemOf } from '../../analytic/oracle.js';
import { pixelsNear, ringAt } from '../../analytic/pixels.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { randomStream } from '../../engine/random.js';
import { range } from '../../engine/vectors.js';
import { nsideWithin } from '../../harness/candidates/domain.js';
import { sizes } from '../generators/beams.js';
import { shareMagnification } from '../generators/scans.js';
import { distance, none, type Measurement } from '../measurement.js';
import { property } from '../property.js';
import type { Subject } from '../subject.js';
import { draws, largest } from '../trials/trial.js';

const NSIDES = [1, 2, 3, 4, 5, 8, 12, 16, 32, 64, 128, 1024];

type Place = readonly [theta: number, phi: number];

export const pixelProperties = [
  property({
    id: 'pixelize.ring',
    claim: 'Directions fall in the RING pixels of HEALPix, at any nside.',
    source: 'Section III A',
    reaches: ['pixelize'],
    anchor: true,
    generator: sizes({ level: [0, 11], directions: [1, 40] }),
    check(subject, { level, directions, seed }) {
      const random = randomStream(seed, 'directions');
      const places = range(directions).map((): Place => [
        Math.acos(2 * random.uniform() - 1),
        2 * Math.PI * random.uniform(),
      ]);
      return pixelized(subject, nsideWithin(subject.domain, NSIDES[level]), places);
    },
  }),
  property({
    id: 'pixelize.poles-and-seams',
    claim:
      'At the poles, on the seams, at the rims of the caps and at any longitude, the pixel is one that touches the point.',
    source: 'Section III A',
    reaches: ['pixelize'],
    generator: sizes({ nside: [1, 16] }),
    check: (subject, { nside, seed }) => pixelized(subject, nside, awkwardPlaces(seed, [-1, -2 * Math.PI, 7.5, -20])),
  }),
  property({
    id: 'forward.poles-and-seams',
    claim: 'A boresight peak at a pole or on a seam reads a pixel that touches that point.',
    source: 'eq. 2.2',
    reaches: ['forward'],
    sends: { unpolarized: true },
    cost: 2,
    generator: sizes({ nside: [1, 8] }),
    async check(subject, { nside, seed }) {
      const places = awkwardPlaces(seed, []);
      const observation = staringAt(nside, places);
      const read = await subject.forward({ observation, signal: Float64Array.from(range(12 * nside ** 2)) });
      // Pixel numbers come back as data, so they carry its rounding.
      return [misplaced(subject, nside, places, read.map(Math.round))];
    },
  }),
];

export const bilinearEdges = [
  property({
    id: 'bilinear.poles-and-seams',
    claim: 'Interpolation is right at the poles, on the seams, on the rings and at the centers of pixels.',
    source: 'docs/conventions.md',
    reaches: ['forward'],
    requires: 'bilinear',
    sends: { unpolarized: true },
    cost: 3,
    generator: sizes({ nside: [1, 8] }),
    async check(subject, { nside, seed }) {
      const centers = range(4 * nside - 1).map((i): Place => {
        const { theta, start, count } = ringAt(nside, i + 1);
        return [theta, (2 * Math.PI * (start + (seed % count))) / count];
      });
      const inCaps = [0.3 / nside, Math.PI - 0.5 / nside].map((theta): Place => [theta, seed % 7]);
      const places = [...awkwardPlaces(seed, [-1]), ...centers, ...inCaps];
      const observation = { ...staringAt(nside, places), interpolation: 'bilinear' } as const;
      const signal = draws(12 * nside ** 2, 1, seed, 'signal');
      const [read, expected] = [await subject.forward({ observation, signal }), systemOf(observation).forward(signal)];
      return places.map(([theta, phi], t) => {
        // Interpolation is continuous. A colatitude taken from its cosine keeps only half its digits at a pole.
        const moved =
          subject.rounding(1) * (1 + Math.abs(phi) + 1 / Math.max(Math.sin(theta), Math.sqrt(subject.epsilon)));
        const allowance = moved * shareMagnification(observation) * largest(signal);
        return distance(
          `the datum at theta, phi = ${theta}, ${phi}, at nside ${nside}`,
          [read[t]],
          [expected[t]],
          allowance,
        );
      });
    },
  }),
];

function staringAt(nside: number, places: readonly Place[]): Observation {
  const pointing = Float64Array.from(places.flatMap((place, i) => [...place, i % 3]));
  return { nside, beam: [[{ x: 0, y: 0, weight: 1 }]], pointing, noise: { sigma: 1 } };
}

function awkwardPlaces(seed: number, moreLongitudes: readonly number[]): Place[] {
  const random = randomStream(seed, 'places');
  const anywhere = range(3).map(() => Math.acos(2 * random.uniform() - 1));
  const thetas = [0, Math.PI, 1e-9, Math.PI / 2, Math.acos(2 / 3), Math.acos(-2 / 3), ...anywhere];
  const seams = range(5).map((quarter) => (quarter * Math.PI) / 2);
  const phis = [...seams, 1e-12, 2 * Math.PI - 1e-12, 2 * Math.PI * random.uniform(), ...moreLongitudes];
  return thetas.flatMap((theta) => phis.map((phi): Place => [theta, phi]));
}

async function pixelized(subject: Subject, nside: number, places: readonly Place[]): Promise<Measurement[]> {
  const [theta, phi] = [0, 1].map((i) => Float64Array.from(places, (place) => place[i]));
  return [misplaced(subject, nside, places, await subject.pixelize({ nside, theta, phi }))];
}

function misplaced(subject: Subject, nside: number, places: readonly Place[], pixels: Float64Array): Measurement {
  const near = places.map(([theta, phi]) => {
    // Rounding moves a longitude in proportion to its size, and a colatitude taken from its cosine by 1 / sin(theta).
    const radius = subject.rounding(1) * (1 + Math.abs(phi) + 1 / Math.max(Math.sin(theta), 1 / nside));
    return pixelsNear(nside, theta, phi, radius);
  });
  const wrong = range(places.length).filter((i) => !near[i].has(pixels[i]));
  const example = wrong
    .slice(0, 1)
    .map((i) => ` (theta, phi = ${places[i].join(', ')} gave ${pixels[i]}, not ${[...near[i]].join(' or ')})`);
  return none(`directions in the wrong pixel at nside ${nside}${example.join('')}`, wrong.length);
}
