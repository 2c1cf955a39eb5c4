// A benchmark as Markdown, for a pull request.
import type { BenchResult } from '../../benchmarks/scaling/result.js';
import { branchTable, leaguesOf, leagueTable, rightMapWords, type TextTable } from './bench-league.js';
import { machinesOf } from './bench-words.js';
import { benchVerdict } from './bench.js';

const MAX_LINE_LENGTH = 600;

export function benchMarkdown(result: BenchResult): string {
  const { branch } = result;
  const tables = branch ? [branchTable(result, branch)] : leaguesOf(result).map((one) => leagueTable(result, one));
  const blocks = [
    `## polymap bench${branch ? ': the candidate against its base' : ''}`,
    `**${plain(benchVerdict(result))}**`,
    ...tables.map(markdownTable),
    [rightMapWords(result), ...machinesOf(result).map((machine) => `${machine}.`)].map(plain).join(' '),
  ];
  return `${blocks.join('\n\n')}\n`;
}

function markdownTable({ caption, header, rows }: TextTable): string {
  const lines = [
    header.map(plain),
    header.map((_, i) => (i === 0 ? '---' : '---:')),
    ...rows.map((row) => row.map(plain)),
  ];
  return `${plain(caption)}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`;
}

/** Text that Markdown shows as it is, on one line. */
export function plain(text: string): string {
  const line = text.replace(/\s+/g, ' ');
  const short = line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}...` : line;
  return short.replace(/[\\`*_[\]<>&|~$#@!]/g, '\\$&');
}
