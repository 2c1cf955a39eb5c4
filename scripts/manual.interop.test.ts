// Runs the examples of the README and of each how-to page, as a reader would: in order, in one empty folder.
// scripts/manual.testkit.ts says how a page marks a block.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../fixtures/environment.testkit.js';
import { follow } from './manual.testkit.js';

const HOW_TO = ['tutorial', 'python', 'library', 'verification', 'check', 'nightly', 'paper', 'adapters', 'maps'];

test.each(['README.md', ...HOW_TO.map((name) => `docs/${name}.md`)])('the examples of %s', async (page) => {
  expect(await follow(readFileSync(join(ROOT, page), 'utf8'))).toBeGreaterThan(0);
});

const block = (language, code, ...marks) =>
  `${marks.map((mark) => `<!-- test: ${mark} -->\n\n`).join('')}\`\`\`${language}\n${code}\n\`\`\`\n\n`;

test('marks shrink, prepare and save blocks, and Python blocks share their names', async () => {
  const page = [
    block('json', '[2]', 'save two.json'),
    block('python', 'x = 1000', 'replace 1000 with 10'),
    block('python', 'print("x is", x, open("two.json").read(), open("made").read())', 'first echo here > made'),
    block('text', 'x is 10 [2]\n...\n here'),
    block('sh', 'polymap verify \\\n  --runs 1  # exits with 2', 'add --height tall'),
  ];
  expect(await follow(page.join(''))).toBe(4);
});

test.each([
  ['a command fails', block('sh', 'false\ntrue')],
  ['a command that is to fail passes', block('sh', 'true  # exits with 1')],
  ['Python raises', block('python', 'assert False')],
  ['a number differs', block('sh', 'echo 3 maps') + block('text', '4 maps')],
  ['a word differs, though shrunk', block('sh', 'echo 9 maps', 'replace 9 with 3') + block('text', '9 colors')],
  ['lines are out of order', block('sh', 'echo a; echo b') + block('text', 'b\na')],
  ['a mark is misspelled', block('sh', 'true', 'ad --runs 2')],
  ['there is nothing to replace', block('sh', 'true', 'replace demo with small')],
  ['a skipped command has an unknown flag', block('sh', 'polymap colors demo --no-such', 'skip it is slow')],
])('a page fails if %s', async (_, page) => {
  await expect(follow(page)).rejects.toThrow();
});
