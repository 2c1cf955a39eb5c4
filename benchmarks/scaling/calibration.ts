// A fixed piece of work that slows down with the machine as a map-maker does: gathers and scatters through a table.
// It uses no engine code, so that a slower engine cannot hide behind a slower yardstick.
// Any change here needs a new METHOD_VERSION in cell.ts.

const [ROWS, ENTRIES_IN_ROW, COLUMNS] = [8192, 16, 4096];

const table = new Uint16Array(ROWS * ENTRIES_IN_ROW).map((_, i) => (Math.imul(i * i + i, 2654435761) >>> 8) % COLUMNS);
const weights = new Float64Array(ENTRIES_IN_ROW).map((_, k) => 1 / (k + 1));
const input = new Float64Array(COLUMNS).map((_, i) => Math.sin(i));
const output = new Float64Array(COLUMNS);

export function calibrationPass(): void {
  output.fill(0);
  for (let row = 0; row < table.length; row += ENTRIES_IN_ROW) {
    let total = 0;
    for (let k = 0; k < ENTRIES_IN_ROW; k++) total += weights[k] * input[table[row + k]];
    for (let k = 0; k < ENTRIES_IN_ROW; k++) output[table[row + k]] += weights[k] * total;
  }
}
