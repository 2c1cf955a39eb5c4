// From what the user typed after --candidate to the command that runs it.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, extname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { addressSpaceCap } from '../../engine/machine.js';
import { CandidateError } from './errors.js';
import type { Launch } from './subprocess.js';

/** The folder of the Python client. */
export const CLIENTS = fileURLToPath(new URL('../../python', import.meta.url));
const MODULE_HOST = fileURLToPath(new URL(`./module-host${extname(import.meta.url)}`, import.meta.url));

/** One program and its arguments. It takes the shell's place, so that polymap collects it and leaves no zombie. */
const SIMPLE_COMMAND = /^(?!(exec|exit)\b)[\w./-]+( [^;&|()\n]*)?$/;

export function launchOf(spec: string, cwd = process.cwd(), extraEnv: NodeJS.ProcessEnv = {}): Launch {
  if (!spec.trim()) throw unavailable('The candidate is empty. Give a command, or the path of a .ts or .js module.');
  if (!existsSync(cwd)) throw unavailable(`The candidate's working directory ${cwd} does not exist.`);
  // If polymap is itself a rank of an MPI job, the candidate is not.
  const ranks = { OMPI_COMM_WORLD_RANK: undefined, PMI_RANK: undefined, PMIX_RANK: undefined };
  const env: NodeJS.ProcessEnv = { ...process.env, ...ranks, ...extraEnv };
  env.PYTHONPATH = [CLIENTS, env.PYTHONPATH].filter(Boolean).join(delimiter);

  const path = resolve(cwd, spec);
  if (!/\.m?[jt]s$/.test(spec) || (/\s/.test(spec) && !existsSync(path))) {
    return { command: SIMPLE_COMMAND.test(spec) ? `exec ${spec}` : spec, cwd, env };
  }
  if (!existsSync(path)) throw unavailable(`The candidate module ${path} does not exist.`);
  const tsx = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
  const words = [process.execPath, ...withinCap(), '--import', tsx, MODULE_HOST, path].map(quoteForShell);
  // The host answers on descriptor 3, so that nothing which the module prints can land inside a reply.
  return { command: `exec ${words.join(' ')} 3>&1 1>&2`, cwd, env };
}

/** tsx makes three WebAssembly memories, and each would reserve 4 GB of what `ulimit -v` allows. */
function withinCap(): string[] {
  const pages = Math.floor(addressSpaceCap() / 8 / 2 ** 16);
  return pages < 2 ** 16 ? [`--wasm-max-mem-pages=${pages}`] : [];
}

export function quoteForShell(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

function unavailable(message: string): CandidateError {
  return new CandidateError('unavailable', message);
}
