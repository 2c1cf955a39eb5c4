import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { listening, npy, quiet, readTable, refusal, saved } from './formats.testkit.js';

const COLUMNS = [Float64Array.of(1400, 1500), Float64Array.of(0.5, -0.25)];
const read = (text, choice = '', options = quiet) => readTable(saved('t.csv', text) + choice, options);

test.each([
  ['commas', 'a,b\n1400,0.5\n1500,-0.25'],
  ['a mark, CRLF and blank rows', '\uFEFFa,b\r\n\r\n1400,0.5\r\n,\r\n1500,-0.25\r\n\x1a'],
  ['UTF-16 and tabs', Buffer.from('\uFEFFa\tb\r1400\t0.5\r1500\t-0.25\r', 'utf16le')],
  ['a code page in a comment', Buffer.from('# é\na,b\n1400,0.5\n1500,-0.25', 'latin1')],
  ['semicolons and decimal commas', 'sep=;\na;b\n1400;0,5\n1500;-0,25'],
  ['spaces and decimal commas', 'a b\n1400 0,5\n1500 -0,25'],
  ['quoted decimal commas', '"a","b"\n"1400","0,5"\n"1500","-0,25"'],
  ['commas and spaces', 'a, b\n1400, 0.5\n1500, \u22120.25'],
  ['trailing commas', 'a,b\n1400,0.5,\n1500,-0.25,'],
  ['aligned tabs and spaces', ' a\t\tb\n 1400\t\t.5\n1500 \t-.25'],
  ["savetxt's header", '# made on day 3\n# a b\n1.4e3,5e-1\n1.5e3,-2.5e-1'],
  ['Fortran exponents and comments', '! columns: a b\n1.4D+03 5.0d-1 # first\n% gap\n+1500. -0.25'],
  ["pandas's index", ',a,b\n0,1400,0.5\n1,1500,-0.25'],
  ["R's row names", '"","a","b"\n"1",1400,0.5\n"2",1500,-0.25'],
  ['a row of units', 'a,b\nGHz,-\n1400,0.5\n1500,-0.25'],
  ['a column of remarks', 'note,a,b\n"x, ""y""",1400,0.5\n,1500,-0.25'],
  ['a Markdown table', '| a | b |\n|---|---|\n| 1400 | 0.5 |\n| 1500 | -0.25 |'],
  ['tabs that trail in some rows', 'a\tb\n1400\t0.5\t\t\n1500\t-0.25'],
  ['an IPAC table', '\\run = 7\n|   a|     b|\n| int|double|\n 1400    0.5\n 1500  -0.25'],
  ['gzip', gzipSync('a,b\n1400,0.5\n1500,-0.25')],
  ['gzip files joined', Buffer.concat([gzipSync('a,b\n1400,0.5\n'), gzipSync('1500,-0.25')])],
  ['named fields', npy('(2,)', [1400, 0.5, 1500, -0.25], "[('a', '<f8'), ('b', '<f8')]")],
])('reads %s', (_, text) => expect(read(text)).toEqual({ names: ['a', 'b'], columns: COLUMNS }));

test('has no names without a header', () => {
  expect(read('# a longer comment\n1400 0.5\n1500 -0.25')).toEqual({ columns: COLUMNS });
  expect(read('# channel: west\n1400 0.5\n1500 -0.25')).toEqual({ columns: COLUMNS });
  expect(read(npy('(2, 2)', [1400, 0.5, 1500, -0.25]))).toEqual({ columns: COLUMNS });
});

test('chooses columns by name or position', () => {
  expect(read('date,b,a\n2024-01-02,0.5,1400\n2024-01-03,-0.25,1500', ':A,1').columns).toEqual(COLUMNS);
  expect(refusal(() => read('freq,gain\n1,2', ':gian'))).toMatch(/has no "gian". Did you mean "gain"\?/);
  expect(refusal(() => read('1 2', ':2'))).toMatch(/from 0 to 1/);
  expect(refusal(() => read('a,a\n1,2', ':a'))).toMatch(/2 columns are "a"/);
});

test('says when it skips a title', () => {
  const [table, warnings] = listening((options) => read('Run 7,\na,b\n1400,0.5\n1500,-0.25', '', options));
  expect(table.columns).toEqual(COLUMNS);
  expect(warnings).toMatch(/line 1 is skipped as a title/);
});

test.each([
  ['1,5\n2,25\n3', /"1,5" in line 1 is either two columns or a number with a decimal comma/],
  ['# my data\n1,5\n2,25', /decimal comma/],
  ['Report\nDraft\n""\n1', /line 3 is a blank row or a missing value/],
  ['a;b\n1,400;2\n1,500;3', /"1,400" in line 2.*decimals or thousands/],
  ['a;b\n1.400;0,5', /both "0,5" in line 2 and "1.400"/],
  ['a,b\n1,5,2,5', /header has 2 names, but line 2 has 4 values/],
  ['1 2\n\n3\n4 5', /line 3 has 1 value/],
  ['1.5,2\n3,4,5\n6,7', /line 2 has 3 values/],
  ['1.O,2\n3,4', /line 1 has "1.O"/],
  ['a\nabout 2\n3', /line 2 has 2 values/],
  ['1.O\n3', /line 1 has "1.O"/],
  ['(2.5)\n3', /line 1 has "\(2.5\)"/],
  ['#DIV/0!\n3', /line 1 has "#DIV\/0!"/],
  ['1\n0x10', /line 2 has "0x10"/],
  ['a,b\n1,2 GHz', /line 2 has "2 GHz" in column "b"/],
  ['a,b\n1,"2\n3,4', /quoted cell must end within its line, but "1,/],
  ['0,1,2\n0.5,1.5,2.5', /line 1 may be data or pandas's column numbers/],
  ['# %ECSV 1.0\n# ---\n# datatype: [\na\n1', /YAML .* is damaged/],
  ['n,a\nx,1\ny,2\nTotal,3', /line 4 is a summary/],
  ['a,b\n1,\n2,3', /"b" is empty or NaN in row 1/],
  ['1\t\t3\n1\t2\t3', /empty or NaN in row 1/],
  ['a,b\n', /no rows of numbers/],
  ['', /no rows of numbers/],
  ['a\0\0\0b\0\0\0', /binary data/],
  [Buffer.from('\x89HDF\r\n', 'latin1'), /is an HDF5 file/],
])('refuses %j', (text, message) => expect(refusal(() => read(text))).toMatch(message));
