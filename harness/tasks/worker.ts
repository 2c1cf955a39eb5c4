// The process of one task: `node worker.js TASK.json RESULT.json`.
import { readFileSync } from 'node:fs';
import { InputError } from '../../engine/errors.js';
import { writeFileAtomically } from '../formats/files.js';

/** What a task leaves. Any other error ends the process with no file, and the task is tried again. */
export type Reply = { readonly output: unknown } | { readonly refusal: string };

process.on('disconnect', () => process.exit(1));

const [taskPath, replyPath] = process.argv.slice(2);
const { module, input } = JSON.parse(readFileSync(taskPath, 'utf8')) as { module: string; input: unknown };
const { runTask } = (await import(module)) as { runTask: (input: unknown) => unknown };

let reply: Reply;
try {
  reply = { output: (await runTask(input)) ?? null };
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  reply = { refusal: error.message };
}
writeFileAtomically(replyPath, JSON.stringify(reply));
process.exit(0);
