// What this process may use: the machine's resources, less what a container, Slurm or ulimit holds back.
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { posix } from 'node:path';

/** Gives the text of a file of /proc or /sys, or nothing. */
type Reader = (path: string) => string;

const readSystemFile: Reader = (path) => {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
};

/** The cores that threads and tasks may share: the least of the affinity, the cgroup's quota and Slurm's allocation. */
export function availableCores(cores = availableParallelism(), env = process.env, read = readSystemFile): number {
  const quotas = cgroups('cpu', read).map((folder) => {
    const version1 = `${read(`${folder}/cpu.cfs_quota_us`)} ${read(`${folder}/cpu.cfs_period_us`)}`;
    const [quota, period] = (read(`${folder}/cpu.max`) || version1).split(/\s+/).map(Number);
    return quota / period;
  });
  const ofNode = least(Number(env.SLURM_CPUS_ON_NODE), ...quotas, env.POLYMAP_RANKS_HERE ? cpus().length : 0);
  return Math.max(1, Math.floor(least(cores, Number(env.SLURM_CPUS_PER_TASK), ofNode / ranksHere(env))));
}

/** Bytes of memory: the least of the machine's, the cgroup's and Slurm's allocation. */
export function availableBytes(bytes = totalmem(), env = process.env, read = readSystemFile): number {
  const limits = cgroups('memory', read).map((folder) =>
    Number(read(`${folder}/memory.max`) || read(`${folder}/memory.limit_in_bytes`)),
  );
  const mebibytes = Number(env.SLURM_MEM_PER_NODE ?? Number(env.SLURM_MEM_PER_CPU) * Number(env.SLURM_CPUS_ON_NODE));
  return least(bytes, 2 ** 20 * mebibytes, ...limits) / ranksHere(env);
}

/** Under `--mpi`, the ranks on this machine share it equally. */
function ranksHere(env: NodeJS.ProcessEnv): number {
  return Number(env.POLYMAP_RANKS_HERE ?? 1);
}

/** The cap of `ulimit -v` in bytes, or infinity. */
export function addressSpaceCap(read = readSystemFile): number {
  return least(Number(/^Max address space\s+(\S+)/m.exec(read('/proc/self/limits'))?.[1]));
}

/** This process's group and those above it, in both versions of cgroups. A limit on any of them holds. */
function cgroups(controller: string, read: Reader): string[] {
  return [...read('/proc/self/cgroup').matchAll(/^\d+:(.*?):(\/.*)$/gm)]
    .filter(([, names]) => names === '' || names.split(',').includes(controller))
    .flatMap(([, names, path]) =>
      path.split('/').map((_, depth, parts) => posix.join('/sys/fs/cgroup', names, ...parts.slice(0, depth + 1))),
    );
}

/** What is not a positive number sets no limit. */
function least(...limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}
