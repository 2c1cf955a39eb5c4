// Mutants that were read and found to give an equally right reply to every valid request. They are not run or scored.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { offsetOf, ROOT, type Mutation } from './mutated-engine.js';

/** The mutants, under their reasons. */
const RECORDED = JSON.parse(readFileSync(new URL('./equivalents.json', import.meta.url), 'utf8')) as Record<
  string,
  string[]
>;

/** The file, and the line with the change marked in it. It stays the same when lines move. */
export function nameOf({ fileName, location, replacement }: Omit<Mutation, 'mutatorName'>): string {
  const text = readFileSync(fileName, 'utf8');
  const [start, end] = [offsetOf(text, location.start), offsetOf(text, location.end)];
  const brief = (code: string): string => code.replace(/\s+/g, ' ').slice(0, 60);
  const lead = text.slice(start - location.start.column, start).trimStart();
  return `${relative(ROOT, fileName)}: ${lead.slice(-40)}[${brief(text.slice(start, end))} => ${brief(replacement)}]`;
}

export function whyEquivalent(name: string): string | undefined {
  return Object.keys(RECORDED).find((reason) => RECORDED[reason].includes(name));
}
