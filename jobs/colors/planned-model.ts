import type { Observation } from '../../engine/instrument/observation.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { modeled, type Model } from '../model/model.js';

/** The model that `solve` would use, before there are any data. An external map with no file covers the whole sky. */
export function plannedModel(experiment: Experiment, observation: Observation): Model<Data> {
  const { unit, frame = experiment.frame() } = experiment.sky();
  const outside = experiment.scenario.externalMaps?.map(({ file }) => (file ? undefined : new Float64Array()));
  return modeled<Data>(experiment, { observation, tod: new Float64Array(), outside, unit, frame });
}
