// A one-node Slurm cluster, in network and process namespaces of its own. It needs root, and Debian's slurmctld,
// slurmd, slurm-client, munge and iproute2.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { run, scratch } from '../../../fixtures/environment.testkit.js';

// The resolver offers no IPv4 address while 127.0.0.1 is the only one. The script ends when its input closes, however
// the test ends, and as the first process of its namespace it takes all the others with it.
const START = `set -e
ip link set lo up
ip address add 127.0.0.2/8 dev lo
munged --force --key-file="$1/key" --socket="$1/munge" --pid-file="$1/munged.pid" --seed-file="$1/seed" --log-file="$1/munged.log"
slurmctld -D &
slurmd -D -N node &
echo started
read -r _`;

function configuration(folder) {
  return `ClusterName=polymap
SlurmctldHost=${hostname().split('.')[0]}(127.0.0.1)
SlurmUser=root
AuthInfo=socket=${folder}/munge
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=2000
MaxArraySize=10
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=node NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=all Nodes=node Default=YES State=UP
PartitionName=short Nodes=node MaxTime=1 State=UP
PartitionName=urgent Nodes=node PriorityTier=2 State=UP
`;
}

/** `run` is that of the test environment, on the cluster's network. */
export async function startCluster() {
  const folder = scratch();
  const env = { SLURM_CONF: join(folder, 'slurm.conf'), PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  for (const name of ['state', 'spool']) mkdirSync(join(folder, name));
  writeFileSync(env.SLURM_CONF, configuration(folder));
  writeFileSync(join(folder, 'key'), randomBytes(128), { mode: 0o400 });

  const namespaces = ['--net', '--pid', '--fork', '--mount-proc', '--kill-child'];
  const daemons = spawn('unshare', [...namespaces, 'sh', '-c', START, 'sh', folder], {
    env: { ...process.env, ...env },
  });
  let log = '';
  daemons.stderr.on('data', (text) => (log += text));
  const ended = once(daemons, 'close');
  await Promise.race([once(daemons.stdout, 'data'), ended]);
  if (daemons.exitCode !== null) throw new Error(`Slurm did not start. Is it installed, and are you root?\n${log}`);

  const cluster = {
    run: (command, options) =>
      run(['nsenter', `--net=/proc/${daemons.pid}/ns/net`, ...command], {
        ...options,
        env: { ...env, ...options?.env },
      }),
    queue: async (...args) =>
      (await cluster.run(['squeue', '--noheader', '--array', '--format=%i', ...args])).stdout
        .split('\n')
        .filter(Boolean),
    async stop() {
      daemons.stdin.end();
      await ended;
    },
  };
  await vi.waitFor(
    async () => {
      const { stdout } = await cluster.run(['sinfo', '--noheader', '--format=%t']);
      if (stdout.trim() !== 'idle') throw new Error(`The node is "${stdout.trim()}", not idle.\n${log}`);
    },
    { timeout: 60_000, interval: 300 },
  );
  return cluster;
}
