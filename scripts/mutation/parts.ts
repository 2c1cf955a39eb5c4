// A run can be cut into parts, each a random sample of the mutants: `--part 1/4` runs a quarter of them.
import { createHash } from 'node:crypto';

/** Whether a mutant's name falls in a part, given as `1/4`. */
export function isInPart(name: string, part = '1/1'): boolean {
  const [index, count] = part.split('/').map(Number);
  return createHash('sha256').update(name).digest().readUInt32BE() % count === index - 1;
}
