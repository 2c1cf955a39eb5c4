import type { Needs } from '../executor.js';

/** The user's flags. sbatch has a setting for most of its options, but none for the cores, so that one is passed on. */
export function ownFlags(flags: readonly string[], env = process.env): string[] {
  return [...(env.SBATCH_CPUS_PER_TASK ? [`--cpus-per-task=${env.SBATCH_CPUS_PER_TASK}`] : []), ...flags];
}

/** Flags for what the tasks need, but for that which the user asks for in `own` flags or in the environment. */
export function requestsOf({ cores, bytes, seconds }: Needs, own: readonly string[], env = process.env): string[] {
  const given = [...own, ...Object.keys(env)];
  const request = (flag: string, amount: number | undefined, rivals: RegExp, unit = ''): string[] =>
    amount === undefined || given.some((word) => rivals.test(word)) ? [] : [`${flag}=${Math.ceil(amount)}${unit}`];
  return [
    ...request('--cpus-per-task', cores, /^(-c|--cpus-per-|--exclusive|SBATCH_(CPUS_PER_GPU|EXCLUSIVE))/),
    ...request('--mem', bytes && bytes / 2 ** 20, /^(--mem($|=|-per-)|SBATCH_MEM_PER_)/, 'M'),
    ...request('--time', seconds && seconds / 60, /^(-t|--time($|=)|SBATCH_TIMELIMIT)/),
  ];
}
