// A helper thread of workspace.ts. It is plain JavaScript so that it starts at once, with or without a TypeScript loader.
import { parentPort, workerData } from 'node:worker_threads';

const { module, memory, control, fields, kernels, thread, threads } = workerData;
const { exports } = new globalThis.WebAssembly.Instance(module, { env: { memory }, math: Math });
parentPort.postMessage('ready');

for (let round = 0; ; round = (round + 1) | 0) {
  while (Atomics.load(control, fields.round) === round) Atomics.wait(control, fields.round, round);
  try {
    const [kernel, items, ...values] = control.subarray(fields.task);
    for (let item = thread; item < items; item += threads) exports[kernels[kernel]](item, thread, ...values);
  } catch {
    Atomics.store(control, fields.failed, 1);
  }
  if (Atomics.sub(control, fields.busy, 1) === 1) Atomics.notify(control, fields.busy);
}
