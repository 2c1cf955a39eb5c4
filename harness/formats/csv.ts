type Cell = string | number | null;

/** CSV with numbers at full precision and null as an empty cell. No text in it runs as a spreadsheet formula. */
export function toCsv(header: readonly string[], rows: readonly (readonly Cell[])[]): string {
  return [header, ...rows].map((row) => `${row.map(encodeCell).join(',')}\n`).join('');
}

function encodeCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = /^(\s*[=+@-]|[\t\r])/.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
