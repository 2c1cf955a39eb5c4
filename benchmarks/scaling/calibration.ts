// A fixed piece of work that slows down with the machine as a map-maker does: gathers and scatters through a table.
// It uses no engine code, so that a slower engine cannot hide behind a slower yardstick.
// Any change here needs a new METHOD_VERSION in cell.ts.

const [ENTRIES, ENTRIES_IN_ROW, ENTRIES_IN_BLOCK, COLUMNS] = [131_072, 16, 256, 4096];

const table = new Uint16Array(ENTRIES).map((_, i) => (Math.imul(i * i + i, 2654435761) >>> 8) % COLUMNS);
const weights = new Float64Array(ENTRIES_IN_ROW).map((_, k) => 1 / (k + 1));
const input = new Float64Array(COLUMNS).map((_, i) => Math.sin(i));
const output = new Float64Array(COLUMNS);
const blocks = Array.from({ length: ENTRIES / ENTRIES_IN_BLOCK }, (_, i) => ({
  hit: table.subarray(i * ENTRIES_IN_BLOCK, (i + 1) * ENTRIES_IN_BLOCK),
  ...{ weights, input, output },
}));

/**
 * The work is in many short calls on their own arguments, which V8 compiles once and for all. One long loop over
 * constant arrays is compiled again after some hundred passes, and then runs a third quicker.
 */
export function calibrationPass(): void {
  output.fill(0);
  blocks.forEach(sweep);
}

function sweep({ hit, weights, input, output }: (typeof blocks)[number]): void {
  for (let row = 0; row < hit.length; row += weights.length) {
    let total = 0;
    for (let k = 0; k < weights.length; k++) total += weights[k] * input[hit[row + k]];
    for (let k = 0; k < weights.length; k++) output[hit[row + k]] += weights[k] * total;
  }
}
