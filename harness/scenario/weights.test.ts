import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { folder, npy, refusal, saved } from '../formats/formats.testkit.js';
import { hdf5 } from '../formats/hdf5.testkit.js';
import { observationOf, readData } from './data.js';
import { experimentOf } from './experiment.js';
import { parseScenario } from './read.js';

let count = 0;
const text = (contents) => saved(`${++count}.csv`, contents);
const vector = (...values) => npy(`(${values.length},)`, values);
const npz = (arrays) =>
  saved(
    `${++count}.npz`,
    zipSync(Object.fromEntries(Object.entries(arrays).map(([name, bytes]) => [`${name}.npy`, bytes]))),
  );
const data = (...values) => ({ data: Float64Array.from(values) });

const base = {
  nside: 1,
  band: { min: 0.2, max: 0.2, bins: 1 },
  antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
};
const experiment = (changes) => experimentOf(parseScenario({ ...base, ...changes }, folder), () => {});
const TWO = { detectors: [{}, {}] };
const SCAN = text('1 2 3\n1 2 3\n1 2 3');

/** The inverse variance of each sample. */
function weighted(files, changes) {
  const { observation, tod } = readData(experiment(changes), { pointing: SCAN, ...files });
  return Array.from(tod, (_, i) => (observation.noise.weights?.[i] ?? 1) / observation.noise.sigma ** 2);
}

const flagged = text('tod,flags,weight\n1,0,2\n9,4,nan\n3,0,3');
const masked = text('tod,mask\n1,1\n9,0\n3,1');
const grouped = hdf5({
  'a/tod': data(1, 2, 3),
  'a/flags': data(0, 1, 0),
  'b/tod': data(1, 2, 3),
  'b/flags': data(1, 0, 0),
});

test.each([
  ['flags and weights in a CSV', { tod: flagged }, {}, [2, 0, 3]],
  ['a chosen column', { tod: `${flagged}:0` }, {}, [2, 0, 3]],
  ['an npz', { tod: npz({ tod: vector(1, 9, 3), flags: vector(0, 1, 0), weights: vector(2, 2, 3) }) }, {}, [2, 0, 3]],
  ["pandas's booleans", { tod: text('tod,valid\n1,True\n9,False\n3,True') }, {}, [1, 0, 1]],
  ['several kinds of flag', { tod: text('tod,flag_sun,glitch_flag\n1,1,0\n9,0,1\n3,0,0') }, {}, [0, 0, 1]],
  [
    "the pointing's flags, not its errors",
    { tod: text('1\n2\n3'), pointing: text('theta,phi,psi,psi_flag,error\n1,2,3,0,5\n1,2,3,1,6\n1,2,3,0,7') },
    {},
    [1, 0, 1],
  ],
  ['flags beside named weights', { tod: text('1\n2\n3'), weights: text('weight,flag\n2,0\n2,1\n2,0') }, {}, [2, 0, 2]],
  ['named weights, in place of those beside', { tod: flagged, weights: text('5\n5\n5') }, {}, [5, 0, 5]],
  ['named flags, with the weights beside', { tod: flagged, weights: text('flag\n1\n0\n0') }, {}, [0, 0, 3]],
  ['a mask that is named', { tod: masked, weights: `${masked}:mask` }, {}, [1, 0, 1]],
  ['no flags, on request', { tod: masked }, { noise: { ignoreFlags: true } }, [1, 1, 1]],
  [
    'a noise level, in its own unit',
    { tod: text('tod [K],sigma [mK]\n1,500\n2,1000\n3,100') },
    { noise: { sigma: 7 } },
    [4, 1, 100],
  ],
  ['flags that detectors share', { tod: text('a,b,flag\n1,1,0\n2,2,1\n3,3,0') }, TWO, [1, 0, 1, 1, 0, 1]],
  ["each detector's own", { tod: text('d1,d2,flag_d2,flag1\n1,1,1,0\n2,2,0,1\n3,3,0,0') }, TWO, [1, 0, 1, 0, 1, 1]],
  ["not another detector's", { tod: `${text('d1,d2,flag_d2,flag_d1\n1,1,1,0\n2,2,0,1\n3,3,0,0')}:d2` }, {}, [0, 1, 1]],
  [
    'one weight a detector',
    { tod: npz({ tod: npy('(2, 3)', [1, 2, 3, 4, 5, 6]), weights: vector(2, 3) }) },
    TWO,
    [2, 2, 2, 3, 3, 3],
  ],
  ["not another observation's", { tod: `${grouped}:a/tod` }, {}, [1, 0, 1]],
  [
    'nothing that is not about samples',
    { tod: npz({ tod: vector(1, 2, 3), mask: vector(0, 1), beam_sigma: vector(4) }) },
    {},
    [1, 1, 1],
  ],
])('applies %s', (_, files, changes, expected) =>
  expect(weighted(files, changes)).toEqual(expected.map((value) => expect.closeTo(value, 9))),
);

test.each([
  [masked, /:mask: a 1 in a mask may keep a sample or drop it/],
  [text('tod,weight,sigma\n1,1,1\n2,4,0.5\n3,1,1'), /both weight the samples/],
  [text('tod,flag_0,flag_1\n1,1,0\n2,0,1\n3,0,0'), /:flag_0: its name does not say which samples/],
  [text('tod,flag\n1,1\n2,\n3,0'), /weight of sample 2 is NaN/],
  [npz({ tod: vector(1, 2, 3), bad: vector(0, 2) }), /:bad has 2 values, but the pointing has 3 rows/],
])('refuses what it could apply in two ways (%#)', (tod, message) =>
  expect(refusal(() => weighted({ tod }))).toMatch(message),
);

test("the flags of a given scan must be the scenario's, so that solve uses them too", () => {
  const scan = { kind: 'given', file: text('theta phi psi flag\n1 0 0 1\n1 1 0 0\n') };
  expect(refusal(() => observationOf(experiment({ scan })))).toMatch(/:flag in noise.weights/);
  const noise = { weights: `${scan.file}:flag` };
  expect([...observationOf(experiment({ scan, noise })).noise.weights]).toEqual([0, 1]);
});
