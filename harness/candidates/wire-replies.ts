// Replies as arrays on the wire. The main array of every reply is named `result`.
import type { OperationName, Replies, Requests } from '../../engine/implementation.js';
import { MAX_PEAKS_PER_BIN } from '../../engine/instrument/patterns.js';
import { concatenate, split } from '../../engine/vectors.js';
import { CandidateError } from './errors.js';
import { sizeOf, type Message, type Shape } from './messages.js';
import { formatShape, replyShape } from './shapes.js';

type Arrays = Message['arrays'];
type Values = Readonly<{ result: Float64Array; eigenvalues?: Float64Array; iterations?: Float64Array }>;

interface Codec<Reply> {
  readonly encode: (reply: Reply) => Values;
  readonly decode: (values: Values, shape: Shape) => Reply;
}

const plain: Codec<Float64Array> = { encode: (result) => ({ result }), decode: ({ result }) => result };

const matrix = (values: Float64Array, rows: number): number[][] => split(values, rows).map((row) => [...row]);

const estimates: Codec<Replies['solveMany']> = {
  encode: (all) => ({
    result: concatenate(all.map(({ maps }) => maps)),
    iterations: all.every(({ iterations }) => iterations !== undefined)
      ? Float64Array.from(all, ({ iterations }) => iterations ?? 0)
      : undefined,
  }),
  decode: ({ result, iterations }, [count]) =>
    split(result, count).map((maps, i) => ({ maps, iterations: iterations?.[i] })),
};

const CODECS: { [Name in OperationName]: Codec<Replies[Name]> } = {
  pixelize: plain,
  patternPeaks: {
    encode: (peaks) => ({ result: concatenate(peaks.map(({ x, y, weight }) => [x, y, weight])) }),
    decode: ({ result }) => split(result, result.length / 3).map(([x, y, weight]) => ({ x, y, weight })),
  },
  forward: plain,
  adjoint: plain,
  solve: { encode: (one) => estimates.encode([one]), decode: (values) => estimates.decode(values, [1])[0] },
  solveMany: estimates,
  filter: plain,
  harmonicBlocks: {
    encode: (blocks) => ({ result: concatenate(blocks.flat()) }),
    decode: ({ result }, [degrees, bins]) => split(result, degrees).map((block) => matrix(block, bins)),
  },
  colors: {
    encode: ({ colors, eigenvalues }) => ({ result: concatenate(colors), eigenvalues: Float64Array.from(eigenvalues) }),
    decode: ({ result, eigenvalues }, [bins]) => ({
      colors: matrix(result, bins),
      eigenvalues: [...(eigenvalues ?? [])],
    }),
  },
  colorMaps: plain,
  covarianceRow: plain,
};

/** The arrays that a reply may hold, by name. */
function expectedShapes<Name extends OperationName>(name: Name, request: Requests[Name]): Map<string, Shape> {
  const result = replyShape(name, request);
  const shapes = new Map([['result', result]]);
  if (name === 'colors') shapes.set('eigenvalues', [result[0]]);
  if (name === 'solve') shapes.set('iterations', [1]);
  if (name === 'solveMany') shapes.set('iterations', [result[0]]);
  return shapes;
}

/** The most values that each array of the reply can have and still be right. */
export function replyRoom<Name extends OperationName>(
  name: Name,
  request: Requests[Name],
): (array: string) => number | undefined {
  const shapes = expectedShapes(name, request);
  return (array) => {
    const shape = shapes.get(array);
    return shape && sizeOf(shape.map((length) => (Number.isNaN(length) ? 2 * MAX_PEAKS_PER_BIN : length)));
  };
}

export function encodeReply<Name extends OperationName>(name: Name, reply: Replies[Name]): Arrays {
  const entries = Object.entries<Float64Array | undefined>(CODECS[name].encode(reply));
  return Object.fromEntries(entries.map(([key, values]) => [key, values && { shape: [values.length], values }]));
}

/** Throws a `CandidateError` if an array is missing or has the wrong shape. It does not look at the values. */
export function decodeReply<Name extends OperationName>(
  name: Name,
  request: Requests[Name],
  arrays: Arrays,
): Replies[Name] {
  const values: Record<string, Float64Array> = {};
  for (const [key, expected] of expectedShapes(name, request)) {
    const array = arrays[key];
    if (!array && key === 'iterations') continue;
    const refuse = (problem: string): CandidateError =>
      new CandidateError('bad-reply', `${name} gave a bad reply: the array "${key}" ${problem}.`);
    if (!array) throw refuse(`is missing. It must have shape ${formatShape(expected)}`);
    if (!fits(array.shape, expected)) {
      const hint = fits(array.shape.toReversed(), expected) ? '. It is transposed' : '';
      throw refuse(`has shape ${formatShape(array.shape)}, but must have shape ${formatShape(expected)}${hint}`);
    }
    if (array.values.length !== sizeOf(array.shape)) throw refuse(`has shape ${formatShape(array.shape)}: too large`);
    values[key] = array.values;
  }
  return CODECS[name].decode(values as Values, replyShape(name, request));
}

/** A flat array fits too, and axes of length 1 do not count: neither changes the order of the values. */
function fits(actual: Shape, expected: Shape): boolean {
  const size = sizeOf(actual);
  const free = size / sizeOf(expected.filter((length) => !Number.isNaN(length)));
  const wanted = expected.map((length) => (Number.isNaN(length) ? Math.floor(free) : length));
  const [axes, wantedAxes] = [actual, wanted].map((shape) => shape.filter((length) => length !== 1));
  return size === sizeOf(wanted) && (axes.length <= 1 || axes.join() === wantedAxes.join());
}
