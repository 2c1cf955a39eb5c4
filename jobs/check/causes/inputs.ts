// Why data fit no maps at all. A slip of the pointing, the beam or a detector is proved if they fit once it is made.
import { grayOf, mixedBeam } from '../../../engine/instrument/mixing.js';
import { beamsOf } from '../../../engine/instrument/observation.js';
import type { Mapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { dot, product, scale, subtract, sum } from '../../../engine/vectors.js';
import type { Fit } from '../../error/fit.js';
import { unknownsOf } from '../../error/measure.js';
import { worstDetector } from './detectors.js';
import { isDrift } from './drift.js';
import { rounded } from './map-faults.js';
import { thinned, weightsOf, withObservation, type Labeled } from './rows.js';
import { roughFit, search, solvedAlike, withProblem, type Evidence, type Finding, type Trial } from './search.js';
import { geometrySlips, type Slip } from './slips.js';

/** A rough fit has this many rows for each of its unknowns, so that it cannot fit just any data, and enough to compare. */
const [ROWS_PER_UNKNOWN, MIN_ROWS] = [4, 4000];
/** A slip is worth a trial if its rough fit leaves less than this share. The colors, which it lacks, leave most. */
const PROMISING = 0.95;

export async function explainInputs(evidence: Evidence): Promise<Finding[]> {
  const { data, problem, mapmaker, ours, standard } = evidence;
  const few = thinned(data, Math.max(MIN_ROWS, (ROWS_PER_UNKNOWN * unknownsOf(problem)) / standard.colors.length));
  const bar = PROMISING * (await roughMisfit(evidence, few));
  const left = subtract(data.tod, await mapmaker.forward(ours));
  const slips = [...geometrySlips(data).filter((slip) => slip.spoilsFit), ...(await worstDetector(evidence, left))];
  return search(evidence, [slips], {
    // One detector hardly shows in a rough fit, and is tried last.
    score: async (slip) => (slip.fitted ? (1 - Number.EPSILON) * bar : roughMisfit(evidence, slip.data?.(few) ?? few)),
    bar,
    rival: (score) => score / PROMISING,
    test: (slip) => trialOf(evidence, slip),
    left: whitened(data, mapmaker, left),
  });
}

/** The data must fit, but for a drift, and lose most of their excess: those that barely missed could fit by chance. */
function trialOf(evidence: Evidence, slip: Slip): Promise<Trial> {
  const data = slip.data?.(evidence.data) ?? evidence.data;
  return withProblem(evidence, data, async (problem, mapmaker) => {
    const { ours, fit } = await solvedAlike(evidence, problem);
    const reduced = ({ chiSquared, degreesOfFreedom }: Fit): number => chiSquared / degreesOfFreedom;
    const predicted = await mapmaker.forward(ours);
    const fits = fit.fits || (!!data.observation.baselines && isDrift(data, predicted, { ...evidence.standard, fit }));
    const cures = fits && reduced(fit) - 1 < (reduced(evidence.standard.fit) - 1) / 2;
    const message = `${slip.message} Allowing for that, chi-squared is ${rounded(reduced(fit), 3)} per degree of freedom.`;
    const left = whitened(data, mapmaker, subtract(data.tod, predicted));
    return { finding: cures ? { id: slip.id, message, inInputs: true } : undefined, exact: true, left };
  });
}

function whitened(data: Labeled, { destriper }: Mapmaker, values: Float64Array): Float64Array {
  return product(destriper?.filter.apply(values) ?? values, weightsOf(data).map(Math.sqrt));
}

/** What one map for all bins leaves of the data after a few iterations, for each degree of freedom. */
function roughMisfit(evidence: Evidence, data: Labeled): Promise<number> {
  const mixing = grayOf(data.observation).sky.map((level) => [level]);
  const [beam, ...otherBeams] = beamsOf(data.observation).map((bins) => mixedBeam(bins, mixing));
  const mean = dot(data.tod, weightsOf(data)) / sum(weightsOf(data));
  const gray = {
    ...withObservation(data, { beam, otherBeams, gray: undefined }),
    tod: data.tod.map((value) => value - mean),
  };
  return withProblem(evidence, gray, async (problem) => {
    let maps = scale(problem.b, 0);
    for await (const iterate of roughFit(
      problem,
      maps.map(() => 1),
    ))
      maps = iterate.maps;
    const freedom = Math.max(problem.rows - unknownsOf(problem), problem.rows / ROWS_PER_UNKNOWN);
    return (await problem.misfit(maps)).chiSquared / freedom;
  });
}
