// Units of sky brightness. Component skies are in uK_CMB.
import type { Unit } from '../constants.js';

export const CMB_KELVIN = 2.7255;
const PLANCK = 6.62607015e-34;
const BOLTZMANN = 1.380649e-23;
const LIGHT = 299_792_458;

/** `h nu / k T`. */
export function photonEnergy(frequencyGHz: number, kelvin: number): number {
  return (PLANCK * frequencyGHz * 1e9) / (BOLTZMANN * kelvin);
}

/** The uK_CMB in one `unit`, at a frequency. */
export function toMicrokelvinCmb(unit: Unit, frequencyGHz: number): number {
  const x = photonEnergy(frequencyGHz, CMB_KELVIN);
  const perRayleighJeans = (Math.sinh(x / 2) / (x / 2)) ** 2;
  // A megajansky is 1e-20 W / (m^2 Hz), and I = 2 k T (nu / c)^2.
  if (unit === 'MJy/sr') return (1e-14 * perRayleighJeans) / (2 * BOLTZMANN * ((frequencyGHz * 1e9) / LIGHT) ** 2);
  const prefix = unit.startsWith('u') ? 1 : unit.startsWith('m') ? 1e3 : 1e6;
  return unit.endsWith('RJ') ? prefix * perRayleighJeans : prefix;
}
