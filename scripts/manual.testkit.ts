// Follows a page of the manual. Each `sh` and `python` block runs, and a `text` block right after it gives lines of its
// output, in order, with `...` for any text. A command that must fail ends in `# exits with 1`. Comments above a block
// change that:
//
//   <!-- test: add --runs 2 -->            appends to each polymap command
//   <!-- test: replace large with small -->
//   <!-- test: first polymap init python --> runs shell commands before it; $CLONE is the repository
//   <!-- test: save scenario.json -->      writes the block, in any language, to a file
//   <!-- test: skip needs TOAST -->        only checks that its polymap commands and flags exist
//
// The page shows the output at full size, so after `add` or `replace` its words are compared, but not its numbers.
import { spawn } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'vitest';
import { INSTALLED, python, ROOT, run, scratch } from '../fixtures/environment.testkit.js';
import { quoteForShell } from '../harness/candidates/launch.js';

const MARK = /<!-- test: (\w+)\s((?:(?!-->).)*)-->\s*/gs;
const BLOCK = new RegExp(
  `(?<marks>(?:${MARK.source})*)^\`\`\`(?<language>\\w*)\\n(?<code>.*?)^\`\`\`$(?:\\n\\n\`\`\`text\\n(?<shown>.*?)^\`\`\`$)?`,
  'gms',
);
/** A polymap command, up to any comment, pipe or redirection. */
const COMMAND = /(?<=^|[;&|{] |npx --no |^mpirun .*)polymap ([a-z]+)((?:"[^"]*"|'[^']*'|[^\n#|;&>])*)/gm;

/** Fails where the page is wrong. Gives the number of blocks that were run or checked. */
export async function follow(page) {
  const reader = await newReader();
  const blocks = [...page.matchAll(BLOCK)].map(({ groups }) => groups);
  const marks = blocks.flatMap((block) => [...block.marks.matchAll(MARK)]);
  expect(marks, 'Each mark must stand just above a block').toHaveLength(page.split('<!-- test:').length - 1);
  try {
    let count = 0;
    for (const block of blocks) count += Number(await followBlock(block, reader));
    return count;
  } finally {
    reader.close();
  }
}

async function followBlock({ marks, language, code: written, shown = '' }, reader) {
  const whole = language === 'sh' ? written.replace(/\\\n\s*/g, '') : written;
  let code = whole;
  for (const [, verb, rest] of marks.matchAll(MARK)) {
    const [text, before] = [rest.trim(), code];
    expect(['add', 'replace', 'first', 'save', 'skip']).toContain(verb);
    if (verb === 'first') await reader.sh(text);
    if (verb === 'add') code = code.replace(COMMAND, (command) => `${command} ${text} `);
    if (verb === 'replace') code = code.replaceAll(...text.split(' with '));
    if (verb === 'add' || verb === 'replace') expect(code, `"${verb} ${text}" changes nothing`).not.toBe(before);
    if (verb === 'save') writeFileSync(join(reader.cwd, text), code);
    if (verb === 'skip') await expectFlags(code, reader);
    if (verb === 'save' || verb === 'skip') return true;
  }
  if (!['sh', 'python'].includes(language)) return false;
  expectLines(await reader[language](code), shown, code !== whole);
  return true;
}

async function expectFlags(code, reader) {
  for (const [, name, rest] of code.matchAll(COMMAND)) {
    const help = await reader.sh(`polymap ${name} --help`);
    expect(help).toContain(`Usage: polymap ${name}`);
    const flagsIn = (text) => text.match(/(?<= )--[\w-]+/g) ?? [];
    expect(flagsIn(help), code).toEqual(expect.arrayContaining(flagsIn(rest.replace(/"[^"]*"|'[^']*'/g, ''))));
  }
}

function expectLines(output, shown, anyNumbers) {
  const plain = (line) =>
    (anyNumbers ? line.replace(/-?\d+(?:[,.]\d+)*(?:e[-+]?\d+)?/g, '0') : line).replace(/\s+/g, ' ').trim();
  let rest = output.split('\n').map(plain);
  for (const line of shown.split('\n').filter(Boolean)) {
    const parts = plain(line)
      .split('...')
      .map((part) => part.replace(/[^\w\s]/g, '\\$&'));
    if (parts.join('') === '') continue;
    const at = rest.findIndex((printed) => new RegExp(`^${parts.join('.*')}$`).test(printed));
    expect(at, `The page shows\n${line}\nbut the output is\n${output}`).not.toBe(-1);
    rest = rest.slice(at + 1);
  }
}

/** Runs each line of stdin as a block, and answers with what it printed and raised. */
const INTERPRETER = `
import contextlib, io, json, sys, traceback
names = {"__name__": "__main__"}
for line in sys.stdin:
    printed, raised = io.StringIO(), ""
    try:
        with contextlib.redirect_stdout(printed):
            exec(json.loads(line), names)
    except BaseException:
        raised = traceback.format_exc()
    print(json.dumps([printed.getvalue(), raised]), flush=True)
`;

/** An empty folder, with polymap installed for the shell, Python and Node. */
async function newReader() {
  const home = scratch();
  const [bin, modules, cwd] = ['bin', 'node_modules', 'work'].map((name) => join(home, name));
  for (const folder of [bin, modules, cwd]) mkdirSync(folder);
  symlinkSync(ROOT, join(modules, 'polymap'));
  const interpreter = (await run([python(), '-c', 'import sys; print(sys.executable)'])).stdout.trim();
  for (const [name, words] of Object.entries({
    polymap: INSTALLED,
    python3: [interpreter],
    pytest: [interpreter, '-m', 'pytest', '-p', 'polymap_cmb.pytest_plugin'],
  }))
    writeFileSync(join(bin, name), `#!/bin/sh\nexec ${words.map(quoteForShell).join(' ')} "$@"\n`, { mode: 0o755 });
  const env = {
    ...process.env,
    PATH: bin + delimiter + process.env.PATH,
    PYTHONPATH: join(ROOT, 'python'),
    PYTHONDONTWRITEBYTECODE: '1',
    CLONE: ROOT,
  };
  const child = spawn(interpreter, ['-c', INTERPRETER], { cwd, env, stdio: ['pipe', 'pipe', 'ignore'] });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    cwd,
    async sh(script) {
      const strict = script.replace(/^(.*?) +# exits with (\d+).*$/gm, 'status=0; $1 || status=$$?; [ $$status = $2 ]');
      const { status, stdout } = await run(['sh', '-ec', `exec 2>&1\n${strict}`], { cwd, env });
      expect(status, script + stdout).toBe(0);
      return stdout;
    },
    async python(code) {
      child.stdin.write(`${JSON.stringify(code)}\n`);
      const [printed, raised] = JSON.parse((await answers.next()).value);
      expect(raised, code + printed).toBe('');
      return printed;
    },
    close: () => child.stdin.end(),
  };
}
