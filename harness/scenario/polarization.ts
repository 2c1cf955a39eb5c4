// The direction of polarization that each sample of a scenario measures.
import { InputError } from '../../engine/errors.js';
import { behindPlate } from '../../engine/instrument/streams.js';
import { radians } from '../../engine/sphere/rotation.js';
import { concatenate } from '../../engine/vectors.js';
import { looksLikeDegrees } from '../formats/angles.js';
import { readSeries } from '../formats/series.js';
import { sameUnit } from '../formats/units.js';
import { show } from '../formats/wording.js';
import type { Source } from './experiment.js';

export function polarizationAngles(source: Source, samples: number): Float64Array {
  const plate = plateAngles(source, samples);
  const own = source.scenario.detectors?.map(({ angleDeg }) => angleDeg) ?? [0];
  const isEighthsOfPi = (angle: number): boolean => Math.abs(Math.sin(8 * angle)) < 0.015 && Math.abs(angle) < 6.3;
  if (own.some(Boolean) && own.every(isEighthsOfPi)) {
    throw new InputError(
      `detectors: angleDeg is ${own.find(Boolean) ?? 0}, which looks like radians. Give degrees. ` +
        'If these are, add 180 to one, which is the same direction.',
    );
  }
  return concatenate(own.map((angle) => behindPlate(radians(angle), plate, samples)));
}

function plateAngles({ scenario, locate, warn }: Source, samples: number): Float64Array | undefined {
  const plate = scenario.polarization?.halfWavePlate;
  if (!plate) return undefined;
  const { file, stepDeg = 0, degrees } = plate;
  if (file === undefined) return new Float64Array(samples).map((_, t) => radians((t * stepDeg) % 180));
  const { values, unit } = readSeries(locate(file), { warn, role: 'angles' });
  if (values.length !== samples || !values.every((angle) => Math.abs(angle) < 1e15)) {
    throw new InputError(
      `${file} must hold ${samples} finite angles, one for each row of the pointing; it has ${values.length} values.`,
    );
  }
  const key = 'polarization.halfWavePlate.degrees';
  if (unit === undefined && degrees === undefined && looksLikeDegrees(values))
    throw new InputError(`${file}: the plate's angles look like degrees. Set ${key} to true, or to false for radians.`);
  if (unit !== undefined && degrees !== undefined && !sameUnit(unit, degrees ? 'deg' : 'rad'))
    throw new InputError(`${file}: says that it is in ${show(unit)}, but ${key} is ${degrees}. Leave that out.`);
  return degrees && unit === undefined ? values.map(radians) : values;
}
