// The process of one task: `node worker.js ORDER.json`.
import { readFileSync } from 'node:fs';
import { InputError, messageOf } from '../../engine/errors.js';
import { writeFileAtomically } from '../formats/files.js';
import { save } from './store.js';
import type { Order, Task } from './tasks.js';

const STATUS_MILLISECONDS = 1000;

process.on('disconnect', () => process.exit(1));

const { module, input, files } = JSON.parse(readFileSync(process.argv[2], 'utf8')) as Order;
const { runTask } = (await import(module)) as Task<unknown, unknown>;

const started = performance.now();
let shown = started;
function onStatus(status: string): void {
  if (performance.now() - shown < STATUS_MILLISECONDS) return;
  shown = performance.now();
  writeFileAtomically(files.status, status);
}

// The task saves its own output, so that nothing finished is lost with the parent.
const output = await new Promise((resolve) => resolve(runTask(input, onStatus))).catch((error: unknown) => {
  if (!(error instanceof InputError)) throw error;
  writeFileAtomically(files.refusal, error.message);
  process.exit(0);
});
try {
  save(files.saved, output ?? null, (performance.now() - started) / 1000);
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
process.exit(0);
