import type { Needs } from '../executor.js';

/** Flags for what the tasks need, but for that which the user asks for in `own` flags or in the environment. */
export function requestsOf({ cores, bytes, seconds }: Needs, own: readonly string[], env = process.env): string[] {
  const given = [...own, ...Object.keys(env)];
  const request = (flag: string, amount: number | undefined, rivals: RegExp, unit = ''): string[] =>
    amount === undefined || given.some((word) => rivals.test(word)) ? [] : [`${flag}=${Math.ceil(amount)}${unit}`];
  return [
    ...request('--cpus-per-task', cores, /^(-c|--cpus-per-|--exclusive|SBATCH_(CPUS_PER_|EXCLUSIVE))/),
    ...request('--mem', bytes && bytes / 2 ** 20, /^(--mem($|=|-per-)|SBATCH_MEM_PER_)/, 'M'),
    ...request('--time', seconds && seconds / 60, /^(-t|--time($|=)|SBATCH_TIMELIMIT)/),
  ];
}
