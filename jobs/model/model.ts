// Data as the scenario asks to map them: with its baselines, its interpolation, its maps to solve for and its outside maps.
import { InputError } from '../../engine/errors.js';
import { withMixingInBeams } from '../../engine/instrument/mixing.js';
import { ignoringCorrelations } from '../../engine/instrument/noise.js';
import type { Observation, OutsideMap } from '../../engine/instrument/observation.js';
import { wholeOf } from '../../engine/ranks.js';
import { parseUnit } from '../../harness/formats/units.js';
import { show } from '../../harness/formats/wording.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { externalWeights, withExternalMaps } from '../../harness/scenario/external-maps.js';
import { baselinesOf } from './baselines.js';
import { targetsOf, type Targets } from './targets.js';

/** The beams of both hold the mixing, so the maps that are solved for stand where the bins stood. */
export interface Model<Own extends Data> {
  readonly experiment: Experiment;
  readonly data: Own;
  readonly targets: Targets;
}

export function modeled<Own extends Data>(experiment: Experiment, given: Own): Model<Own> {
  const { scenario } = experiment;
  const { interpolation, solveFor } = scenario;
  const data = withExternalMaps(experiment, given);
  if (solveFor?.components) requireCmbUnit(data.unit);
  const targets = targetsOf(experiment, wholeOf(data.observation).samples);
  const observation: Observation = withMixingInBeams({
    ...data.observation,
    ...(interpolation && { interpolation }),
    ...(scenario.baselines && { baselines: baselinesOf(scenario, data) }),
    ...(scenario.baselines?.whiteWeights && { noise: ignoringCorrelations(data.observation.noise) }),
    ...(solveFor && { mixing: targets.mixing.map((row) => row.map((value, c) => value / targets.sizes[c])) }),
    ...(data.outside?.length && { outside: outsideOf(experiment, data, targets) }),
  });
  const beams = solveFor ? wholeOf(observation).beams : experiment.beams;
  return { experiment: { ...experiment, beams }, data: { ...data, observation }, targets };
}

function outsideOf(experiment: Experiment, data: Data, { names, sizes, responseAt }: Targets): OutsideMap[] {
  const weights = externalWeights(experiment, data);
  return (experiment.scenario.externalMaps ?? []).map(
    ({ frequencyGHz = 0, response = responseAt(frequencyGHz) }, i) => {
      if (response?.length === names.length)
        return { response: response.map((gain, c) => gain / sizes[c]), weights: weights[i] };
      const needed = `a response with one number for each of ${names.join(', ')}`;
      throw new InputError(
        response
          ? `externalMaps[${i}] has a response of ${response.length} numbers, but needs ${needed}.`
          : `externalMaps[${i}] is at ${frequencyGHz} GHz, where the band says nothing of the sky. Solve for components, or give ${needed}.`,
      );
    },
  );
}

/** The components' spectra are in CMB temperature. */
function requireCmbUnit(unit = 'uK_CMB'): void {
  const { quantity, scale = 'CMB' } = parseUnit(unit) ?? {};
  if (quantity === 'temperature' && scale === 'CMB') return;
  throw new InputError(
    `solveFor.components needs data in CMB temperature, but these are in ${show(unit)}. Calibrate them, or give solveFor.mixing.`,
  );
}
