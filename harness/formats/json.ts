import {
  getNodeValue,
  parseTree,
  printParseErrorCode,
  visit,
  type JSONVisitor,
  type ParseErrorCode,
} from 'jsonc-parser';
import { InputError } from '../../engine/errors.js';
import { readText } from './files.js';
import { show } from './wording.js';

export { validate } from './validate.js';

const MAX_DEPTH = 200;

/** JSON, which may have a byte-order mark, comments and trailing commas. A key given twice is an error. */
export function readJson(path: string): unknown {
  const text = readText(path);
  if (!text.trim()) throw new InputError(`${path}: is empty, but must hold JSON.`);
  try {
    return parsePlain(text) ?? parseWithComments(text, path);
  } catch (error) {
    if (error instanceof RangeError) throw new InputError(`${path}: is nested more than ${MAX_DEPTH} levels deep.`);
    throw error;
  }
}

/** The quick way, for strict JSON. It gives up if the text has more keys than the value, as one was then repeated. */
function parsePlain(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return countKeys(value, 0) === countColons(text) ? value : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function parseWithComments(text: string, path: string): unknown {
  const refuse = (offset: number, problem: string): never => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    throw new InputError(`${path}: line ${lines.length}, column ${lines[lines.length - 1].length + 1}: ${problem}`);
  };
  // An error in the last word, with brackets still open, is where writing or copying stopped.
  const isCut = (end: number): boolean => keysOfOpenObjects.length > 0 && text.slice(end).trim() === '';
  const keysOfOpenObjects: Set<string>[] = [];
  const visitor: JSONVisitor = {
    onObjectBegin: () => void keysOfOpenObjects.push(new Set()),
    onObjectEnd: () => keysOfOpenObjects.pop(),
    onObjectProperty: (key, offset) => {
      const keys = keysOfOpenObjects[keysOfOpenObjects.length - 1];
      if (keys.has(key)) refuse(offset, `the key ${show(key)} is given twice. Keep one.`);
      keys.add(key);
    },
    onError: (error, offset, length) =>
      refuse(
        offset,
        describe(error, text.slice(offset, offset + length)) +
          (isCut(offset + length) ? ' It is cut short, or lacks a closing brace.' : ''),
      ),
  };
  visit(text, visitor, { allowTrailingComma: true });
  const tree = parseTree(text, [], { allowTrailingComma: true });
  // The parser's objects have no prototype; their clones are ordinary.
  return tree && structuredClone(getNodeValue(tree));
}

function describe(error: ParseErrorCode, found: string): string {
  const problem = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  return found ? `${problem} at ${show(found)}.${hintFor(found)}` : `${problem}, but the file ends.`;
}

function hintFor(found: string): string {
  if (/^['‘’“”]/.test(found)) return ' JSON needs straight double quotes.';
  if (/^(True|False|None)$/.test(found)) return ' JSON spells these true, false and null.';
  if (/^(NaN|Infinity)$/.test(found)) return ' JSON has only finite numbers.';
  if (found.startsWith('#')) return ' Comments start with //.';
  if (/^[.+]\d|^\d+\.$/.test(found)) return ' Write numbers as 0.5 or 1.0.';
  if (/^".*\\/.test(found)) return ' Write a path with / or \\\\.';
  if (/^\s/.test(found)) return ' That is a special space: type a plain one.';
  return /^[a-z]/i.test(found) ? ' Keys and text need double quotes.' : '';
}

function countKeys(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null) return 0;
  if (depth > MAX_DEPTH) throw new RangeError();
  const children: unknown[] = Array.isArray(value) ? value : Object.values(value);
  let count = Array.isArray(value) ? 0 : children.length;
  for (const child of children) count += countKeys(child, depth + 1);
  return count;
}

/** In valid JSON, each colon outside a string follows one key. */
function countColons(text: string): number {
  let [count, inString] = [0, false];
  for (let i = 0; i < text.length; i++) {
    const character = text[i];
    if (character === '\\') i++;
    else if (character === '"') inString = !inString;
    else if (character === ':' && !inString) count++;
  }
  return count;
}
