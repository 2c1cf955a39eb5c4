// Options and argument types that several commands share.
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Engine } from '../engine/mapmaking/mapmaker.js';

export const SCENARIO_HELP = 'a JSON file, or a built-in name such as demo or paper-2d-full';

export const RESUME_HELP = 'go on from the state that a stopped run saved in --out';

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

export function positiveNumber(text: string): number {
  if (Number(text) > 0 && Number(text) < Infinity) return Number(text);
  throw new InvalidArgumentError('It must be a positive number.');
}

/** For an option that may be repeated or hold a comma-separated list. */
export function list(text: string, before: string[] = []): string[] {
  return [...before, ...text.split(',').map((item) => item.trim())];
}

export interface EngineOptions {
  readonly engine: 'reference' | 'fast';
  readonly threads?: number;
}

export function withEngineOptions(command: Command): Command {
  return command
    .addOption(new Option('--engine <name>', 'which engine computes').choices(['reference', 'fast']).default('fast'))
    .option(
      '--threads <n>',
      'threads of the fast engine (default: by size, up to the cores or 16)',
      wholeNumber(1, 256),
    );
}

export async function chosenEngine({ engine, threads }: EngineOptions): Promise<Engine> {
  if (engine === 'reference') return (await import('../engine/mapmaking/reference.js')).referenceEngine;
  const { fastEngine } = await import('../engine/fast/engine.js');
  return fastEngine({ threads });
}

export { withDataOptions } from './data-options.js';
