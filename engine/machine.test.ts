import { expect, test } from 'vitest';
import { addressSpaceCap, availableBytes, availableCores } from './machine.js';

const reader = (files) => (path) => files[path] ?? '';
const version2 = reader({
  '/proc/self/cgroup': '0::/slurm/job_7/step_0\n',
  '/sys/fs/cgroup/slurm/job_7/step_0/cpu.max': 'max 100000\n',
  '/sys/fs/cgroup/slurm/job_7/step_0/memory.max': 'max\n',
  '/sys/fs/cgroup/slurm/job_7/cpu.max': '350000 100000\n',
  '/sys/fs/cgroup/slurm/job_7/memory.max': '4000000000\n',
});
const version1 = (quota) =>
  reader({
    '/proc/self/cgroup': '4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n0::/\n',
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': `${quota}\n`,
    '/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
    '/sys/fs/cgroup/memory/memory.limit_in_bytes': '2000000000\n',
  });

test.each([
  ['nothing', {}, reader({}), 64, 1e11],
  ['a group above ours', {}, version2, 3, 4e9],
  ['half a core of a container', {}, version1(50000), 1, 2e9],
  ['no quota', {}, version1(-1), 64, 2e9],
  [
    '--cpus-per-task and --mem',
    { SLURM_CPUS_PER_TASK: '4', SLURM_CPUS_ON_NODE: '8', SLURM_MEM_PER_NODE: '1024' },
    reader({}),
    4,
    2 ** 30,
  ],
  ['--mem-per-cpu', { SLURM_CPUS_ON_NODE: '8', SLURM_MEM_PER_CPU: '512' }, reader({}), 8, 2 ** 32],
  ['--mem=0, which is the whole node', { SLURM_MEM_PER_NODE: '0' }, reader({}), 64, 1e11],
])('limited by %s', (_, env, read, cores, bytes) => {
  expect([availableCores(64, env, read), availableBytes(1e11, env, read)]).toEqual([cores, bytes]);
});

test.each([
  ['8192000000           unlimited', 8192000000],
  ['unlimited            unlimited', Infinity],
])('the soft limit of %s caps the address space', (limits, cap) => {
  expect(addressSpaceCap(() => `Max file size 20 20 bytes\nMax address space         ${limits}   bytes\n`)).toBe(cap);
});
