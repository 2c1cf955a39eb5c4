import { peakDirection } from '../instrument/beam.js';
import { beamsOf, dimensionsOf, type Observation } from '../instrument/observation.js';
import { rotationAt } from '../instrument/scans.js';
import { vectorToPixel } from '../sphere/healpix.js';
import { rotate } from '../sphere/rotation.js';
import { binMatrix, type BinMatrix } from './colors.js';

/**
 * M-bar inverse in pixel space, `sum_p M^-1[(p f), (p g)]` (eq. 2.13), for intensity and the white part of the noise.
 * Two peaks add to it whenever they fall in one pixel at one time. With more than `maxSamples` time steps it is
 * estimated from that many, evenly spaced.
 */
export function tracedPrecision(observation: Observation, maxSamples = Infinity): BinMatrix {
  const { nside, pointing, noise } = observation;
  const { bins, samples } = dimensionsOf(observation);
  const used = Math.min(samples, maxSamples);
  const total = binMatrix(bins, () => 0);
  beamsOf(observation).forEach((beam, detector) => {
    const peaks = beam.flatMap((inBin, f) => inBin.map((peak) => ({ f, w: peak.weight, r: peakDirection(peak) })));
    for (let i = 0; i < used; i++) {
      const t = Math.floor((i * samples) / used);
      const toSky = rotationAt(pointing, t);
      const inverseVariance = ((samples / used) * (noise.weights?.[detector * samples + t] ?? 1)) / noise.sigma ** 2;
      const byPixel = new Map<number, typeof peaks>();
      for (const peak of peaks) {
        const pixel = vectorToPixel(nside, rotate(toSky, peak.r));
        const together = byPixel.get(pixel);
        if (together) together.push(peak);
        else byPixel.set(pixel, [peak]);
      }
      for (const together of byPixel.values()) {
        for (const a of together) for (const b of together) total[a.f][b.f] += inverseVariance * a.w * b.w;
      }
    }
  });
  return total;
}
