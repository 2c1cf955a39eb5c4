import fc from 'fast-check';
import { readFileSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { reference } from '../../engine/engine-implementation.js';
import { OPERATION_NAMES } from '../../engine/implementation.js';
import { checkReply } from './check-reply.js';
import { CandidateError } from './errors.js';
import { MessageReader, writeMessage } from './messages.js';
import { answerHeader, MARKER, parseHeader, ProtocolError, replyHeader, requestHeader } from './protocol.js';
import {
  numbersOf,
  observation,
  PAPER_REQUESTS,
  replyDistance,
  REQUESTS,
  STREAM_REQUEST,
  tod,
} from './requests.testkit.js';
import { decodeReply, encodeReply, replyRoom } from './wire-replies.js';
import { decodeRequest, encodeRequest } from './wire-requests.js';

function bytesOf(message, marker = MARKER) {
  const stream = new PassThrough({ highWaterMark: 1e8 });
  writeMessage(stream, marker, message);
  return stream.read();
}

function messagesOf(chunks, marker = MARKER, room = () => Infinity) {
  const messages = [];
  const reader = new MessageReader({ marker, room, onMessage: (message) => messages.push(message) });
  for (const chunk of chunks) reader.push(chunk);
  return messages;
}

function cut(bytes, size) {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

test.each([
  ['request', requestHeader, 'A line that polymap writes to a candidate'],
  ['reply', replyHeader, 'A line that a candidate writes, after "@polymap "'],
])('the published %s schema is current (renew it with vitest --update)', async (name, schema, title) => {
  const text = JSON.stringify(z.toJSONSchema(schema.meta({ title }), { io: 'input' }), null, 2);
  await expect(`${text}\n`).toMatchFileSnapshot(`../../docs/schemas/protocol-${name}.schema.json`);
});

describe('requests', () => {
  test.each(REQUESTS)('%s is flat, fits the schema and arrives unchanged', (_, operation, request) => {
    const [message] = messagesOf([bytesOf(encodeRequest(operation, 1, request), '')], '');
    const schema = requestHeader.options.find((option) => option.shape.type.value === operation);
    expect(schema.strict().safeParse(message.header).error).toBeUndefined();
    expect(JSON.stringify(message.header)).toMatch(/^\{[^\s{[\\]+\}$/);
    expect(decodeRequest(operation, message)).toEqual(request);
  });

  test('efficiencies, stretches of noise, baselines, interpolation and mixing arrive as they were', () => {
    expect(decodeRequest('solve', encodeRequest('solve', 1, STREAM_REQUEST))).toEqual(STREAM_REQUEST);
  });

  test('those of the paper hold nothing of a capability', () => {
    const sent = PAPER_REQUESTS.map(([, name, request]) => bytesOf(encodeRequest(name, 1, request), '')).join();
    expect(sent).not.toMatch(/detectors|polarization|knee|slope|priorRms/i);
  });
});

test('a stored session of version 1, with the replies of the NumPy example, means what it did', async () => {
  const stored = (name) => [readFileSync(new URL(`../../fixtures/formats/protocol-1-${name}.bin`, import.meta.url))];
  const [[, ...calls], [hello, ...replies]] = [messagesOf(stored('requests'), ''), messagesOf(stored('replies'))];
  expect(replyHeader.parse(hello.header).operations).toEqual(OPERATION_NAMES);
  expect(new Set(calls.map(({ header }) => header.type))).toEqual(new Set(OPERATION_NAMES));
  for (const [i, call] of calls.entries()) {
    const { type, id } = call.header;
    const request = decodeRequest(type, call);
    expect(encodeRequest(type, id, request)).toMatchObject(call);
    expect(answerHeader.parse(replies[i].header).id).toBe(id);
    // Both solves stop at a residual of 1e-12, and the condition numbers are below 1e3.
    const distance = replyDistance(decodeReply(type, request, replies[i].arrays), await reference[type](request));
    expect(distance).toBeLessThan(2e-9);
  }
});

describe('the shape of a reply', () => {
  const decode = (shape) => () =>
    decodeReply('adjoint', { observation, tod }, { result: { shape, values: new Float64Array(36) } });

  test.each([[[3, 12]], [[36]], [[36, 1]], [[1, 3, 12]]])('%j is accepted', (shape) => {
    expect(decode(shape)()).toHaveLength(36);
  });

  test('a transposed one is named as such, and no other', () => {
    expect(decode([12, 3])).toThrow('has shape (12, 3), but must have shape (3, 12). It is transposed.');
    expect(decode([6, 6])).toThrow(/must have shape \(3, 12\)\.$/);
  });
});

describe('replies, at random', async () => {
  const options = { seed: 20231, numRuns: 1500 };
  const cases = await Promise.all(
    REQUESTS.map(async ([, name, request]) => {
      const reply = await reference[name](request);
      return { name, request, reply, message: { header: { type: 'reply', id: 1 }, arrays: encodeReply(name, reply) } };
    }),
  );
  const anyCase = fc.nat(cases.length - 1).map((i) => cases[i]);

  /** Reads as polymap does. Anything that comes out must be a whole, finite reply; anything thrown, a clean error. */
  function expectClean({ name, request, reply }, chunks) {
    const before = process.memoryUsage().arrayBuffers;
    let results = [];
    try {
      results = messagesOf(chunks, MARKER, replyRoom(name, request)).map(({ header, arrays }) => {
        parseHeader(answerHeader, header);
        return numbersOf(checkReply(name, request, decodeReply(name, request, arrays)));
      });
    } catch (error) {
      expect(error instanceof ProtocolError || error instanceof CandidateError, error.stack).toBe(true);
      expect(error.message.length).toBeLessThan(1500);
    }
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(4e6);
    for (const numbers of results) {
      expect(numbers.every(Number.isFinite)).toBe(true);
      if (name !== 'patternPeaks') expect(numbers).toHaveLength(numbersOf(reply).length);
    }
    return results;
  }

  test('any double survives, whatever the chunks and the output between messages', () => {
    const values = fc.float64Array({ maxLength: 20 });
    const stray = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('@', '@polymap', '\n@poly'));
    const property = fc.property(values, stray, fc.integer({ min: 1, max: 80 }), (values, text, size) => {
      const message = { header: { type: 'reply', id: 1 }, arrays: { result: { shape: [values.length], values } } };
      const stream = Buffer.concat([text, bytesOf(message), text, bytesOf(message)].map((part) => Buffer.from(part)));
      expect(messagesOf(cut(stream, size))).toEqual([message, message]);
    });
    fc.assert(property, { ...options, numRuns: 300 });
  });

  test('corrupt bytes give only clean errors', () => {
    const edit = fc.tuple(fc.oneof(fc.nat(70), fc.nat()), fc.nat(12), fc.uint8Array({ maxLength: 12 }));
    const edits = fc.array(edit, { minLength: 1, maxLength: 3 });
    const property = fc.property(anyCase, edits, fc.integer({ min: 20, max: 500 }), (sample, edits, size) => {
      const bytes = edits.reduce((all, [place, removed, added]) => {
        const at = place % (all.length + 1);
        return Buffer.concat([all.subarray(0, at), added, all.subarray(at + removed)]);
      }, bytesOf(sample.message));
      expectClean(sample, cut(bytes, size));
    });
    fc.assert(property, options);
  });

  test('corrupt headers give only clean errors, and no large allocation', () => {
    const length = fc.oneof(fc.nat(40), fc.constantFrom(1e6, 1e8, 2 ** 32, 2 ** 53 - 1, 1e308, -1, 0.5));
    const value = fc.oneof({ arbitrary: fc.array(length, { maxLength: 4 }), weight: 3 }, fc.jsonValue());
    const key = fc.constantFrom('shape', 'shape', 'shape', 'name', 'type', 'id', 'computeSeconds');
    const property = fc.property(anyCase, key, value, (sample, key, value) => {
      const text = bytesOf(sample.message)
        .toString('latin1')
        .replace(/(?<=@polymap )\{.*?\}/g, (line) => JSON.stringify({ ...JSON.parse(line), [key]: value }));
      expectClean(sample, [Buffer.from(text, 'latin1')]);
    });
    fc.assert(property, options);
  });

  test('text that slips in among the values is never read as numbers', () => {
    const property = fc.property(anyCase, fc.nat(), fc.string({ minLength: 1 }), (sample, place, text) => {
      const [bytes, { values }] = [bytesOf(sample.message), sample.message.arrays.result];
      fc.pre(values.length > 0);
      const at = bytes.indexOf(Buffer.from(values.buffer)) + (place % values.byteLength);
      const stream = Buffer.concat([bytes.subarray(0, at), Buffer.from(text), bytes.subarray(at)]);
      expect(() => messagesOf([stream])).toThrow(ProtocolError);
    });
    fc.assert(property, { ...options, numRuns: 300 });
  });

  test('fields and arrays of a later version are ignored', () => {
    for (const sample of cases) {
      const { header, arrays } = sample.message;
      const later = { header: { ...header, joules: 1 }, arrays: { history: { shape: [150], values: tod }, ...arrays } };
      expect(expectClean(sample, [bytesOf(later)])).toEqual([numbersOf(sample.reply)]);
    }
  });

  test('a header with no end is refused', () => {
    expect(() => messagesOf([Buffer.from(MARKER), ...cut(Buffer.alloc(1e5, 'x'), 1000)])).toThrow(/longer than/);
  });
});
