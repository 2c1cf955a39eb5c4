// Faults of the maps that have a size. It is measured against our own maps, and must then be proved like any slip.
import { binGains } from '../../../engine/instrument/beam.js';
import { grayOf } from '../../../engine/instrument/mixing.js';
import { beamsOf } from '../../../engine/instrument/observation.js';
import { pixelCount } from '../../../engine/sphere/healpix.js';
import { add, dot, norm, scale, sum } from '../../../engine/vectors.js';
import { evenedColors, type View } from '../../error/colors.js';
import type { Labeled } from './rows.js';
import { solvedAlike, type Evidence } from './search.js';
import type { Slip } from './slips.js';

export function rounded(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

/** A sky with an intensity of 1 in every bin. */
function uniformSky({ observation }: Labeled, { length }: Float64Array): Float64Array {
  const [{ sky }, pixels] = [grayOf(observation), pixelCount(observation.nside)];
  return new Float64Array(length).map((_, i) => sky.at(Math.floor(i / pixels)) ?? 0);
}

/** The gray part of I, Q and U, evened: in some maps, in ours, and in a uniform sky. */
export function grayParts(
  data: Labeled,
  view: Omit<View, 'colors'>,
  maps: Float64Array,
  ours: Float64Array,
): Float64Array[][] {
  const each = beamsOf(data.observation).map(binGains);
  const gains = each[0].map((_, f) => sum(each.map((own) => own[f])));
  const gray = { ...view, colors: [gains.map((gain) => gain / norm(gains))] };
  return [maps.map((value) => value || 0), ours, uniformSky(data, ours)].map((signal) => evenedColors(signal, gray));
}

/** Their intensity over ours, and the part of ours that shows it. With `anyOffset`, its mean does not. */
export function unitIn(
  [[theirs], [right], [one]]: Float64Array[][],
  anyOffset: boolean,
): { unit: number; by: Float64Array } {
  const by = anyOffset ? add(right, one, -dot(right, one) / dot(one, one)) : right;
  return { unit: dot(theirs, by) / dot(right, by), by };
}

/** A constant in the intensity, as a destriper leaves; with `anyUnit`, in maps that may be scaled too. */
export function offsetSlip({ data, judgment, maps: given, ours }: Evidence, anyUnit: boolean): Slip {
  const parts = grayParts(data, judgment.view, given, ours);
  const [[theirs], [right], [one]] = parts;
  const unit = anyUnit ? unitIn(parts, true).unit : 1;
  const offset = dot(add(theirs, right, -unit), one) / dot(one, one) || 0;
  return {
    id: 'offset',
    fitted: true,
    message: `The intensity is off by a constant, ${rounded(offset, 4)} in every bin and pixel, as when a map-maker removes baselines or the mean.`,
    maps: (maps) => add(maps, uniformSky(data, maps), -offset),
  };
}

/** Q and U together scaled, turned, or missing. */
export function polarizationSlips(evidence: Evidence): Slip[] {
  const parts = grayParts(evidence.data, evidence.judgment.view, evidence.maps, evidence.ours);
  const [[i, ...theirs], [, ...right]] = parts;
  if (theirs.length === 0 || i.length === 0) return [];
  const cells = evidence.problem.coverage.hits.length;
  const { unit } = unitIn(parts, !!evidence.data.observation.baselines);
  const power = unit * (dot(right[0], right[0]) + dot(right[1], right[1]));
  const along = (dot(theirs[0], right[0]) + dot(theirs[1], right[1])) / power;
  const across = (dot(theirs[1], right[0]) - dot(theirs[0], right[1])) / power;
  if (along === 0 && across === 0) {
    // On the rim I trades with Q and U, so theirs and ours cannot be joined there.
    const [kept, pixels] = [new Set(evidence.judgment.view.pixels), evidence.problem.coverage.depth.length];
    const filled = (maps: Float64Array): Float64Array =>
      maps.map((value, k) => (!kept.has(k % pixels) ? NaN : k < cells ? value : unit * evidence.ours[k]));
    return [
      { id: 'polarization-missing', message: 'Q and U are zero: only the intensity was solved for.', maps: filled },
    ];
  }
  const angle = Math.atan2(across, along);
  return [
    {
      id: 'polarization-efficiency',
      fitted: true,
      message: `Q and U are multiplied by ${rounded(along, 3)}, and I is not, as when a polarization efficiency is left out or applied twice.`,
      maps: (maps) => maps.map((value, k) => (k < cells ? value : value / along)),
    },
    {
      id: 'polarization-turned',
      fitted: true,
      message: `The polarization in the maps is turned by ${rounded((angle * 90) / Math.PI, 3)} degrees, from south toward east.`,
      maps: (maps) => mixed(maps, 1, Math.cos(angle), Math.sin(angle)),
    },
  ];
}

/** `(i I, cos Q + sin U, cos U - sin Q)`. */
export function mixed(maps: Float64Array, i: number, cos: number, sin: number): Float64Array {
  const cells = maps.length / 3;
  const result = scale(maps, i);
  for (let q = cells, u = 2 * cells; q < 2 * cells; q++, u++) {
    [result[q], result[u]] = [cos * maps[q] + sin * maps[u], cos * maps[u] - sin * maps[q]];
  }
  return result;
}

/** Maps that are proportional to `b` to this share are worth a solve. */
const PROPORTIONAL = 1e-3;

/** `A^T N^-1 d` given as the maps. Solving for it undoes that. */
export async function noiseWeighted(evidence: Evidence): Promise<Slip[]> {
  const [{ problem, units }, { b }] = [evidence, evidence.problem];
  // A right side has the inverse of the maps' unit.
  const maps = units.toUser(units.toUser(evidence.maps));
  const [theirs, right] = [maps, b].map((values) => values.filter((_, i) => !Number.isNaN(maps[i])));
  const factor = dot(theirs, right) / dot(right, right);
  const left = theirs.map((value, i) => value - factor * right[i]);
  if (!(dot(left, left) < PROPORTIONAL ** 2 * dot(theirs, theirs))) return [];
  const given = maps.map((value, i) => (Number.isNaN(value) ? b[i] : value / factor));
  const { ours: solved } = await solvedAlike(evidence, { ...problem, b: given });
  return [
    {
      id: 'noise-weighted',
      message:
        'These are the noise-weighted maps, A^T N^-1 d; they have yet to be multiplied by the inverse of A^T N^-1 A.',
      maps: () => solved.map((value, i) => (Number.isNaN(maps[i]) ? NaN : value)),
    },
  ];
}
