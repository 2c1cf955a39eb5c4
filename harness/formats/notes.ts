// What the text beside a table states: its comments, or the YAML that astropy saves with ECSV and HDF5 tables.

export interface Notes {
  /** By the name of the column. */
  readonly units: ReadonlyMap<string, string>;
  /** What is left, which speaks of the whole table. */
  readonly rest: string;
}

/** astropy's list of columns. Each entry starts with a dash, and may go on in indented lines. */
const ASTROPY_COLUMNS = /^datatype:\n((?:[- ] .*(?:\n|$))+)/m;

export function splitNotes(text: string, names: readonly string[]): Notes {
  const units = new Map<string, string>();
  const yaml = /^# %ECSV/.test(text) ? text.replace(/^# ?/gm, '') : text;
  const withoutColumns = yaml.replace(ASTROPY_COLUMNS, (_, list: string) => {
    for (const entry of list.split(/^- /m)) {
      const [name, unit] = ['name', 'unit'].map((key) => yamlValue(entry, key));
      if (name && unit) units.set(name, unit);
    }
    return '';
  });
  // As in "tod unit: mK".
  const rest = withoutColumns.replace(
    /\b(\w+)[ _]units?\s*[:=]\s*['"]?([^\s'",;]+)/gi,
    (all, word: string, unit: string) => {
      const name = names.find((own) => own.toLowerCase() === word.toLowerCase());
      if (name !== undefined) units.set(name, unit);
      return name === undefined ? all : '';
    },
  );
  // astropy repeats the unit of each Quantity there.
  return { units, rest: rest.replace(/^[- ]+__serialized_columns__:\n(?: .*\n?)*/m, '') };
}

/** The value of `KEY = value` or `KEY: value`. */
export function statedIn(notes: string, key: string): string | undefined {
  return new RegExp(`\\b${key}\\s*[:=]\\s*['"]?([^\\s'",;}]+)`, 'i').exec(notes)?.[1].replace(/\)$/, '');
}

function yamlValue(entry: string, key: string): string | undefined {
  const match = new RegExp(`(?:^|[{,\\n])\\s*${key}: (?:'([^']*)'|([^,}\\n]+))`).exec(entry);
  return match?.slice(1).find(Boolean)?.trim();
}
