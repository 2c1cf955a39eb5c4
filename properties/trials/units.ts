// The same case in other units. The scaling laws take each reply back to units near 1, where one oracle serves them all.
import type { Beam } from '../../engine/instrument/beam.js';
import { dimensionsOf, type Observation } from '../../engine/instrument/observation.js';
import { scale } from '../../engine/vectors.js';
import type { Subject } from '../subject.js';
import type { Scope } from './scene.js';

const INPUTS = {
  data: 'the data',
  sigma: 'sigma',
  weights: 'the samples’ weights',
  gain: 'the peaks’ weights',
  mixing: 'the mixing matrix',
};

/** The factor on each input. Default 1. */
export type Units = { readonly [Input in keyof typeof INPUTS]?: number };

/**
 * Powers of ten for each decade. At 18 decades the small ones are those of watts, and the large ones those of 32-bit
 * counts. No product in conjugate gradients moves by more than 4 for each decade, so float32 has room for 6 decades.
 */
const POWERS: readonly Units[] = [
  ...[-1, 1 / 2].flatMap((power) => [{ data: power }, { weights: power }, { gain: power }, { mixing: power }]),
  ...[-1 / 2, 1 / 2].map((sigma) => ({ sigma })),
  // Data and noise in one unit, with the noise in sigma or in the weights.
  ...[-1, 1 / 2].flatMap((power) => [
    { data: power, sigma: power },
    { data: power, weights: -2 * power },
    { data: power, sigma: power, gain: power },
  ]),
];

/** Each input alone and some together, this many decades from 1, as far as the domain and the observation have them. */
export function unitsAt({ domain }: Scope, observation: Observation, decades: number): Units[] {
  const fixed = [
    (domain.sampleWeights === 'flags' || domain.sampleWeights === 'none') && 'weights',
    domain.unitWeights && 'gain',
    !observation.mixing && 'mixing',
  ];
  const factor = (power: number): number => Number(`1e${Math.sign(power) * Math.ceil(Math.abs(power) * decades)}`);
  return POWERS.map(Object.entries<number>)
    .filter((powers) => powers.every(([input]) => !fixed.includes(input)))
    .map((powers) => Object.fromEntries(powers.map(([input, power]) => [input, factor(power)])));
}

/** `the data times 1e-8 and sigma times 1e-8`. */
export function describeUnits(units: Units): string {
  const parts = Object.entries(INPUTS).flatMap(([input, words]) => {
    const factor = units[input as keyof Units];
    return factor === undefined ? [] : [`${words} times ${factor.toExponential().replace('+', '')}`];
  });
  return new Intl.ListFormat('en').format(parts);
}

/** A subject that is asked in these units, and whose replies are taken back. */
export function inUnits(subject: Subject, units: Units): Subject {
  const { data = 1, sigma = 1, weights = 1, gain = 1, mixing = 1 } = units;
  const [ofMaps, ofTheirNoise] = [data / (gain * mixing), sigma / (gain * mixing * Math.sqrt(weights))];
  const scaled = (beam: Beam): Beam =>
    beam.map((peaks) => peaks.map((peak) => ({ ...peak, weight: gain * peak.weight })));
  const seen = (observation: Observation): Observation => {
    const { noise } = observation;
    const given = noise.weights ?? (units.weights && new Float64Array(dimensionsOf(observation).rows).fill(1));
    return {
      ...observation,
      beam: scaled(observation.beam),
      otherBeams: observation.otherBeams?.map(scaled),
      mixing: observation.mixing?.map((row) => row.map((amount) => mixing * amount)),
      noise: { ...noise, sigma: sigma * noise.sigma, weights: given ? scale(given, weights) : undefined },
    };
  };
  const back = <Reply extends { maps: Float64Array }>(reply: Reply): Reply => ({
    ...reply,
    maps: scale(reply.maps, 1 / ofMaps),
  });
  return {
    ...subject,
    forward: async ({ observation, signal }) =>
      scale(await subject.forward({ observation: seen(observation), signal: scale(signal, ofMaps) }), 1 / data),
    adjoint: async ({ observation, tod }) =>
      scale(await subject.adjoint({ observation: seen(observation), tod: scale(tod, data) }), ofMaps / data ** 2),
    async solve({ observation, tod, stop, priorRms }) {
      const prior = priorRms !== undefined && { priorRms: priorRms * ofTheirNoise };
      return back(await subject.solve({ observation: seen(observation), tod: scale(tod, data), stop, ...prior }));
    },
    async solveMany({ observation, tods, stop }) {
      const request = { observation: seen(observation), tods: tods.map((tod) => scale(tod, data)), stop };
      return (await subject.solveMany(request)).map(back);
    },
    filter: async ({ observation, signal, stop }) =>
      scale(await subject.filter({ observation: seen(observation), signal: scale(signal, ofMaps), stop }), 1 / ofMaps),
    covarianceRow: async ({ observation, ...rest }) =>
      scale(await subject.covarianceRow({ ...rest, observation: seen(observation) }), ofTheirNoise ** -2),
  };
}
