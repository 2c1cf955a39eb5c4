/** Set for the process that does the work, by the one that watches it. */
export const SUPERVISED = 'POLYMAP_SUPERVISED';
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** What the working process tells its supervisor. */
export interface Notice {
  readonly status?: string;
  /** It has just printed something. */
  readonly shown?: boolean;
  /** It has heard a signal, or is already writing its files. */
  readonly heard?: boolean;
}

const terminal = process.stderr.isTTY;
const CLEAR_LINE = '\r\u001b[K';

let lastShown = Date.now();
let lastTold = '';

export function notify(notice: Notice): void {
  if (process.connected) process.send?.(notice, () => undefined);
}

/** A line that stays. */
export function log(line: string, stream: NodeJS.WriteStream = process.stderr): void {
  if (terminal) process.stderr.write(CLEAR_LINE);
  stream.write(`${line}\n`);
}

/** A passing status: rewritten in place on a terminal, and written every few seconds to a log. */
export function progress(status: string): void {
  const shown = Date.now() - lastShown >= (terminal ? 100 : 5000);
  // The supervisor needs only the kind of step, and not each of its counts.
  const kind = status.replace(/[\d.e+-]+/g, '');
  if (shown || kind !== lastTold) notify({ status, shown });
  lastTold = kind;
  if (!shown) return;
  lastShown = Date.now();
  process.stderr.write(terminal ? CLEAR_LINE + status.slice(0, process.stderr.columns - 1) : `${status}\n`);
}

export function iterationProgress(iteration: number, residual: number): void {
  progress(`Iteration ${iteration}, residual ${residual.toExponential(2)}`);
}
