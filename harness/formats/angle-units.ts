import { InputError } from '../../engine/errors.js';
import { labelOf, type Column } from './columns.js';
import { show } from './wording.js';

export const DEGREE = Math.PI / 180;

/** Radians in the unit that a column states, if it states one. */
export function statedAngleUnit(column: Column, place: string): number | undefined {
  const { unit } = labelOf(column);
  if (['', '-', 'unknown'].includes(unit)) return undefined;
  if (/^(in )?rad(ians?|s|\.)?$/.test(unit)) return 1;
  if (/^(in )?(deg(rees?|s|\.)?|°)$/.test(unit)) return DEGREE;
  throw new InputError(`${place}: column ${show(column.name)} is in ${show(unit)}, but must be in rad or deg.`);
}
