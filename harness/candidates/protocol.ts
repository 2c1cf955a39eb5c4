// The header lines of the protocol in docs/protocol.md. The JSON Schemas in docs/schemas/ are made from these.
import { z } from 'zod';
import { CAPABILITIES, OPERATION_NAMES, PRECISIONS, type OperationName } from '../../engine/implementation.js';
import { domainSchema } from './result.js';

export const PROTOCOL_VERSION = 1;

/** Starts each of a candidate's header lines, and so sets them apart from whatever else it prints. */
export const MARKER = '@polymap ';

const count = z.int().min(0);
const size = z.int().min(1);
const id = count.describe('The number of the call, which its answer repeats.');

export const arrayHeader = z
  .looseObject({ type: z.literal('array'), name: z.string(), shape: z.array(count).max(8) })
  .describe('Followed at once by the values: little-endian float64, in row-major order.');

const beam = {
  bins: size.describe('Nf.'),
  samples: z.number().min(0).describe('Nt.'),
  sigma: z.number().positive().describe('The rms of the white noise in a sample of weight 1.'),
};
const observation = {
  ...beam,
  nside: size,
  detectors: size.optional().describe('Only with the capability "detectors".'),
  knee: z.number().optional().describe('In cycles per sample. Only with the capability "correlated-noise".'),
  slope: z.number().optional().describe('Comes with knee.'),
  interpolation: z.literal('bilinear').optional().describe('Only with the capability "bilinear".'),
};
const solver = { ...observation, tolerance: z.number().min(0), maxIterations: count };
const experiment = { ...beam, lmax: count };

function call(name: OperationName, fields: z.ZodRawShape): z.ZodObject {
  return z.looseObject({ type: z.literal(name), id, ...fields });
}

/** A line that polymap writes. */
export const requestHeader = z.discriminatedUnion('type', [
  arrayHeader,
  z.looseObject({ type: z.literal('hello'), protocol: size.describe('The newest version that polymap speaks.') }),
  call('pixelize', { nside: size }),
  call('patternPeaks', {
    pattern: z.enum(['interferometer-2d', 'interferometer-1d', 'great-circle']),
    envelope: z.number().optional().describe('Only for the interferometers.'),
    cutoff: z.number(),
    wavelength: z.number(),
    nside: size,
  }),
  call('forward', observation),
  call('adjoint', observation),
  call('solve', { ...solver, priorRms: z.number().optional().describe('Only with the capability "wiener".') }),
  call('solveMany', solver),
  call('filter', solver),
  call('harmonicBlocks', experiment),
  call('colors', experiment),
  call('colorMaps', {}),
  call('covarianceRow', { ...solver, color: count, pixel: count }),
]);

export const helloHeader = z.looseObject({
  type: z.literal('hello'),
  protocol: size.describe('The version that the candidate speaks.'),
  name: z.string().min(1),
  version: z.string().optional().describe('Of the software that it stands for.'),
  operations: z.array(z.string()).describe(`Any of ${OPERATION_NAMES.join(', ')}. Others are ignored.`),
  precision: z.enum(PRECISIONS).default('float64'),
  minimumNorm: z.boolean().default(false),
  capabilities: z
    .array(z.string())
    .default([])
    .describe(`Any of ${CAPABILITIES.join(', ')}. Others are ignored.`),
  ...domainSchema.shape,
  socket: z.string().optional().describe('A Unix socket on which it would rather go on.'),
  watchesInputs: z.boolean().optional().describe('Its replies list the inputs that were changed in place.'),
});

const measure = z.number().min(0).optional();

export const answerHeader = z.discriminatedUnion('type', [
  z.looseObject({
    type: z.literal('reply'),
    id,
    computeSeconds: measure.describe('Wall time of the operation, without reading the call and writing the reply.'),
    queuedSeconds: measure.describe('The part of computeSeconds for which its thread waited for a core.'),
    cpuSeconds: measure.describe('Processor time of the same span, over all threads.'),
    peakMemoryBytes: measure.describe('The largest resident size of the process since it started.'),
    changed: z.array(z.string()).optional().describe('The inputs that the operation changed in place.'),
  }),
  z.looseObject({
    type: z.literal('error'),
    id,
    message: z.string(),
    badReply: z.boolean().optional().describe('The operation returned, but with something that cannot be sent.'),
    traceback: z.string().optional().describe('Shown as the end of what it printed.'),
    unsupported: z.boolean().optional().describe('This one case is outside what the candidate handles.'),
  }),
]);

export const abortHeader = z
  .looseObject({
    type: z.literal('abort'),
    message: z.string(),
    forGood: z.boolean().optional().describe('Starting it again would not help.'),
  })
  .describe('On stderr, from any of its processes: it cannot go on, and should be killed.');

/** A line that a candidate writes, after the marker. */
export const replyHeader = z.discriminatedUnion('type', [
  arrayHeader,
  helloHeader,
  ...answerHeader.options,
  abortHeader,
]);

/** The bytes on the wire make no sense, so the conversation cannot go on. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
}

export function parseHeader<Schema extends z.ZodType>(schema: Schema, header: unknown): z.output<Schema> {
  const parsed = schema.safeParse(header);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0];
  throw new ProtocolError(`"${path.join('.')}" is wrong in the header ${excerpt(JSON.stringify(header))} (${message})`);
}

export function excerpt(text: string, length = 200): string {
  return text.length > length ? `${text.slice(0, length)}...` : text;
}
