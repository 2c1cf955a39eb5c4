// How components vary with frequency: each function gives uK_CMB at a frequency, for 1 uK_CMB at the reference.
import { photonEnergy, toMicrokelvinCmb } from './units.js';

export interface PowerLaw {
  readonly referenceGHz: number;
  readonly beta: number;
}

/** Synchrotron: the Rayleigh-Jeans temperature goes as `nu^beta`. */
export function powerLawEmission({ referenceGHz, beta }: PowerLaw, frequencyGHz: number): number {
  const conversion = toMicrokelvinCmb('uK_RJ', frequencyGHz) / toMicrokelvinCmb('uK_RJ', referenceGHz);
  return (frequencyGHz / referenceGHz) ** beta * conversion;
}

/** Dust: the intensity goes as `nu^beta B_nu(T)`. */
export function modifiedBlackbody(dust: PowerLaw & { readonly temperatureK: number }, frequencyGHz: number): number {
  const occupation = (frequency: number): number => 1 / Math.expm1(photonEnergy(frequency, dust.temperatureK));
  const powerLaw = powerLawEmission({ ...dust, beta: dust.beta + 1 }, frequencyGHz);
  return (powerLaw * occupation(frequencyGHz)) / occupation(dust.referenceGHz);
}
