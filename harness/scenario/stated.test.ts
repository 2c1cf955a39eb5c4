// Each reader with each of its consumers: what a file states is followed, or else refused.
import { zipSync } from 'fflate';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { binGains } from '../../engine/instrument/beam.js';
import { pixelToVector } from '../../engine/sphere/healpix.js';
import { range, split } from '../../engine/vectors.js';
import { folder, listening, npy, quiet, ramp, refusal, saved, withCards } from '../formats/formats.testkit.js';
import { hdf5, rows } from '../formats/hdf5.testkit.js';
import { readPointing } from '../formats/pointing.js';
import { readSeries } from '../formats/series.js';
import { readMaps, writeMaps } from '../formats/maps.js';
import { readSpectra } from '../formats/spectra.js';
import { observationOf, readData } from './data.js';
import { experimentOf } from './experiment.js';
import { parseScenario } from './read.js';
import { readStatedSignal, signalFor, truthFor } from './signal.js';

const peak = [{ x: 0, y: 0, weight: 1 }];
const inBins = (bins) => ({
  band: { unit: 'GHz', min: 100, max: 200, bins },
  antenna: { kind: 'peaks', peaks: Array(bins).fill(peak) },
});
const experiment = (changes, { warn } = quiet) =>
  experimentOf(parseScenario({ nside: 1, ...inBins(1), ...changes }, folder), warn);
const near = (values, digits = 9) => Array.from(values, (value) => expect.closeTo(value, digits));
const firsts = (signal) => split(signal, signal.length / 12).map((map) => map[0]);

let count = 0;
const text = (contents) => saved(`${++count}.txt`, contents);
/** A file with a column for each entry, which is a constant or a map. */
function fits(columns, cards = {}, nside = 1) {
  const path = join(folder, `${++count}.fits`);
  const maps = Object.values(columns).map((map) => (map.length ? map : new Float64Array(12 * nside ** 2).fill(map)));
  writeMaps(path, { nside, maps, names: Object.keys(columns) });
  const quoted = Object.entries(cards).map(([key, value]) => [key, `'${value}'`]);
  return saved(`${count}.fits`, withCards(readFileSync(path), Object.fromEntries(quoted)));
}

// The north Galactic pole, at RA 192.85948 and Dec 27.12825.
const [RA, DEC] = [192.85948, 27.12825].map((angle) => (angle * Math.PI) / 180);
const POLE = [Math.cos(DEC) * Math.cos(RA), Math.cos(DEC) * Math.sin(RA), Math.sin(DEC)];
const dipole = (axis) =>
  Float64Array.from(range(3072), (p) => pixelToVector(16, p).reduce((total, value, i) => total + value * axis[i], 0));
const worst = (a, b) => Math.max(...a.map((value, p) => Math.abs(value - b[p])));
/** Interpolating a dipole errs by about the square of a pixel's size. */
const INTERPOLATION = (4 * Math.PI) / 3072;

describe('sky maps', () => {
  const sky = (files, changes, options) => experiment({ ...changes, sky: { kind: 'maps', files } }, options).sky();

  test('files are converted to the unit of the first, at their own frequencies', () => {
    const files = [
      fits({ T: 1 }, { TUNIT1: 'mK_CMB' }),
      fits({ T: 1 }, { TUNIT1: 'K' }),
      text(`T [mK_RJ]\n${'1\n'.repeat(12)}`),
    ];
    const [{ signal, unit }, warnings] = listening((options) => sky(files, inBins(3), options));
    const x = 200 / 56.7903;
    expect([firsts(signal), unit]).toEqual([near([1, 1000, Math.expm1(x) ** 2 / (x * x * Math.exp(x))], 3), 'mK_CMB']);
    expect(warnings).toMatch(/converted from K to mK_CMB/);
  });

  test.each(['G', 'Galactic', 'gal'])('a map in the frame %s is rotated to that of a field scan', (COORDSYS) => {
    const scan = { kind: 'patch', raDeg: 0, decDeg: 0, radiusDeg: 10 };
    const file = fits({ T: dipole([0, 0, 1]) }, { COORDSYS }, 16);
    const [{ signal, frame }] = listening((options) => sky([file], { nside: 16, scan }, options));
    expect(frame).toBe('equatorial');
    expect(worst(signal, dipole(POLE))).toBeLessThan(INTERPOLATION);
  });

  test.each([
    ['EQUATORIAL', 'equatorial'],
    ['Q', 'equatorial'],
    ['Celestial', 'equatorial'],
    ['E', 'ecliptic'],
    ['unknown', undefined],
  ])('COORDSYS %s is %s', (COORDSYS, frame) => expect(sky([fits({ T: 1 }, { COORDSYS })]).frame).toBe(frame));

  test("the scenario's frame turns a field scan, and leaves a map of that frame alone", () => {
    const scan = { kind: 'patch', raDeg: 192.85948, decDeg: 27.12825, radiusDeg: 0.01, samples: 1 };
    const made = experiment({
      frame: 'galactic',
      scan,
      sky: { kind: 'maps', files: [fits({ T: ramp(12) }, { COORDSYS: 'G' })] },
    });
    expect(made.pointing()[0]).toBeLessThan(2e-4);
    expect(made.sky().signal).toEqual(ramp(12));
  });

  test.each([
    [{ U_POLARISATION: 3, TEMPERATURE: 1, Q_POLARISATION: 2 }, true, [1, 2, 3]],
    [{ SIGNAL: 1, StokesU: 3, StokesQ: 2 }, true, [1, 2, 3]],
    [{ Q: 2, U: 3, T: 1 }, false, [1]],
  ])('%j gives its Stokes parameters by name', (columns, polarized, expected) => {
    expect(firsts(sky([fits(columns)], polarized && { polarization: {} }).signal)).toEqual(expected);
  });

  test('bins are not taken for I, Q and U, and Q is taken for I only on request', () => {
    expect(refusal(() => sky([fits({ BIN_0: 1, BIN_1: 2, BIN_2: 3 })], { polarization: {} }))).toMatch(/"BIN_0"/);
    expect(refusal(() => sky([fits({ I: 1, Q: 2, V: 3 })], { polarization: {} }).signal)).toMatch(/"I", "Q", "V"/);
    expect(firsts(sky([`${fits({ Q: 2, U: 3 })}:Q`]).signal)).toEqual([2]);
  });

  test('an npz and a comment can state the ordering, as a header does', () => {
    const nested = readMaps(fits({ T: ramp(48) }, { ORDERING: 'NESTED' }, 2), quiet).maps;
    const archive = saved('n.npz', zipSync({ 'map.npy': npy('(48,)', ramp(48)), 'nest.npy': npy('()', [1]) }));
    expect(nested[0]).not.toEqual(ramp(48));
    for (const file of [archive, text(`# ORDERING = NESTED, from a run\n${ramp(48).join('\n')}`)]) {
      expect(readMaps(file, quiet).maps).toEqual(nested);
    }
  });

  test('UNSEEN that was averaged is refused', () => {
    expect(refusal(() => readMaps(fits({ T: ramp(12).with(3, -4.1e29) }), quiet))).toMatch(/Was UNSEEN/);
  });
});

describe('templates', () => {
  const dust = (cards, unit, options) =>
    experiment(
      { sky: { kind: 'components', dust: { referenceGHz: 150, template: { file: fits({ T: 2 }, cards), unit } } } },
      options,
    ).sky().signal[0];

  test("the file's unit serves where the scenario gives none", () => {
    expect([dust({ TUNIT1: 'K_CMB' }), dust({ TUNIT1: 'mK' }, 'mK_CMB')]).toEqual(near([2e6, 2e3]));
  });

  test.each([
    [{}, undefined, /does not say its unit/],
    [{ TUNIT1: 'K' }, undefined, /whether its K are CMB or RJ/],
    [{ TUNIT1: 'uK_RJ' }, 'uK_CMB', /"uK_RJ".*"uK_CMB"/],
    [{ TUNIT1: 'MJy/sr' }, 'K_CMB', /"MJy\/sr".*"K_CMB"/],
  ])('%j with %s is refused', (cards, unit, message) => expect(refusal(() => dust(cards, unit))).toMatch(message));

  test.each([{ NU_REF: '545 GHz' }, { FREQ: '5.45E11' }])('another frequency, as in %j, is refused', (cards) => {
    expect(refusal(() => dust(cards, 'K_RJ'))).toMatch(/at 545 GHz.*is 150/);
  });
});

describe('beams', () => {
  const gains = (table, unit = 'GHz') =>
    binGains(experiment({ ...inBins(2), band: { ...inBins(2).band, unit, bandpass: text(table) } }).beams[0]);

  test.each([
    'freq_Hz,transmission\n1e11,1\n2e11,3',
    'MHz response\n100000 1\n200000 3',
    'nu,transmission\nTHz,1\n0.1,1\n0.2,3',
    '# frequency transmission\n# MHz %\n100000 10\n200000 30',
    'wavelength [mm],gain\n2.99792459,1\n1.49896228,3',
    'wavenumber (cm-1),transmission\n3.33564095,1\n6.67128191,3',
    'GHz,transmission [dB]\n100,-10\n200,-5.228787453',
  ])('the bandpass %j', (table) => expect(gains(table)).toEqual(near([0.5, 1.5], 6)));

  test('a bandpass that cannot be put in the unit of the band is refused', () => {
    expect(refusal(() => gains('wavelength,gain\n100,1\n200,3'))).toMatch(/"wavelength" has no unit.*"GHz"/);
    expect(refusal(() => gains('freq [GHz],gain\n100,1\n200,3', 'rad'))).toMatch(/in "GHz", but is needed in "rad"/);
  });

  const peaks = (table, options) => experiment({ antenna: { kind: 'peaks', file: text(table) } }, options).beams[0][0];

  test('peaks in arcminutes and decibels', () => {
    const [{ x, weight }] = peaks('bin,x_arcmin,y_arcmin,weight [dB]\n0,60,0,-10');
    expect([x, weight]).toEqual(near([Math.PI / 180, 0.1]));
    expect(refusal(() => peaks('bin,x_deg,y,weight\n0,1,1,1'))).toMatch(/only one of x and y/);
    expect(refusal(() => peaks('bin,x,y,weight\n0,1,0,1'))).toMatch(/may be degrees/);
    expect(refusal(() => peaks('bin,x,y,weight [dBi]\n0,0,0,1'))).toMatch(/"dBi". Give a plain factor/);
  });

  test('flagged peaks are left out', () => {
    const [found] = listening((options) => peaks('bin,x,y,weight,flag\n0,0,0,1,0\n0,nan,0,9,1', options));
    expect(found).toEqual(peak);
  });

  test('a beam map may be in decibels, and its Q and U are no bins', () => {
    const map = new Float64Array(12).fill(-100).with(0, 0).with(1, -10);
    const files = [fits({ I: map, Q: 0, U: 0 }, { TUNIT1: 'dB' })];
    const [{ beams }, warnings] = listening((options) => experiment({ antenna: { kind: 'maps', files } }, options));
    expect(beams[0].map((bin) => bin.map(({ weight }) => weight))).toEqual([near([1 / 1.1, 0.1 / 1.1])]);
    expect(warnings).toMatch(/Q and U are left out/);
  });
});

describe('spectra', () => {
  const read = (table, holds, { warn } = quiet) => readSpectra(text(table), { holds, lmax: 2, polarized: false }, warn);

  test.each([
    ['ell,Cl_TT [K^2]\n2,1e-9', undefined],
    ['l,TT\n-,mK^2\n2,1e-3', 'Cl'],
    [`# l Dl -dDl +dDl\n2 ${3000 / Math.PI} 1 1`, undefined],
    [`# total [l(l+1)/2pi] C_l's (units: [microK]^2)\n# 1:l 2:TT\n2 ${3000 / Math.PI}`, undefined],
    [`#    L    TT    EE    BB    TE\n0 0 0 0 0\n1 0 0 0 0\n2 ${3000 / Math.PI} 1 0 1`, 'Dl'],
  ])('%j has C_2 = 1000 uK^2', (table, holds) => expect(read(table, holds).tt).toEqual(near([0, 0, 1000])));

  test.each([
    ['# l TT\n2 1e-9', /If it is in K\^2/],
    ['2 1000 0.05 3 0.001', /Is it CLASS's/],
    ['2 1000 0.05 0.001', /could be TE.*or BB/],
  ])('%j is refused', (table, message) => {
    const request = { holds: 'Dl', lmax: 2, polarized: true };
    expect(refusal(() => readSpectra(text(table), request, () => {}))).toMatch(message);
  });
});

describe('data', () => {
  const pointing = text('1 2 3\n1 2 3');
  const read = (files, changes, options, frame) =>
    readData(experiment(changes, options), { pointing, ...files }, frame);

  test("detectors are brought to one unit, which is the data's", () => {
    const [{ tod, unit }] = listening((options) =>
      read({ tod: text('a [mK],b [K]\n1,1\n2,2') }, { detectors: [{}, {}] }, options),
    );
    expect([[...tod], unit]).toEqual([[1, 2, 1000, 2000], 'mK']);
  });

  test.each([
    ['flag\n0\n4', [1, 0]],
    ['sigma\n0.5\n2', [4, 0.25]],
    ['variance\n0.5\n2', [2, 0.5]],
  ])('the weights of %j', (table, weights) => {
    expect([...read({ tod: text('1\n2'), weights: text(table) }).observation.noise.weights]).toEqual(weights);
  });

  test('UNSEEN in another unit is dropped', () => {
    const [, warnings] = listening((options) => read({ tod: text('1\n-1.6375e24') }, {}, options));
    expect(warnings).toMatch(/look like UNSEEN[^]*dropped 1 of 2/);
  });

  test('a pointing that states its frame is rotated to that of the maps; one that does not is taken to be in it', () => {
    const files = { tod: text('1'), pointing: text(`# COORDSYS = C\n# theta phi psi\n${Math.PI / 2 - DEC} ${RA} 0`) };
    expect(read(files).frame).toBe('equatorial');
    expect(read(files, {}, quiet, 'galactic').observation.pointing[0]).toBeLessThan(1e-6);
    expect(read({ tod: text('1\n2') }, {}, quiet, 'galactic').observation.pointing[0]).toBe(1);
  });

  test('angles of a plate that spins in radians are not taken for degrees, and angleDeg in radians is noticed', () => {
    const halfWavePlate = {
      file: text(
        ramp(100)
          .map((t) => 0.731 * t)
          .join('\n'),
      ),
    };
    const changes = { polarization: { halfWavePlate }, scan: { kind: 'full-sky', samples: 100 } };
    expect(observationOf(experiment(changes)).polarizationAngles[99]).toBeCloseTo(2 * 0.731 * 99, 9);
    const detectors = [{}, { angleDeg: 1.5708 }];
    expect(refusal(() => observationOf(experiment({ ...changes, detectors })))).toMatch(/looks like radians/);
  });

  test("a plate's angles in degrees need their unit", () => {
    const angles = (table, degrees) => {
      const polarization = { halfWavePlate: { file: text(table), degrees } };
      return [
        ...observationOf(experiment({ polarization, scan: { kind: 'full-sky', samples: 2 } })).polarizationAngles,
      ];
    };
    expect(refusal(() => angles('0\n45'))).toMatch(/look like degrees.*halfWavePlate.degrees/);
    expect([angles('0\n45', true), angles('0\n45', false)]).toEqual([near([0, Math.PI / 2]), [0, 90]]);
    expect(refusal(() => angles('hwp_rad\n0\n45', true))).toMatch(/is in "rad", but/);
  });
});

describe('maps for solve and check', () => {
  const polarized = () => experiment({ ...inBins(2), polarization: {} });

  test.each([
    () => fits({ BIN0_I: 1, BIN0_Q: 3, BIN0_U: 5, BIN1_I: 2, BIN1_Q: 4, BIN1_U: 6 }),
    () =>
      saved(
        'last.npy',
        npy(
          '(2, 12, 3)',
          [1, 2].flatMap((i) =>
            Array(12)
              .fill([i, i + 2, i + 4])
              .flat(),
          ),
        ),
      ),
  ])('are put in the order I, Q, U (%#)', (file) => {
    expect(firsts(readStatedSignal(polarized(), file()).values)).toEqual([1, 2, 3, 4, 5, 6]);
  });

  test('IAU changes the sign of the maps that serve as U, whatever their names', () => {
    const iau = (...names) => fits(Object.fromEntries(names.map((name, i) => [name, i + 1])), { POLCCONV: 'IAU' });
    const warned = { warn: () => {} };
    expect(firsts(readStatedSignal(polarized(), iau(...'abcdef')).values)).toEqual([1, 2, 3, 4, -5, -6]);
    const sky = { kind: 'maps', files: [iau(...'abc')] };
    expect(firsts(experiment({ sky, polarization: {} }, warned).sky().signal)).toEqual([1, 2, -3]);
    const threeBins = iau('TEMPERATURE', 'Q_POLARISATION', 'U_POLARISATION');
    expect(firsts(readStatedSignal(experiment(inBins(3), warned), threeBins).values)).toEqual([1, 2, 3]);
  });

  test('Q and U alone leave I unseen', () => {
    const made = experiment({ polarization: {} }, { warn: () => {} });
    expect(firsts(readStatedSignal(made, fits({ U: 3, Q: 2 })).values)).toEqual([NaN, 2, 3]);
  });

  test('I, Q and U are not taken for three bins', () => {
    expect(refusal(() => readStatedSignal(experiment(inBins(3)), fits({ I: 1, Q: 2, U: 3 })))).toMatch(/"I", "Q", "U"/);
  });

  test('are converted to the unit of the data, and a true sky to their frame', () => {
    const made = experiment({ nside: 16 }, { warn: () => {} });
    const stated = readStatedSignal(made, fits({ T: dipole([0, 0, 1e-3]) }, { TUNIT1: 'K', COORDSYS: 'G' }, 16));
    expect(worst(truthFor(made, stated, { unit: 'mK', frame: 'equatorial' }), dipole(POLE))).toBeLessThan(
      INTERPOLATION,
    );
    expect(refusal(() => signalFor(stated, { unit: 'pW' }))).toMatch(/in "K", but is needed in "pW"/);
  });
});

describe('what is stated beside an array, or of the group around it', () => {
  const vector = (value, length = 12) => ({ data: new Float64Array(length).fill(value) });
  const word = (text) => Buffer.concat([npy('()', [], `'|S${text.length}'`), Buffer.from(text)]);
  const npz = (arrays) =>
    saved(
      `${++count}.npz`,
      zipSync(Object.fromEntries(Object.entries(arrays).map(([name, bytes]) => [`${name}.npy`, bytes]))),
    );

  test('an HDF5 group speaks for its datasets, and the nearest unit counts', () => {
    const file = hdf5({ '': { units: 'K' }, run: { unit: 'mK', coordsys: 'G' }, 'run/map': vector(1) });
    expect(readMaps(file, quiet)).toMatchObject({ unit: 'mK', frame: 'galactic' });
  });

  test('datasets that are read together keep their own ordering, frame and sign of U', () => {
    const own = { ORDERING: 'NESTED', COORDSYS: 'E', POLCCONV: 'IAU' };
    const file = hdf5(Object.fromEntries([...'IQU'].map((name) => [name, { data: ramp(48), ...own }])));
    const { maps, frame } = readMaps(`${file}:I,Q,U`, quiet);
    // healpy.ring2nest(2, 0) is 3.
    expect([maps.map((map) => map[0]), frame]).toEqual([[3, 3, -3], 'ecliptic']);
  });

  test('three vectors of a pointing take their unit from their group, and their frame from themselves', () => {
    const angle = { ...vector(90, 5), frame: 'galactic' };
    const file = hdf5({ scan: { units: 'deg' }, 'scan/theta': angle, 'scan/phi': angle, 'scan/psi': angle });
    const { pointing, frame } = readPointing(`${file}:scan/theta,scan/phi,scan/psi`, quiet);
    expect([pointing[0], frame]).toEqual([Math.PI / 2, 'galactic']);
  });

  test('an npz states things of one array as NAME_unit and NAME_frame', () => {
    const file = npz({
      tod: npy('(1,)', [5]),
      tod_unit: word('mK'),
      pointing: npy('(1, 3)', [90, 0, 0]),
      pointing_units: word('deg'),
      pointing_frame: word('G'),
    });
    const { observation, unit, frame } = readData(experiment({}), { tod: file, pointing: file });
    expect([observation.pointing[0], unit, frame]).toEqual([Math.PI / 2, 'mK', 'galactic']);
  });

  test("one unit for a whole file is only that of the arrays it suits, but an array's own must suit it", () => {
    const file = (unit) => npz({ tod: npy('(1,)', [5]), hwp: npy('(1,)', [180]), unit: word(unit) });
    const read = (spec, role) => readSeries(spec, { ...quiet, role });
    expect([read(file('K'), 'tod').unit, read(file('K'), 'angles').values[0]]).toEqual(['K', 180]);
    expect([read(file('deg'), 'tod').unit, read(file('deg'), 'angles').values[0]]).toEqual([undefined, Math.PI]);
    const turns = hdf5({ pointing: { ...rows([0.1, 0, 0]), units: 'turns' } });
    expect(refusal(() => readPointing(turns, quiet))).toMatch(/in "turns", but is needed in "rad"/);
  });
});

describe('what astropy, and lists of attributes, state of each column', () => {
  const yaml = [
    'datatype:',
    '- {name: time, unit: s, datatype: float64}',
    "- {name: theta, unit: deg, datatype: float64, description: 'from the pole,",
    "    in no unit: of time'}",
    '- name: phi',
    '  unit: arcmin',
    '- {name: psi, unit: rad, datatype: float64}',
    '- {name: tod, unit: 1e-06 K, datatype: float64}',
    'meta: !!omap',
    '- {COORDSYS: G}',
    '- __serialized_columns__:',
    '    time:',
    '      unit: !astropy.units.Unit {unit: s}',
    'schema: astropy-2.0',
  ];
  const columns = { time: 7, theta: 90, phi: 5400, psi: 2, tod: 3 };
  const angles = near([Math.PI / 2, Math.PI / 2, 2]);
  const ecsv = () =>
    text(
      ['%ECSV 1.0', '---', ...yaml].map((line) => `# ${line}\n`).join('') + 'time theta phi psi tod\n7 90 5400 2 3\n',
    );
  const table = () =>
    hdf5({
      scan: {
        data: new Map(Object.entries(columns).map(([name, value]) => [name, Float64Array.of(value)])),
        shape: [1],
        dtype: Object.keys(columns).map((name) => [name, '<d']),
      },
      'scan.__table_column_meta__': { data: yaml },
    });

  test.each([ecsv, table])('a table of astropy (%#)', (make) => {
    const { pointing, frame } = readPointing(make(), quiet);
    const data = readSeries(make(), { ...quiet, role: 'tod' });
    const inMicrokelvin = signalFor({ ...data, place: '' }, { unit: 'uK' });
    expect([[...pointing], frame, [...inMicrokelvin]]).toEqual([angles, 'galactic', [3]]);
  });

  test('lists of names and units', () => {
    const lists = { columns: ['phi', 'theta', 'psi'], units: ['arcmin', 'deg', 'rad'], coord: ['G'] };
    const { pointing, frame } = readPointing(hdf5({ pointing: { ...rows([5400, 90, 2]), ...lists } }), quiet);
    expect([[...pointing], frame]).toEqual([angles, 'galactic']);
    const alike = hdf5({ pointing: { ...rows([1, 2, 3]), units: ['deg', 'deg', 'deg'] } });
    expect(readPointing(alike, quiet).pointing[0]).toBeCloseTo(Math.PI / 180, 12);
  });

  test("a comment on one column's unit is not that of the others", () => {
    const file = text('# time unit: s\n# tod unit: mK\ntime tod\n0.5 3\n');
    expect(readSeries(file, { ...quiet, role: 'tod' }).unit).toBe('mK');
  });

  test('an IPAC table has units, keywords and its own mark for missing values', () => {
    const header = [
      "\\COORDSYS = 'G'",
      '|theta|   phi|psi| tod|',
      '|    d|     d|  d|   d|',
      '|  deg|arcmin|rad|  mK|',
      '| null|  null|nan|-999|',
    ];
    const file = text([...header, '    90   5400   2 -999'].join('\n'));
    const { pointing, frame } = readPointing(file, quiet);
    expect([[...pointing], frame]).toEqual([angles, 'galactic']);
    expect(readSeries(file, { ...quiet, role: 'tod' })).toMatchObject({ values: Float64Array.of(NaN), unit: 'mK' });
  });

  test("the unit of a quantity in astropy's meta is not the table's", () => {
    const meta = [
      'meta:',
      '  rate: !astropy.units.Quantity',
      '    unit: !astropy.units.Unit {unit: Hz}',
      '    value: 10.0',
    ];
    const header = ['%ECSV 1.0', '---', 'datatype:', '- {name: tod, datatype: float64}', ...meta];
    const file = text(`${header.map((line) => `# ${line}\n`).join('')}tod\n3\n`);
    expect(readSeries(file, { ...quiet, role: 'tod' }).unit).toBeUndefined();
  });
});

describe('what is stated and cannot be followed is said', () => {
  test('maps at other frequencies than their bins', () => {
    const read = (columns) => readStatedSignal(experiment(inBins(2)), fits(columns));
    expect(firsts(read({ I_100GHz: 1, I_200GHz: 2 }).values)).toEqual([1, 2]);
    expect(refusal(() => read({ I_200GHz: 1, I_100GHz: 2 }))).toMatch(/map 1 .* 200 GHz, but its bin is at 100 GHz/);
    const sky = { kind: 'maps', files: ['100', '353 GHz'].map((FREQ) => fits({ T: 1 }, { FREQ })) };
    expect(refusal(() => experiment({ ...inBins(4), sky }).sky())).toMatch(/map 2 .* 353 GHz/);
  });

  test("a plate's angles in the IAU's sense", () => {
    const file = text('# POLCCONV = IAU\nhwp\n0.1\n0.2\n');
    expect(refusal(() => readSeries(file, { warn: () => {}, role: 'angles' }))).toMatch(/"IAU", but .* COSMO/);
  });

  test('TB and EB', () => {
    const read = (eb) => (options) =>
      readSpectra(
        text(`l TT EE BB TE EB\n2 900 9 1 0 ${eb}\n`),
        { holds: 'Cl', lmax: 2, polarized: true },
        options.warn,
      );
    expect([listening(read(0))[1], listening(read(1))[1]]).toEqual([
      '',
      expect.stringMatching(/TB and EB are left out/),
    ]);
  });
});
