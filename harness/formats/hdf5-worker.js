// The helper thread of hdf5.ts, and the only code that loads h5wasm. It is plain JavaScript so that it starts with or
// without a TypeScript loader.
import { workerData } from 'node:worker_threads';

const { port, answered } = workerData;
const [INTEGER, FLOAT, ENUM] = [0, 1, 8];

const library = import('h5wasm/node').then(async (h5) => {
  (await h5.ready).activate_throwing_error_handler();
  return h5;
});

function attributesOf(item) {
  return Object.entries(item.attrs).flatMap(([name, attribute]) => {
    try {
      return [[name, attribute.json_value]];
    } catch {
      // One of an unusual type is of no use here, and must not hide the others.
      return [];
    }
  });
}

/** Whether each kind of number in a type is little-endian. */
function ordersOf({ type, littleEndian, array_type: array, compound_type: compound }) {
  if (array || compound) return (compound?.members ?? [array]).flatMap(ordersOf);
  return [INTEGER, FLOAT, ENUM].includes(type) ? [littleEndian] : [];
}

const ANSWERS = {
  describe(item) {
    if (item?.type === 'Group') return { members: item.keys(), attributes: attributesOf(item) };
    if (item?.type !== 'Dataset') return undefined;
    const { shape, size, type, compound_type: compound } = item.metadata;
    const fields = compound?.members.map(({ name }) => name);
    const isNumeric = [INTEGER, FLOAT, ENUM].includes(type);
    return { shape: shape ?? [0], itemBytes: size, isNumeric, fields, attributes: attributesOf(item) };
  },
  numbers(item, ranges) {
    const values = item.shape.length === 0 ? [item.value] : item.slice(ranges);
    return /bigint|boolean/.test(typeof values[0]) ? Float64Array.from(values, Number) : new Float64Array(values);
  },
  records(item) {
    // The library turns the bytes of a table around only if the whole of it is big-endian.
    if (new Set(ordersOf(item.metadata)).size > 1) throw new Error('mixed byte order');
    return item.json_value;
  },
};

port.on('message', async ({ file, path, question, ranges }) => {
  let opened;
  try {
    opened = new (await library).File(file, 'r');
    // Asking for what lies below a missing group is an error, so go down one step at a time.
    const step = (group, name) => (group?.keys?.().includes(name) ? group.get(name) : undefined);
    const answer = ANSWERS[question](path.split('/').filter(Boolean).reduce(step, opened), ranges);
    opened.close();
    port.postMessage({ answer }, answer instanceof Float64Array ? [answer.buffer] : []);
  } catch (error) {
    port.postMessage({ failure: String(error?.message ?? error) });
  }
  Atomics.store(answered, 0, 1);
  Atomics.notify(answered, 0);
});
