// Lists of small matrix products, which are all that the preconditioners ask of the kernels.
import type { Workspace } from './workspace.js';

/** A matrix in the workspace whose rows are contiguous, and `step` bytes apart. */
export interface Rows {
  readonly at: number;
  readonly step: number;
}

/** `c = addend + a b`. The addend is laid out like `c`, and may be `c`. */
export interface Product {
  readonly rows: number;
  readonly inner: number;
  readonly a: Rows;
  /** Whether `a` holds the transpose of the left factor. */
  readonly transposed?: boolean;
  readonly b: Rows;
  readonly c: Rows;
  readonly addend?: number;
}

/** Items of work for each thread. More balance better; fewer cost less to hand out. */
const ITEMS_PER_THREAD = 64;

/** The kernel needs a multiple of 4 columns. */
export function paddedColumns(columns: number): number {
  return 4 * Math.ceil(columns / 4);
}

/** Stores products that do not depend on each other. The function returned computes them all. */
export function productList(workspace: Workspace, columns: number, products: readonly Product[]): () => void {
  const list = workspace.storeWords(
    products.flatMap(({ rows, inner, a, transposed, b, c, addend = 0 }) => {
      const aSteps = transposed ? [8, a.step] : [a.step, 8];
      return [rows, inner, a.at, ...aSteps, b.at, b.step, c.at, c.step, addend];
    }),
  );
  const count = products.length;
  const run = 1 + Math.floor(count / (ITEMS_PER_THREAD * workspace.threads));
  return () => workspace.run('multiply', Math.ceil(count / run), run, list, count, columns);
}
