// Turns what zod finds into one short message.
import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { InputError } from '../../engine/errors.js';
import { nearest, show, showList } from './wording.js';

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Record<string, string | undefined> = {
  int: 'a whole number',
  string: 'text in quotes',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'an object',
  record: 'an object',
};

/**
 * The parsed value, or an `InputError` on the likeliest cause. A schema's own message that starts with "must" completes
 * "KEY is VALUE, but ..."; any other follows the key as it is.
 */
export function validate<T>(schema: z.ZodType<T>, value: unknown, place: string): T {
  const result = schema.safeParse(value, { error: expectation });
  if (result.success) return result.data;
  const issues = result.error.issues.flatMap(withinUnions);
  const version = valueAt(value, ['formatVersion']);
  if (typeof version === 'number' && version > 1 && issues.some(({ path }) => path.join() === 'formatVersion')) {
    throw new InputError(
      `${place}: formatVersion is ${version}, which is newer than this polymap reads. Upgrade polymap.`,
    );
  }
  // A misspelled key also leaves the right one missing, so it comes first.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  throw new InputError(`${place}: ${describe(issue, value).replace(/(?<![.?])$/, '.')}`);
}

function describe({ code, path, message }: Issue, root: unknown): string {
  const key = z.core.toDotPath(path).replace(/\p{C}/gu, '?');
  if (code === 'unrecognized_keys') return key ? `${key} ${message}` : message;
  if (!message.startsWith('must')) return key ? `${key}: ${message}` : message;
  const found = valueAt(root, path);
  if (found !== undefined) return `${key || 'the content'} is ${show(found)}, but ${message}`;
  const [wanted, siblings] = [String(path.at(-1)), Object.keys(valueAt(root, path.slice(0, -1)) ?? {})];
  const typo = siblings.find((sibling) => isSlip(sibling, wanted));
  return `${key || 'the content'} is missing${typo ? ` (is ${show(typo)} a typo for it?)` : ''}. It ${message}`;
}

/** Of a union's branches, the one that the value was meant for: of its type, and with the fewest faults. */
function withinUnions(issue: Issue): Issue[] {
  if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [issue];
  const branches = issue.errors.map((branch) => branch.flatMap(withinUnions));
  const isOtherType = ({ code, path }: Issue): boolean =>
    !path.length && ['invalid_type', 'invalid_value'].includes(code);
  const meant = branches.filter((branch) => !branch.some(isOtherType)).sort((a, b) => a.length - b.length);
  if (meant.length) return meant[0].map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }));
  if (issue.message !== 'must be valid') return [issue];
  const options = new Set(branches.map(([{ message }]) => message.replace(/^must be |\. Did you mean.*/g, '')));
  return [{ ...issue, message: `must be ${[...options].join(' or ')}` }];
}

function expectation(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      if (issue.expected === 'number' && typeof issue.input === 'string') return 'must be a number, with no quotes';
      if (issue.expected === 'number' && typeof issue.input === 'number') return 'must be a finite number';
      return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}`;
    case 'too_small':
      return bound(issue.origin, issue.exact ? 'exactly' : issue.inclusive ? 'at least' : 'more than', issue.minimum);
    case 'too_big':
      return bound(issue.origin, issue.exact ? 'exactly' : issue.inclusive ? 'at most' : 'less than', issue.maximum);
    case 'not_multiple_of':
      return `must be a multiple of ${issue.divisor}`;
    case 'invalid_format':
      return `must match ${issue.pattern ?? `the format "${issue.format}"`}`;
    case 'invalid_value':
      return oneOf(issue.values, issue.input);
    case 'unrecognized_keys': {
      const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      const help = known.length
        ? ` Did you mean ${show(nearest(issue.keys[0], known))}? Known keys: ${known.join(', ')}`
        : '';
      return `has the unknown key ${show(issue.keys[0])}.${help}`;
    }
    case 'invalid_union': {
      if (!(issue.inst instanceof z.ZodDiscriminatedUnion)) return 'must be valid';
      const key = issue.inst.def.discriminator;
      const kinds = [...issue.inst._zod.propValues[key]].filter((kind) => kind !== undefined);
      return oneOf(kinds, valueAt(issue.input, [key]));
    }
    default:
      return 'must be valid';
  }
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  const unit = origin === 'array' ? 'item' : origin === 'string' ? 'character' : undefined;
  return unit ? `must have ${relation} ${limit} ${unit}${limit === 1 ? '' : 's'}` : `must be ${relation} ${limit}`;
}

function oneOf(values: readonly unknown[], found: unknown): string {
  if (values.length === 1) return `must be ${show(values[0])}`;
  const guess =
    typeof found === 'string'
      ? nearest(
          found,
          values.filter((value) => typeof value === 'string'),
        )
      : undefined;
  return `must be one of ${showList(values)}${guess ? `. Did you mean ${show(guess)}?` : ''}`;
}

/** Whether two words differ by case, by one edit, or by the order of their letters. */
function isSlip(typed: string, wanted: string): boolean {
  const letters = (word: string): string => word.toLowerCase().split('').sort().join('');
  return letters(typed) === letters(wanted) || (wanted.length > 3 && distance(typed, wanted) === 1);
}

function valueAt(root: unknown, path: readonly PropertyKey[]): unknown {
  return path.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], root);
}
