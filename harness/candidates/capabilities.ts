import { InputError } from '../../engine/errors.js';
import { CAPABILITIES, type Capability, type Declaration } from '../../engine/implementation.js';
import type { Observation } from '../../engine/instrument/observation.js';

/** Refuses a request that uses a capability which was not declared. That is the caller's mistake, not the candidate's. */
export function requireCapabilities({ name, capabilities = [] }: Declaration, request: object): void {
  const { observation, priorRms }: { observation?: Observation; priorRms?: number } = request;
  const uses: Record<Capability, boolean> = {
    detectors: Boolean(observation?.otherBeams?.length),
    polarization: Boolean(observation?.polarizationAngles),
    'correlated-noise': Boolean(observation?.noise.correlation),
    wiener: priorRms !== undefined,
    efficiency: Boolean(observation?.polarizationEfficiencies),
    'noise-stretches': Boolean(observation?.noise.stretches),
    baselines: Boolean(observation?.baselines),
    bilinear: (observation?.interpolation ?? 'nearest') !== 'nearest',
    mixing: Boolean(observation?.mixing),
  };
  const missing = CAPABILITIES.find((capability) => uses[capability] && !capabilities.includes(capability));
  if (missing) throw new InputError(`The request needs the capability "${missing}", which ${name} does not declare.`);
}
