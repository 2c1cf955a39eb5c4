import { createHash } from 'node:crypto';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus';

export interface Random {
  /** Uniform on [0, 1). */
  uniform(): number;
  /** `length` independent draws from the unit normal distribution. */
  normals(length: number): Float64Array;
  /** The stream with one more label. */
  branch(label: string | number): Random;
}

/**
 * The stream of random numbers named by a seed and labels, such as `(7, 'noise', 3)`. Streams with different names are
 * independent, so a result never depends on the order in which they are drawn, or on which process draws them.
 */
export function randomStream(seed: number, ...labels: (string | number)[]): Random {
  const digest = createHash('sha256')
    .update(JSON.stringify([seed, ...labels]))
    .digest();
  const generator = xoroshiro128plusFromState([0, 4, 8, 12].map((offset) => digest.readInt32LE(offset)));
  const uniform = (): number => uniformFloat64(generator);
  const boxMuller = (): number => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  return {
    uniform,
    normals: (length) => new Float64Array(length).map(boxMuller),
    branch: (label) => randomStream(seed, ...labels, label),
  };
}
