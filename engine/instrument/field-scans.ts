// Scans of one field. Longitude is right ascension, and colatitude is 90 degrees less declination.
import { InputError } from '../errors.js';
import type { Random } from '../random.js';
import {
  anglesToVector,
  compose,
  eulerAngles,
  eulerRotation,
  invert,
  radians,
  rotate,
  vectorToAngles,
} from '../sphere/rotation.js';
import { rotationAt, uniformScan, type Pointing } from './scans.js';

export interface Field {
  readonly raDeg: number;
  readonly decDeg: number;
  readonly radiusDeg: number;
}

export interface GroundSite {
  readonly latitudeDeg: number;
  readonly minElevationDeg: number;
  /** The telescope turns about its boresight between sweeps, by up to this much either way. */
  readonly maxRollDeg: number;
  readonly samplesPerSweep: number;
}

/** Boresights spread evenly over the field, in all orientations. */
export function patchScan({ raDeg, decDeg, radiusDeg }: Field, samples: number, random: Random): Pointing {
  const pointing = uniformScan(samples, radians(radiusDeg), random);
  const toField = eulerRotation(radians(90 - decDeg), radians(raDeg), 0);
  for (let t = 0; t < samples; t++) pointing.set(eulerAngles(compose(toField, rotationAt(pointing, t))), 3 * t);
  return pointing;
}

/**
 * Sweeps back and forth in azimuth at constant elevation, across the field while it is high enough. Each sweep has its
 * own elevation within the field and its own roll. The turning sky gives the rest of the range in psi.
 */
export function groundScan(field: Field & GroundSite, samples: number, random: Random): Pointing {
  const [radius, lowest] = [radians(field.radiusDeg), radians(field.minElevationDeg)];
  const center = anglesToVector(radians(90 - field.decDeg), radians(field.raDeg));
  const longest = visibleHourAngle(field);
  const pointing = new Float64Array(3 * samples);
  const between = (reach: number): number => reach * (2 * random.uniform() - 1);
  let [offset, roll] = [0, 0];
  for (let t = 0; t < samples; t++) {
    const [sweep, step] = [Math.floor(t / field.samplesPerSweep), t % field.samplesPerSweep];
    if (step === 0) [offset, roll] = [between(radius), between(radians(field.maxRollDeg))];
    const hourAngle = longest * ((2 * (t + 0.5)) / samples - 1);
    // The site's frame has the zenith at +z and south at +x.
    const toSky = eulerRotation(radians(90 - field.latitudeDeg), radians(field.raDeg) + hourAngle, 0);
    const [zenithAngle, azimuth] = vectorToAngles(rotate(invert(toSky), center));
    const midSweep = longest * ((2 * (sweep + 0.5) * field.samplesPerSweep) / samples - 1);
    const tilt = Math.abs(Math.min(Math.PI / 2 - lowest, zenithAngleAt(field, midSweep) + offset));
    const halfWidth = Math.min(
      Math.PI,
      Math.sqrt(radius ** 2 - offset ** 2) / Math.sqrt(Math.sin(tilt) * Math.sin(zenithAngle)),
    );
    const along = (-1) ** sweep * ((2 * (step + 0.5)) / field.samplesPerSweep - 1);
    pointing.set(eulerAngles(compose(toSky, eulerRotation(tilt, azimuth + along * halfWidth, roll))), 3 * t);
  }
  return pointing;
}

function zenithAngleAt({ latitudeDeg, decDeg }: Field & GroundSite, hourAngle: number): number {
  const [latitude, dec] = [radians(latitudeDeg), radians(decDeg)];
  return Math.acos(
    Math.min(1, Math.sin(latitude) * Math.sin(dec) + Math.cos(latitude) * Math.cos(dec) * Math.cos(hourAngle)),
  );
}

/** The hour angle at which the field's center sinks to the lowest elevation; pi if it never does. */
function visibleHourAngle({ latitudeDeg, decDeg, minElevationDeg }: Field & GroundSite): number {
  const highest = 90 - Math.abs(latitudeDeg - decDeg);
  if (highest <= minElevationDeg) {
    throw new InputError(
      `scan: from latitude ${latitudeDeg}, declination ${decDeg} rises to ${highest.toFixed(1)} degrees, which is ` +
        `not above minElevationDeg (${minElevationDeg}). Choose another field or site.`,
    );
  }
  const [latitude, dec] = [radians(latitudeDeg), radians(decDeg)];
  const cosine =
    (Math.sin(radians(minElevationDeg)) - Math.sin(latitude) * Math.sin(dec)) / (Math.cos(latitude) * Math.cos(dec));
  return Math.acos(Math.max(-1, cosine));
}
