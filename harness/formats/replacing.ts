// The rule for replacing a file: only one that polymap wrote, unchanged since, and no input of this job.
import { join } from 'node:path';
import { filesIn, hashOf, readRecord, RECORD, type FileRecord } from './file-record.js';
import { realPath } from './inputs.js';

/** What a job knows of its folder. */
export interface Claim {
  readonly out: string;
  /** As it was when the job began. */
  readonly record: FileRecord;
  /** The real paths of the files that it has read. */
  readonly inputs: ReadonlySet<string>;
}

/** Why `names` may not be written, if so. `fresh` has their new contents, once the work is done. */
export function objectionTo(claim: Claim, names: readonly string[], fresh?: FileRecord): string | undefined {
  const objections = names.flatMap((name) => {
    const reason = reasonToKeep(claim, name, fresh);
    return reason ? [`${join(claim.out, name)} ${reason}`] : [];
  });
  return objections.length > 0 ? objections.join('; ') : undefined;
}

export const IS_INPUT = 'is an input of this job';

function reasonToKeep({ out, record, inputs }: Claim, name: string, fresh?: FileRecord): string | undefined {
  const [path, entry] = [join(out, name), record.get(name)];
  const sha256 = hashOf(path);
  if (sha256 === undefined) return undefined;
  if (inputs.has(realPath(path) ?? '')) return IS_INPUT;
  if (sha256 === fresh?.get(name)?.sha256) return undefined;
  if (sha256 === entry?.sha256) return fresh && entry.origin === 'unknown' ? 'may not be polymap’s' : undefined;
  if (fresh && sha256 === readRecord(out).get(name)?.sha256) return 'was written by another job meanwhile';
  return entry ? 'has changed since polymap wrote it' : 'was not written by polymap';
}

/** Whether writing `names` would replace a part of a finished job's set. */
export function replacesFinished({ out, record }: Claim, names: readonly string[]): boolean {
  return names.some((name) => record.get(name)?.origin === 'finished' && realPath(join(out, name)) !== undefined);
}

/** `OUT/STEM`, `OUT/STEM-2` and so on: the first that is free, or holds only what an interrupted job left there. */
export function folderAside({ out, inputs }: Claim, stem: string): string {
  for (let n = 1; ; n++) {
    const folder = join(out, n === 1 ? stem : `${stem}-${n}`);
    if (hashOf(folder) === undefined) return folder;
    const names = filesIn(folder).filter((name) => name !== RECORD);
    if (names.length === 0) continue;
    const record = readRecord(folder);
    const unfinished = names.every((name) => record.get(name)?.origin === 'unfinished');
    if (unfinished && !objectionTo({ out: folder, record, inputs }, names)) return folder;
  }
}
