import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../fixtures/environment.testkit.js';
import { catalogue } from '../properties/catalogue.js';
import { generatedDocs } from './generated-docs.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const pages = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

test.each(Object.entries(generatedDocs()))('%s is current (npm run generate)', (path, text) => {
  expect(read(path)).toBe(text);
});

/** As GitHub makes them from headings. */
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('the README lists every page, and every link leads to a file and a heading', () => {
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
  const broken = ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', 'engine/fast/README.md', ...pages].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)/g)]
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('the method names only properties that exist', () => {
  const named = [...read('docs/method.md').matchAll(/`([a-z]+\.[a-z-]+)`/g)].map(([, id]) => id);
  expect(named).toContain('rank.generic');
  expect(catalogue.map(({ id }) => id)).toEqual(expect.arrayContaining(named));
});
