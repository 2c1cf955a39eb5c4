// This process as one of several under MPI. Its parent, python/polymap_cmb/mpi.py, does the talking, and is on stdin.
import { readSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { InputError } from '../engine/errors.js';
import type { Communicator } from '../engine/instrument/share.js';
import { writeWhole } from '../harness/formats/writing.js';

/** A request is three float64, its kind, whether this rank has had a signal, and a count; then that many bytes. */
const [SUM, GATHER, AMONG] = [1, 2, 3];

export interface MpiFlag {
  /** False for `--no-mpi`. */
  readonly mpi?: boolean;
}

/** Thrown by a rank that has no more to do. */
export class RankDone extends Error {}

export interface Ranks {
  readonly rank: number;
  /** The first so many ranks. The rest leave the job. */
  readonly among: (count: number) => Communicator;
  /** Set on all ranks in the same call, once any has had a signal. */
  readonly abort: AbortSignal;
  /** This rank's sums so far. Their time includes the wait for slower ranks. */
  readonly spent: { summedBytes: number; summingSeconds: number };
}

/** `signaled` is this rank's own. */
export function ranksFor({ mpi }: MpiFlag, signaled: AbortSignal): Ranks | undefined {
  const { POLYMAP_RANK, POLYMAP_ALONE, OMPI_COMM_WORLD_SIZE, PMI_SIZE } = process.env;
  const launched = Number(OMPI_COMM_WORLD_SIZE ?? PMI_SIZE ?? 1);
  if (mpi === undefined && launched > 1 && !POLYMAP_ALONE) {
    throw new InputError(
      `This is one of ${launched} MPI ranks, and each would do the whole job. Add --mpi to share it out, or --no-mpi if this rank has a job of its own.`,
    );
  }
  if (!mpi) return undefined;
  if (!POLYMAP_RANK)
    throw new InputError('--mpi needs the polymap command of the pip package. In the clone, run: pip install ".[mpi]"');
  const [rank, all] = POLYMAP_RANK.split('/').map(Number);
  const [stop, spent] = [new AbortController(), { summedBytes: 0, summingSeconds: 0 }];
  const request = (kind: number, count: number, bytes: Uint8Array = new Uint8Array()): void => {
    send(bytesOf(Float64Array.of(kind, Number(signaled.aborted), count)));
    send(bytes);
    if (numbers(1)[0] > 0) stop.abort();
  };
  return {
    rank,
    abort: stop.signal,
    spent,
    among(count) {
      const size = Math.min(count, all);
      request(AMONG, size);
      if (rank >= size) throw new RankDone();
      return {
        rank,
        size,
        sum(values) {
          const started = performance.now();
          request(SUM, values.byteLength, bytesOf(values));
          receive(bytesOf(values));
          spent.summedBytes += values.byteLength;
          spent.summingSeconds += (performance.now() - started) / 1000;
        },
        gather<T>(value: T) {
          const bytes = serialize(value);
          request(GATHER, bytes.length, bytes);
          return Array.from(numbers(size), (length) => deserialize(receive(Buffer.alloc(length))) as T);
        },
      };
    },
  };
}

function bytesOf({ buffer, byteOffset, byteLength }: Float64Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function numbers(count: number): Float64Array {
  const values = new Float64Array(count);
  receive(bytesOf(values));
  return values;
}

function send(bytes: Uint8Array): void {
  try {
    writeWhole(0, bytes);
  } catch {
    throw cutOff();
  }
}

function receive(bytes: Uint8Array): Uint8Array {
  for (let done = 0; done < bytes.length;) {
    let count = 0;
    try {
      count = readSync(0, bytes, done, Math.min(bytes.length - done, 2 ** 30), null);
    } catch {
      // A connection that was reset is as good as closed.
    }
    if (count === 0) throw cutOff();
    done += count;
  }
  return bytes;
}

/** Another rank has ended, and has its own message. */
function cutOff(): Error {
  return new DOMException('Another rank has ended.', 'AbortError');
}
