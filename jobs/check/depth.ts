// How well the data determine each pixel.
import { setImmediate } from 'node:timers/promises';
import { beamsOf, dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import type { Mapmaker } from '../../engine/mapmaking/mapmaker.js';
import { concatenate, dot, range, scale, split, sum } from '../../engine/vectors.js';
import { wellSeen } from '../coverage.js';

export interface Coverage {
  /** For each bin and pixel, how many peaks of unflagged samples fell there. */
  readonly hits: Float64Array;
  /** The same, but zero on the rim. */
  readonly seen: Float64Array;
  /** For each bin and pixel, the weight of the data that fell there. */
  readonly weights: Float64Array;
  /** For each pixel, the weight in its worst bin over the typical one; with polarization, in its worst direction. */
  readonly depth: Float64Array;
  /** Roughly the diagonal of `M^-1`. */
  readonly diagonal: Float64Array;
}

/** Polarization with less than this share of the intensity's weight is not measured, however typical that is. */
const UNMEASURED = 0.02;

export async function coverageOf(mapmaker: Mapmaker, observation: Observation): Promise<Coverage> {
  const { rows, columns, bins, stokes } = dimensionsOf(observation);
  const { sigma, weights: sampleWeights = new Float64Array(rows).fill(1) } = observation.noise;
  const hits = await mapmaker.hits();
  const total = async (values: Float64Array): Promise<Float64Array> => {
    await setImmediate();
    return mapmaker.adjoint(values);
  };
  // Peaks of opposite sign cancel in these sums, so for such a beam the count of hits stands in.
  const signed = beamsOf(observation).some((beam) => beam.flat().some(({ weight }) => weight < 0));
  const sums = split(await total(sampleWeights), stokes);
  const weights = signed ? hits : sums[0];
  const peaks = signed ? hits : observation.noise.weights ? await total(sampleWeights.map(Math.sign)) : weights;
  const diagonal = hits.map((count, i) => count && (weights[i] * peaks[i]) / count / sigma ** 2);

  let least = weights;
  if (stokes === 3 && !signed) {
    const moments = [];
    for (const s of [1, 2]) {
      const uniform = new Float64Array(columns).fill(1 / gain(observation), s * hits.length, (s + 1) * hits.length);
      moments.push(split(await total((await mapmaker.forward(uniform)).map((v, t) => v * sampleWeights[t])), 3));
    }
    least = worstDirection([...sums, moments[0][1], moments[0][2], moments[1][2]]);
  }
  return {
    hits,
    seen: await wellSeen(mapmaker, observation),
    weights,
    depth: depthOf(least, bins),
    diagonal: concatenate(range(stokes).map((s) => scale(diagonal, s === 0 ? 1 : 1 / 2))),
  };
}

/**
 * From each cell's sums of weights times 1, cos, sin, cos^2, cos sin and sin^2 of twice the angle: twice the weight
 * that is left for the worst combination of Q and U once I is solved for. With even angles that is the weight of I.
 */
export function worstDirection([ii, iq, iu, qq, qu, uu]: readonly Float64Array[]): Float64Array {
  return ii.map((weight, i) => {
    const [a, b, c] = [qq[i] - iq[i] ** 2 / weight, qu[i] - (iq[i] * iu[i]) / weight, uu[i] - iu[i] ** 2 / weight];
    const least = a + c - Math.hypot(a - c, 2 * b);
    return least > UNMEASURED * (qq[i] + uu[i]) ? least : 0;
  });
}

export function depthOf(weights: Float64Array, bins: number): Float64Array {
  const maps = split(weights, bins);
  const relative = maps.filter((map) => sum(map) > 0).map((map) => scale(map, sum(map) / dot(map, map)));
  return maps[0].map((_, p) => (relative.length ? Math.min(...relative.map((map) => map[p])) : 0));
}

/** The mean response of a detector to a sky of 1 in every bin. */
function gain(observation: Observation): number {
  const beams = beamsOf(observation);
  return sum(beams.flat(2).map(({ weight }) => weight)) / beams.length;
}
