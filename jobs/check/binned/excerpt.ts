// The samples of some pixels, few enough to hold. A binned pixel depends on no others, so a cause shows in them too.
import { setImmediate } from 'node:timers/promises';
import { joinStreams } from '../../../engine/instrument/streams.js';
import { randomStream } from '../../../engine/random.js';
import { concatenate, range, sum } from '../../../engine/vectors.js';
import type { Data } from '../../../harness/scenario/data.js';
import type { Scenario } from '../../../harness/scenario/schema/scenario.js';
import type { Limits } from '../assess.js';
import { labeled, pick, type Labeled } from '../causes/rows.js';
import { pixelsOf } from './sums.js';

/** The most rows that are held, but for chance: some 100 MB. */
export const EXCERPT_ROWS = 500_000;

/** About so many `rows`: all those of some pixels, drawn at random. */
export async function excerptOf(
  pieces: Iterable<Data>,
  scenario: Scenario,
  hits: Float64Array,
  { onProgress, abort }: Limits,
  rows = EXCERPT_ROWS,
): Promise<Labeled | undefined> {
  const share = rows / sum(hits);
  const random = randomStream(0, 'excerpt');
  const chosen = hits.map(() => Number(random.uniform() < share));
  const parts: Labeled[] = [];
  for (const piece of pieces) {
    onProgress?.(`Looking for a cause: reading ${piece.streams?.[0].file ?? 'the data'} again`);
    const pixels = pixelsOf(piece);
    const times = range(pixels.length).filter((t) => chosen[pixels[t]] > 0);
    const { observation, tod, names, detector, ownAngle, hasPlate } = pick(labeled(piece, scenario), [0], times);
    if (times.length > 0) parts.push({ observation, tod, names, detector, ownAngle, hasPlate });
    await setImmediate();
    if (abort?.aborted) return undefined;
  }
  if (parts.length === 0) return undefined;
  const names = [...new Set(parts.flatMap((part) => part.names))];
  return {
    observation: joinStreams(parts.map(({ observation }) => observation)),
    tod: concatenate(parts.map(({ tod }) => tod)),
    names,
    detector: concatenate(parts.map((part) => part.detector.fill(names.indexOf(part.names[0])))),
    ownAngle: concatenate(parts.map(({ ownAngle }) => ownAngle)),
    hasPlate: parts.some(({ hasPlate }) => hasPlate),
    isExcerpt: true,
  };
}
