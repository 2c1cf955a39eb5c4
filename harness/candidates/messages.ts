// A message on the wire: any number of arrays, each a header line and its bytes, and then one closing header line.
import type { Writable } from 'node:stream';
import { arrayHeader, excerpt, parseHeader, ProtocolError } from './protocol.js';

export type Shape = readonly number[];

export interface WireArray {
  readonly shape: Shape;
  /** Empty if the reader had no room for it. */
  readonly values: Float64Array;
}

/** Fields and arrays that are undefined are not sent. */
export interface Message {
  readonly header: Readonly<Record<string, unknown>>;
  readonly arrays: Readonly<Record<string, WireArray | undefined>>;
}

const MAX_HEADER_BYTES = 65_536;
const NEWLINE = 10;

export function sizeOf(shape: Shape): number {
  return shape.reduce((size, length) => size * length, 1);
}

export function writeMessage(stream: Writable, marker: string, { header, arrays }: Message): void {
  stream.cork();
  for (const [name, array] of Object.entries(arrays)) if (array) writeArray(stream, marker, name, array);
  stream.write(`${marker}${JSON.stringify(header)}\n`);
  stream.uncork();
}

export function writeArray(stream: Writable, marker: string, name: string, { shape, values }: WireArray): void {
  stream.write(`${marker}${JSON.stringify({ type: 'array', name, shape })}\n`);
  stream.write(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
}

export interface ReaderOptions {
  readonly marker: string;
  /** The most values that an array of this name may have, or undefined if it is of no interest. */
  readonly room: (name: string) => number | undefined;
  readonly onMessage: (message: Message) => void;
  /** Gets the bytes between messages. */
  readonly onStray?: (bytes: Buffer) => void;
}

interface Payload {
  readonly name: string;
  readonly bytes: number;
  readonly target?: Uint8Array;
  received: number;
  /** The last bytes received. */
  recent: Buffer;
}

/** Cuts a stream into messages. It allocates no more than `room` allows, whatever a header claims. */
export class MessageReader {
  private text: Buffer = Buffer.alloc(0);
  private arrays: Record<string, WireArray> = {};
  /** The array being read, or just read, if a message is under way. */
  private payload?: Payload;
  private readonly marker: Buffer;

  constructor(private readonly options: ReaderOptions) {
    this.marker = Buffer.from(options.marker);
  }

  /** Throws a `ProtocolError` at bytes that make no sense, and is of no further use then. */
  push(chunk: Buffer): void {
    let rest = chunk;
    while (rest.length > 0) {
      const { payload } = this;
      rest = payload && payload.received < payload.bytes ? this.readValues(payload, rest) : this.readLine(rest);
    }
  }

  /** Where the stream stands, if that is inside a message. */
  unfinished(): string | undefined {
    const { payload, text, marker } = this;
    if (payload && payload.received < payload.bytes) {
      return `after ${payload.received} of the ${payload.bytes} bytes of the array "${payload.name}"`;
    }
    if (text.length >= marker.length) return 'in a header line that has no newline';
    return payload && `after the array "${payload.name}", with no closing line`;
  }

  private readValues(payload: Payload, chunk: Buffer): Buffer {
    const part = chunk.subarray(0, payload.bytes - payload.received);
    payload.target?.set(part, payload.received);
    payload.received += part.length;
    payload.recent = Buffer.concat([payload.recent, part.subarray(-512)]).subarray(-512);
    // A header among the values: without this check, an array that is too short would look like a hang.
    if (this.marker.length > 0 && payload.recent.includes(`${this.options.marker}{`)) throw wrongLength(payload);
    return chunk.subarray(part.length);
  }

  private readLine(chunk: Buffer): Buffer {
    const { marker, payload } = this;
    let text = this.text.length > 0 ? Buffer.concat([this.text, chunk]) : chunk;
    if (payload) {
      // Text that slipped in among the values would shift them unnoticed, were it allowed here.
      const length = Math.min(text.length, marker.length);
      if (marker.compare(text, 0, length, 0, length) !== 0) throw wrongLength(payload);
    } else {
      const start = markerStart(text, marker);
      if (start > 0) this.options.onStray?.(text.subarray(0, start));
      text = text.subarray(start);
    }
    const end = text.indexOf(NEWLINE);
    if ((end < 0 ? text.length : end) > MAX_HEADER_BYTES) {
      throw new ProtocolError(`a header line is longer than the limit of ${MAX_HEADER_BYTES} bytes`);
    }
    this.text = end < 0 ? text : Buffer.alloc(0);
    if (end < 0) return Buffer.alloc(0);
    this.readHeader(parseLine(text.toString('utf8', marker.length, end)));
    return text.subarray(end + 1);
  }

  private readHeader(header: Record<string, unknown>): void {
    if (header.type !== 'array') {
      const { arrays } = this;
      this.arrays = {};
      this.payload = undefined;
      this.options.onMessage({ header, arrays });
      return;
    }
    const { name, shape } = parseHeader(arrayHeader, header);
    const [size, room] = [sizeOf(shape), this.options.room(name)];
    const values = room !== undefined && size <= room ? new Float64Array(size) : undefined;
    if (room !== undefined) this.arrays[name] = { shape, values: values ?? new Float64Array(0) };
    const target = values && new Uint8Array(values.buffer);
    this.payload = { name: excerpt(name), bytes: 8 * size, target, received: 0, recent: Buffer.alloc(0) };
  }
}

/** Where the marker starts, or might once more bytes have come; otherwise the end. */
function markerStart(text: Buffer, marker: Buffer): number {
  const whole = text.indexOf(marker);
  if (whole >= 0) return whole;
  let start = Math.max(0, text.length - marker.length + 1);
  while (!text.subarray(start).equals(marker.subarray(0, text.length - start))) start++;
  return start;
}

function parseLine(line: string): Record<string, unknown> {
  try {
    const header: unknown = JSON.parse(line);
    if (header instanceof Object && !Array.isArray(header)) return header as Record<string, unknown>;
  } catch {
    // Reported below, like any other line that is no object.
  }
  throw new ProtocolError(`the header line ${JSON.stringify(excerpt(line))} is not a JSON object`);
}

function wrongLength({ name, bytes }: Payload): ProtocolError {
  return new ProtocolError(
    `the array "${name}" must be exactly ${bytes} bytes, with the next header line right after them. ` +
      `Write float64 values, as many as the shape says, and print nothing else inside a reply`,
  );
}
