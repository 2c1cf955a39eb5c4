const terminal = process.stderr.isTTY;
const CLEAR_LINE = '\r\u001b[K';

let lastShown = Date.now();

/** A line that stays. */
export function log(line: string, stream: NodeJS.WriteStream = process.stderr): void {
  if (terminal) process.stderr.write(CLEAR_LINE);
  stream.write(`${line}\n`);
}

/** A passing status: rewritten in place on a terminal, and written every few seconds to a log. */
export function progress(status: string): void {
  if (Date.now() - lastShown < (terminal ? 100 : 5000)) return;
  lastShown = Date.now();
  process.stderr.write(terminal ? CLEAR_LINE + status.slice(0, process.stderr.columns - 1) : `${status}\n`);
}

export function iterationProgress(iteration: number, residual: number): void {
  progress(`Iteration ${iteration}, residual ${residual.toExponential(2)}`);
}
