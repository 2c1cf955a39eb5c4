import { existsSync } from 'node:fs';
import { InputError } from '../../../engine/errors.js';
import { Hdf5File, isHdf5 } from '../hdf5.js';
import { splitSpec } from '../source.js';
import { showList } from '../wording.js';
import { isLitebird, openLitebird } from './litebird.js';
import type { Reading, Recording } from './recording.js';
import { isToast, openToast } from './toast.js';

/** From `FILE`, or `FILE:NAME,...` for the sum of those time streams. Only what describes the data is read so far. */
export function openRecording(spec: string, reading: Reading): Recording {
  const { file: path, choices } = splitSpec(spec);
  if (!isHdf5(path)) {
    const cause = existsSync(path) ? 'is not a readable HDF5 file' : 'there is no such file';
    throw new InputError(`${path}: ${cause}. An observation is a file that TOAST or litebird_sim saved.`);
  }
  const file = new Hdf5File(path);
  if (isToast(file)) return openToast(file, choices, reading);
  if (isLitebird(file)) return openLitebird(file, choices, reading);
  throw new InputError(
    `${path}: is an HDF5 file, but not an observation of TOAST or litebird_sim. It holds ` +
      `${showList(file.members()) || 'nothing'}. For plain arrays, pass --tod FILE:NAME and --pointing FILE:NAME.`,
  );
}

export function isRecording(path: string): boolean {
  return isHdf5(path) && [isToast, isLitebird].some((test) => test(new Hdf5File(path)));
}
