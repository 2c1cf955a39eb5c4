import { InputError } from '../../engine/errors.js';
import { labelOf } from './columns.js';
import { readTable } from './table.js';
import { showList, type Warn } from './wording.js';

export interface NamedColumn {
  readonly values: Float64Array;
  /** As the header gives it, in lower case; empty if it gives none. */
  readonly unit: string;
}

/** What each column may be called, in lower case. */
type Spellings<Name extends string> = Record<Name, readonly string[]>;

/** The columns of a table, by name. A table with no header that we know must hold just the required ones, in order. */
export function readNamedColumns<Required extends string, Optional extends string = never>(
  spec: string,
  required: Spellings<Required>,
  warn: Warn,
  optional?: Spellings<Optional>,
): Record<Required, NamedColumn> & Partial<Record<Optional, NamedColumn>> {
  const { names = [], columns } = readTable(spec, { warn });
  const labels = names.map((name, c) => labelOf({ name, read: () => columns[c] }));
  const needed = Object.keys(required);
  const wanted = Object.entries<readonly string[]>({ ...required, ...optional });
  const named = wanted.map(([, spellings]) => labels.findIndex(({ word }) => spellings.includes(word)));
  // Positions serve if the header, as far as we know its words, agrees with them.
  const positional = columns.length === needed.length && named.every((place, i) => place < 0 || place === i);
  const complete = !named.slice(0, needed.length).includes(-1);
  if (!complete && !positional) {
    throw new InputError(
      `${spec} has ${names.length > 0 ? `the columns ${showList(names)}` : `${columns.length} unnamed columns`}, but ` +
        `needs ${needed.join(', ')}. Name them so in a header.`,
    );
  }
  if (!complete && names.length > 0) warn(`${spec}: ${showList(names)} are read as ${needed.join(', ')}.`);
  const places = complete ? named : needed.map((_, i) => i);
  const found = places.flatMap((place, i) =>
    place < 0 ? [] : [[wanted[i][0], { values: columns[place], unit: labels.at(place)?.unit ?? '' }]],
  );
  return Object.fromEntries(found) as Record<Required, NamedColumn> & Partial<Record<Optional, NamedColumn>>;
}
