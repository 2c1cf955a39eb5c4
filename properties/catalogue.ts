import { closest } from 'fastest-levenshtein';
import { InputError } from '../engine/errors.js';
import { baselineProperties } from './catalogue/baselines.js';
import { blockProperties } from './catalogue/blocks.js';
import { colorProperties } from './catalogue/colors.js';
import { covarianceProperties } from './catalogue/covariance.js';
import { estimatorProperties } from './catalogue/estimator.js';
import { extensionProperties } from './catalogue/extensions.js';
import { filteringProperties } from './catalogue/filtering.js';
import { inputProperties } from './catalogue/inputs.js';
import { isotropyProperties } from './catalogue/isotropy.js';
import { operatorProperties } from './catalogue/operator.js';
import { patternProperties } from './catalogue/patterns.js';
import { bilinearEdges, pixelProperties } from './catalogue/pixels.js';
import { rankProperties } from './catalogue/ranks.js';
import { realUseProperties } from './catalogue/real-use.js';
import { solveProperties } from './catalogue/solve.js';
import { ladderProperties } from './ladder/rungs.js';
import { streamProperties } from './catalogue/streams.js';
import type { Property } from './property.js';

/** Every property, from the most basic on, so that the first failure is the most telling. */
export const catalogue: readonly Property[] = [
  ...pixelProperties,
  ...patternProperties,
  ...operatorProperties,
  ...solveProperties,
  ...estimatorProperties,
  ...filteringProperties,
  ...blockProperties,
  ...rankProperties,
  ...isotropyProperties,
  ...colorProperties,
  ...covarianceProperties,
  ...extensionProperties,
  ...bilinearEdges,
  ...baselineProperties,
  ...streamProperties,
  ...inputProperties,
  ...realUseProperties,
  ...ladderProperties,
];

/** The properties with these ids, or in these groups: `solve` stands for every `solve.*`. All, if none is named. */
export function selectProperties(names: readonly string[] = []): readonly Property[] {
  const matches = (name: string, { id }: Property): boolean => id === name || id.startsWith(`${name}.`);
  const unknown = names.find((name) => !catalogue.some((property) => matches(name, property)));
  if (unknown !== undefined) {
    const nearest = closest(
      unknown,
      catalogue.flatMap(({ id }) => [id, id.split('.')[0]]),
    );
    throw new InputError(
      `There is no property "${unknown}". Did you mean "${nearest}"? polymap verify --list shows them all.`,
    );
  }
  return catalogue.filter((property) => names.length === 0 || names.some((name) => matches(name, property)));
}
