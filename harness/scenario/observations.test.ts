import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { rotatePointing } from '../../engine/sphere/frames.js';
import { inspect } from '../../jobs/inspect/inspect.js';
import { listening, quiet, ramp, refusal, saved, userFile } from '../formats/formats.testkit.js';
import { hdf5, litebird, rows, tilt, toast } from '../formats/hdf5.testkit.js';
import { readMaps } from '../formats/maps.js';
import { readSeries } from '../formats/series.js';
import { readData } from './data.js';
import { experimentOf } from './experiment.js';
import { observationPieces } from './observations.js';
import { parseScenario } from './read.js';
import { signalFor } from './signal.js';

const base = {
  nside: 1,
  band: { min: 0.2, max: 0.3, bins: 1 },
  antenna: { kind: 'peaks', peaks: [[{ x: 0, y: 0, weight: 1 }]] },
  polarization: {},
};
const experiment = (changes, { warn } = quiet) => experimentOf(parseScenario({ ...base, ...changes }), warn);
const read = (observation, changes, options) => readData(experiment(changes, options), { observation });
const near = (values, digits = 12) => values.map((value) => expect.closeTo(value, digits));
const sigmas = ({ noise }) => Array.from(noise.weights, (weight) => noise.sigma / Math.sqrt(weight));
const SLERPED = [1.3, 1.4, 1.5, 1.6].flatMap((theta) => [theta, 0, -Math.PI / 2]);

describe('litebird_sim', () => {
  test('quaternions are interpolated on their own clock, and psi is a quarter turn less than theirs', () => {
    const { observation, tod, unit, frame } = read([litebird()]);
    expect([...observation.pointing]).toEqual(near(SLERPED));
    expect([[...tod], unit, frame, sigmas(observation)]).toEqual([
      [1, 2, 3, 4],
      'K_CMB',
      'ecliptic',
      near(Array(4).fill(2e-6), 18),
    ]);
  });

  test.each(['2020-03-01T11:59:57.000', '2020-03-01 11:59:57', '58909.49996527777777778', '2458909.99996527777777778'])(
    'quaternions may start at %s',
    (start_time) => {
      const pointing_provider_rot_quaternion = {
        ...rows(tilt(1), tilt(1.4), tilt(1.8)),
        start_time,
        sampling_rate_hz: 0.25,
      };
      const file = litebird({ pointing_provider_rot_quaternion, tod: { start_time: '58909.5', mjd_time: 1 } });
      expect([...read([file]).observation.pointing]).toEqual(near(SLERPED, 10));
    },
  );

  test('the plate, runs of flags, and a sum of components', () => {
    const flags = { global_flags: rows([1, 3], [1, 0]), flags_0000: rows([2, 1, 1], [0, 8, 0]) };
    const file = litebird({
      pointing_provider_hwp: plate,
      ...flags,
      dipole: { ...rows([10, 10, 10, 10]), units: 'K_CMB' },
    });
    const [{ observation, tod }, warnings] = listening((options) => read([`${file}:tod,dipole`], {}, options));
    expect([...observation.polarizationAngles]).toEqual([0.75, 1, 1.25, 1.5]);
    expect([[...tod], [...observation.noise.weights]]).toEqual([[0, 12, 0, 14], near([0, 1, 0, 1])]);
    expect(warnings).toMatch(/own map-makers use them/);
  });

  const plate = { data: Float64Array.of(0), class_name: 'IdealHWP', start_angle_rad: 0.5, ang_speed_radpsec: 0.125 };
  const angles = (file, changes) => [...read([file], changes).observation.polarizationAngles];

  test("up to 0.13, which has no pol_angle_rad, the saved angle is twice the plate's", () => {
    const old = (changes) => angles(litebird({ pointing_provider_hwp: plate, ...changes }, [{ net_ukrts: 1 }]));
    const saved = [0.5, 0.75, 1, 1.25];
    expect([old(), old({ hwp_angle: { data: Float64Array.from(saved) } })]).toEqual([saved, saved]);
  });

  test.each([
    [
      {},
      {
        mueller_hwp: [
          [1, 0.1, 0, 0],
          [0.1, 1, 0, 0],
          [0, 0, -1, 0],
          [0, 0, 0, -1],
        ],
      },
      { idealPlate: true },
    ],
    [{}, { jones_hwp: { '0f': [1] } }, { idealPlate: true }],
    [{ '': { mpi_size: 2 } }, {}, { splitInTime: false }],
  ])('a plate that is in doubt is refused, until the scenario settles it (%#)', (changes, own, observation) => {
    const file = litebird({ pointing_provider_hwp: plate, ...changes }, [{ net_ukrts: 1, pol_angle_rad: 0, ...own }]);
    expect(refusal(() => angles(file))).toContain(`observation.${Object.keys(observation)[0]}`);
    expect(angles(file, { observation })).toEqual([1, 1.25, 1.5, 1.75]);
  });

  test('flags are ignored on request', () => {
    const file = litebird({ global_flags: rows([1, 3], [1, 0]) });
    expect([...read([file], { noise: { ignoreFlags: true } }).tod]).toEqual([1, 2, 3, 4]);
  });

  test('a detector outside the band is refused', () => {
    const file = litebird({}, [{ net_ukrts: 1, bandcenter_ghz: 90 }]);
    expect(refusal(() => read([file], { band: { unit: 'GHz', min: 150, max: 150, bins: 1 } }))).toMatch(/at 90 GHz/);
  });

  test('knees are used on request, each within its own stream', () => {
    const file = litebird({}, [{ net_ukrts: 1, fknee_mhz: 100, alpha: 2 }, { net_ukrts: 1 }]);
    const [white, warnings] = listening((options) => read([file], {}, options));
    expect([white.observation.noise.stretches, warnings]).toEqual([
      undefined,
      expect.stringContaining('noise.statedKnees'),
    ]);
    expect(read([file], { noise: { statedKnees: true } }).observation.noise.stretches).toEqual([
      { length: 4, correlation: { knee: 0.1, slope: 2 } },
      { length: 4 },
    ]);
  });

  test('a long stream comes in pieces, which join up', () => {
    const samples = 2 ** 17 + 5;
    const tod = { data: ramp(samples), shape: [1, samples], sampling_rate_hz: samples / 4 };
    const file = litebird({ tod });
    expect(Array.from(observationPieces(experiment(), file), (piece) => piece.tod.length)).toEqual([2 ** 17, 5]);
    const whole = read([file]);
    expect(whole.streams).toMatchObject([{ detector: 'a', start: 0, length: samples }]);
    expect(whole.tod.every((value, t) => value === t)).toBe(true);
    expect(whole.observation.pointing.at(-3)).toBeCloseTo(1.7 - 0.4 / samples, 12);
  });
});

describe('TOAST', () => {
  test('each detector has its own angle, efficiency and noise, and the data are in kelvin', () => {
    const { observation, tod, unit } = read([toast()]);
    expect([...observation.pointing]).toEqual(near(Array(6).fill([1, 0, 0]).flat()));
    expect([...observation.polarizationAngles]).toEqual(near([0, 0, 0, 0.5, 0.5, 0.5]));
    expect([...observation.polarizationEfficiencies]).toEqual(near([1, 1, 1, 0.5, 0.5, 0.5]));
    expect([sigmas(observation), [...tod], unit]).toEqual([
      near([2, 2, 2, 4, 4, 4]),
      near([1, 2, 3, 4, 5, 6].map((v) => v / 1000)),
      'K',
    ]);
  });

  test('says when a file has no flags', () => {
    expect(listening((options) => read([toast({ 'detdata/flags': null })], {}, options))[1]).toMatch(
      /no "detdata\/flags"/,
    );
  });

  const job = (operators) => {
    const traits = (operator) =>
      Object.entries(operator).map(([key, value]) => [key, key === 'class' ? value : { value }]);
    const saved = Object.entries(operators).map(([name, operator]) => [name, Object.fromEntries(traits(operator))]);
    return {
      '': { observation_detectors: '["a", "b"]', job_config: JSON.stringify({ operators: Object.fromEntries(saved) }) },
    };
  };
  const link = (name) => `'@config:/operators/${name}'`;
  const rotated = rows(tilt(2), tilt(2), tilt(2));

  test("a rotated boresight gives the maps' frame, unless the scenario or the job gives another", () => {
    const found = (changes, scenario) => {
      const file = toast({ 'shared/boresight_radec_C2G': rotated, ...changes });
      const [{ frame, observation }] = listening((options) => read([file], scenario, options));
      return [frame, observation.pointing[0]];
    };
    const linked = job({
      binner: { class: 'toast.BinMap', pixel_pointing: link('pixels') },
      pixels: { detector_pointing: link('plain') },
      plain: { coord_out: 'None' },
    });
    const [galactic, equatorial] = [
      ['galactic', ...near([2])],
      ['equatorial', ...near([1])],
    ];
    expect([found(), found({}, { frame: 'equatorial' }), found(linked)]).toEqual([galactic, equatorial, equatorial]);
    expect(refusal(() => found({ 'shared/boresight_radec_C2E': rotated }))).toMatch(/"ecliptic", "galactic". Give/);
  });

  test("maps that state no POLCCONV have their job's", () => {
    const signOfU = (operators, lacksConvention = true) =>
      signalFor(
        { values: Float64Array.of(1, 1, 1), unit: 'K', place: 'm', lacksConvention },
        read([toast(job(operators))]),
      )[2];
    const [iau, cosmo] = [{ IAU: 'True' }, { IAU: 'False' }];
    const binner = { class: 'toast.BinMap', stokes_weights: link('iau') };
    expect([signOfU({ iau }), signOfU({ iau, cosmo, binner }), signOfU({ iau }, false), signOfU({ cosmo })]).toEqual([
      -1, -1, 1, 1,
    ]);
    expect(refusal(() => signOfU({ iau, cosmo }))).toMatch(/both COSMO and IAU/);
  });

  test('of two noise models, the scenario or the job must name one', () => {
    const model = (...weights) => ({
      data: new Map(Object.entries({ name: ['a', 'b'], weight: Float64Array.from(weights) })),
      shape: [2],
      dtype: [
        ['name', 'S1'],
        ['weight', '<d'],
      ],
    });
    const models = {
      'metadata/noise_model/detector_weights': model(1, 1),
      'metadata/fit/detector_weights': model(4, 16),
    };
    const levels = (changes, scenario) =>
      sigmas(read([toast({ ...models, ...changes })], scenario).observation).slice(2, 4);
    expect(refusal(levels)).toMatch(/"fit", "noise_model".*observation.noiseModel/);
    expect(levels({}, { observation: { noiseModel: 'fit' } })).toEqual([0.5, 0.25]);
    expect(levels(job({ binner: { class: 'toast.BinMap', noise_model: 'fit' } }))).toEqual([0.5, 0.25]);
  });

  test('only the bits that its map-maker rejects flag a sample, whose pointing may then be anything', () => {
    const { observation } = read([
      toast({
        'shared/flags': { data: Uint8Array.of(1, 16, 0) },
        'detdata/flags': rows([0, 8, 0], [0, 0, 4]),
        'shared/boresight_radec': rows([0, 0, 0, 0], tilt(1), tilt(1)),
      }),
    ]);
    expect(Array.from(observation.noise.weights, Math.sign)).toEqual([0, 1, 1, 0, 1, 0]);
    expect(observation.pointing.every(Number.isFinite)).toBe(true);
  });
});

test("files of both kinds join in the first one's frame, or in the scenario's", () => {
  const files = [toast(), litebird()];
  const { observation, frame, streams } = read(files);
  expect(streams.map(({ file, detector, start, length }) => [file, detector, start, length])).toEqual([
    [files[0], 'a', 0, 3],
    [files[0], 'b', 3, 3],
    [files[1], 'a', 6, 4],
  ]);
  const rotated = rotatePointing(Float64Array.from(SLERPED), 'ecliptic', 'equatorial');
  expect([frame, [...observation.pointing.subarray(18)]]).toEqual(['equatorial', near([...rotated])]);
  expect([...read(files, { frame: 'ecliptic' }).observation.pointing.subarray(18)]).toEqual(near(SLERPED));
});

test.each([
  [
    'cut short',
    () => saved('cut.h5', readFileSync(toast()).subarray(0, 3000)),
    /has 3000 of its \d+ bytes. It is cut short/,
  ],
  ['damaged', () => saved('bad.h5', readFileSync(toast()).fill(7, 8, 400)), /cannot be opened.*damaged/],
  ['foreign', () => hdf5({ images: rows([1]) }), /not an observation of TOAST or litebird_sim. It holds "images"/],
  ['no HDF5', () => userFile('pointing.npy'), /is not a readable HDF5 file/],
  ['not there', () => 'obs_00:00+00:00.h5', /no such file/],
  [
    'without data',
    () => toast({ 'detdata/signal': null, 'detdata/raw': rows([1]) }),
    /no dataset "detdata\/signal". "detdata" holds "flags", "raw"/,
  ],
  ['without a boresight', () => toast({ 'shared/boresight_radec': null }), /no dataset "shared\/boresight_radec"/],
  ['without its tod', () => litebird({ tod: null }), /no dataset "tod"/],
  ['of unequal lengths', () => toast({ 'shared/hwp_angle': { data: ramp(2) } }), /has shape \(2,\), but must be \(3\)/],
  ['compressed', () => toast({ 'detdata/signal': null, 'detdata/signal/compressed': rows([1]) }), /FLAC.*SaveHDF5/],
  [
    'with a null quaternion',
    () => toast({ 'shared/boresight_radec': rows(tilt(1), [0, 0, 0, 0], tilt(1)) }),
    /sample 2 of detector "a"/,
  ],
  [
    'whose quaternions end early',
    () => litebird({ tod: { start_time: 30 } }),
    /covers 8 s, but the data run from 30 s/,
  ],
  ['whose flags end early', () => litebird({ flags_0000: rows([3], [0]) }), /cover 3 samples, but the data have 4/],
  ['with a broken list', () => litebird({ tod: { detectors: '[{' } }), /"detectors" of "tod" is not JSON/],
  [
    'of 1e12 samples',
    () => litebird({ tod: { grownTo: [1, 1e12], sampling_rate_hz: 1e12 + 0.5 } }),
    /1000000000000 samples needs about/,
  ],
])('a file %s is refused by name', (_, make, message) => {
  const file = make();
  const found = refusal(() => read([file]));
  expect([found.slice(0, file.length), found]).toEqual([file, expect.stringMatching(message)]);
});

test('the data are named in exactly one way', () => {
  expect(refusal(() => readData(experiment(), { observation: ['a'], tod: 'b' }))).toMatch(/Leave out --tod/);
  expect(refusal(() => readData(experiment(), { tod: 'b' }))).toMatch(/--pointing is missing/);
  expect(refusal(() => read(['a', 'a']))).toMatch(/given twice/);
});

describe('plain arrays in HDF5', () => {
  test('a map states its order and unit in attributes', () => {
    const file = hdf5({
      map: { data: Float32Array.from(ramp(48)), shape: [1, 48], ORDERING: 'NESTED', UNITS: '1.0 K' },
    });
    const { maps, unit } = readMaps(file, quiet);
    // healpy.ring2nest(2, [0, 1, 2, 3, 4])
    expect([[...maps[0].subarray(0, 5)], unit]).toEqual([[3, 7, 11, 15, 2], 'K']);
  });

  test("QUBIC's results have Stokes last, and 1 in unseen pixels", () => {
    const maps = { data: ramp(72), shape: [2, 12, 3] };
    const file = hdf5({ maps, seenpix: { data: new Int8Array(12).fill(1).with(0, 0) }, nus: { data: ramp(2) } });
    const read = readMaps(file, quiet);
    expect(read).toMatchObject({
      frame: 'galactic',
      unit: 'uK_CMB',
      names: ['I_0', 'I_1', 'Q_0', 'Q_1', 'U_0', 'U_1'],
    });
    expect(read.maps.map((map) => [map[0], map[1]])).toEqual([3, 39, 4, 40, 5, 41].map((value) => [NaN, value]));
  });

  test('a dataset is chosen by its path, and a large one crosses in slices', () => {
    const length = 2 ** 22 + 3;
    const file = hdf5({ 'run/1/signal': { data: Int32Array.from(ramp(length)), units: 'pW' }, other: rows([1]) });
    const { values, unit } = readSeries(`${file}:run/1/signal`, { ...quiet, role: 'tod' });
    expect([values.length, values.every((value, t) => value === t), unit]).toEqual([length, true, 'pW']);
  });

  test('a wait that is woken before its answer goes on', () => {
    const file = hdf5({ signal: { data: Int32Array.from([3, 1, 4]) } });
    const wait = vi.spyOn(Atomics, 'wait').mockReturnValueOnce('ok');
    onTestFinished(() => wait.mockRestore());
    expect([...readSeries(file, { ...quiet, role: 'tod' }).values]).toEqual([3, 1, 4]);
  });

  test('a size is checked before anything is allocated', () => {
    const file = hdf5({ map: { ...rows([1]), grownTo: [3, 1e12] } });
    expect(refusal(() => readMaps(file, quiet))).toMatch(/reading 3000000000000 numbers of "map" needs about/);
  });
});

test.each([
  [() => toast(), /observation of TOAST[^]*3 samples at 4 Hz[^]*"b": angle 28.65 deg, efficiency 0.5, noise 4 K/],
  [() => userFile('stated/q-u-i.fits'), /As maps:\n {2}nside 2[^]*"Q_STOKES" is Q: 2 to 2/],
  [() => userFile('stated/cl-class.dat'), /As spectra:\n {2}TT: C_2 is 1047 uK\^2/],
  [() => userFile('pointing-degrees.npy'), /Not pointing: .*--degrees/],
  [() => userFile('stated/plain.json'), /a scenario\n {2}nside 2, I in 1 bin /],
  [() => hdf5({ 'a/b': rows([1, 2]), c: rows([1]) }), /holds "c" \(1, 1\), "a\/b" \(1, 2\)/],
])('inspect says what a file is (%#)', (file, expected) => expect(inspect(file()).join('\n')).toMatch(expected));
