// Flags and weights: what their names mean, and which of those in a file go with the samples that are read.
import { labelOf, type Column } from './columns.js';
import type { Source } from './source.js';
import { convert, parseUnit } from './units.js';

/** The words for each kind. */
const QUALITIES = {
  flags: { words: 'flag(?:s|ged)?|bad', toWeight: (flag) => (Number.isNaN(flag) ? NaN : Number(flag === 0)) },
  good: { words: 'good|valid', toWeight: (kept) => kept },
  mask: { words: 'mask', toWeight: (kept) => kept },
  weights: { words: 'weights?|wt', toWeight: (weight) => weight },
  ivar: { words: 'ivar|inv(?:erse)?_?var(?:iance)?', toWeight: (weight) => weight },
  sigma: { words: 'sigma|rms|std|err|errors?|uncertainty', toWeight: (sigma) => (sigma > 0 ? sigma ** -2 : NaN) },
  variance: { words: 'var(?:iance)?', toWeight: (variance) => 1 / variance },
} satisfies Record<string, { words: string; toWeight: (value: number) => number }>;

export type Quality = keyof typeof QUALITIES;

/** A column that says how good the samples beside it are. */
export interface Beside {
  /** As `--weights` would name it. */
  readonly spec: string;
  /** Its file, if that is open already. */
  readonly opened?: Source;
  readonly kind: Quality;
  /** Of the columns that were read, the one that its name ties it to. */
  readonly detector?: number;
  /** Its name leaves open which samples it is about, or whether 1 keeps a sample or drops it. */
  readonly isVague: boolean;
}

/** The kind that a name gives, and the rest of the name: `det1` of `flag_det1`. */
export function qualityNamed(name: string | undefined): { kind: Quality; subject: string } | undefined {
  const { word } = labelOf({ name: name?.replace(/^.*\//, '') });
  for (const [kind, { words }] of Object.entries(QUALITIES)) {
    const parts = word.split(new RegExp(`(?:^|[\\s_])(?:${words})(?:$|[\\s_]|(?=\\d))`));
    if (parts.length > 1 && !/units?$/.test(word)) return { kind: kind as Quality, subject: parts.join('') };
  }
  return undefined;
}

/** Whether it only keeps or drops samples. */
export function isCut(kind: Quality): boolean {
  return kind === 'flags' || kind === 'good' || kind === 'mask';
}

/** A column's values as weights. Those with a unit are brought to that of the data. */
export function asWeights(
  values: Float64Array,
  kind: Quality,
  stated: string | undefined,
  dataUnit: string | undefined,
  place: string,
): Float64Array {
  const squared = kind === 'variance' ? /^(.+?)[\s^*]*[2²]$/ : /^1 ?\/ ?(.+?)[\s^*]*[2²]$|^(.+?)[\s^*]*-2$/;
  const unit =
    kind === 'sigma'
      ? stated
      : squared
          .exec(stated ?? '')
          ?.slice(1)
          .find(Boolean);
  const [size] = convert(
    Float64Array.of(1),
    unit && parseUnit(unit) && unit,
    dataUnit,
    `${place}: its noise, to go with the data,`,
  );
  return values.map((value) => QUALITIES[kind].toWeight(value) / size ** 2);
}

/** The flags and weights that a file holds besides the columns that were `read`. `shared` names columns that are no detector. */
export function qualityBeside(source: Source, read: readonly Column[], shared: readonly string[]): Beside[] {
  const { file, member } = source;
  const inner = source.kind === 'array' ? [] : source.columns;
  const part =
    member?.name ?? (source.kind === 'fits' && source.extensions.length > 1 ? source.parts[0].name : undefined);
  const offered = [
    ...inner.map(({ name = '' }) => ({ name, spec: `${file}${part ? `[${part}]` : ''}:${name}` })),
    ...(member?.others ?? []).map(({ name = '' }) => ({ name, spec: `${file}:${name}` })),
    ...(source.kind === 'fits' ? source.extensions : []).map((name) => ({ name, spec: `${file}[${name}]` })),
  ].filter(({ name }) => name !== part && !read.some((column) => column.name === name));
  const groupOf = (path: string): string => path.replace(/[^/]*$/, '');
  const wordOf = (name = ''): string => labelOf({ name: name.slice(groupOf(name).length) }).word;
  const own = wordOf(member?.name ?? read[0].name);
  const others = offered.filter(({ name }) => !qualityNamed(name));
  return offered.flatMap(({ name, spec }) => {
    const { kind, subject = '' } = qualityNamed(name) ?? {};
    const isAbout = (other: { name?: string }): boolean =>
      wordOf(other.name) === subject || (/^\d+$/.test(subject) && /\d+$/.exec(wordOf(other.name))?.[0] === subject);
    const detector = subject && !shared.includes(subject) ? read.findIndex(isAbout) : -1;
    // A group with an array of the same name as ours is another observation.
    const isElsewhere =
      groupOf(name) !== groupOf(member?.name ?? read[0].name ?? '') &&
      others.some((other) => groupOf(other.name) === groupOf(name) && wordOf(other.name) === own);
    const isOthers = detector < 0 && others.some(isAbout) && !(kind && isCut(kind) && shared.includes(subject));
    if (!kind || isElsewhere || (subject && isOthers)) return [];
    const isOurs = detector >= 0 || subject === own || /^(noise|sample|det)?$/.test(subject);
    const isVague = kind === 'mask' || !(isOurs || (isCut(kind) && !/\d/.test(subject)));
    const opened = source.kind === 'text' ? { ...source, choices: [name] } : undefined;
    return { spec, opened, kind, detector: detector >= 0 && read.length > 1 ? detector : undefined, isVague };
  });
}
