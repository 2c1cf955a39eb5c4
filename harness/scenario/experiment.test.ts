// From a scenario to beams, skies and observations.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { binGains } from '../../engine/instrument/beam.js';
import { modifiedBlackbody } from '../../engine/sky/emission.js';
import { analyze, powerSpectrum } from '../../engine/sphere/harmonics.js';
import { range, split, standardDeviation } from '../../engine/vectors.js';
import { scratch } from '../../fixtures/environment.testkit.js';
import { writeMaps } from '../formats/maps.js';
import { observationOf } from './data.js';
import { experimentOf } from './experiment.js';
import { builtInScenarios, loadScenario } from './load.js';
import { skyShare } from './pointings.js';
import { parseScenario } from './read.js';

const folder = scratch();
const base = { nside: 2, band: { min: 0.3, max: 0.5, bins: 3 }, antenna: { kind: 'interferometer-1d' } };
const inGHz = {
  band: { min: 100, max: 200, bins: 3, unit: 'GHz' },
  antenna: { kind: 'interferometer-1d', baselineMm: 10 },
};
const experiment = (changes, warn = () => {}) => experimentOf(parseScenario({ ...base, ...changes }, folder), warn);
const close = (values, digits = 12) => values.map((value) => expect.closeTo(value, digits));
const text = (name, content) => (writeFileSync(join(folder, name), content), name);
function fits(name, nside, maps, more = {}) {
  const filled = maps.map((map) =>
    Float64Array.from(range(12 * nside ** 2), (p) => (typeof map === 'number' ? map : map(p))),
  );
  writeMaps(join(folder, name), { nside, maps: filled, names: ['I', 'Q', 'U'].slice(0, maps.length), ...more });
  return name;
}

test.each(builtInScenarios())('the built-in %s is valid', (name) => {
  const { scenario } = experimentOf(loadScenario(name), () => {});
  expect(scenario.name).toBe(name);
  const [onAxis] = experimentOf({ scenario: { ...scenario, detectors: undefined }, folder }, () => {}).beams;
  expect(binGains(onAxis)).toEqual(close(range(scenario.band.bins).fill(1)));
});

describe('beams', () => {
  test('a band in gigahertz sets the spacing of the peaks through the baseline', () => {
    const spacings = experiment(inGHz).beams[0].map((peaks) => peaks[5].x);
    expect(spacings).toEqual(close([0.299792458, 0.299792458 / 1.5, 0.299792458 / 2]));
  });

  test('a bandpass is interpolated, and scaled to a mean of 1', () => {
    const file = text('bandpass.csv', 'Transmission,Frequency (GHz)\n0,50\n2,250\n');
    for (const bandpass of [
      file,
      [
        [250, 2],
        [50, 0],
      ],
    ]) {
      expect(binGains(experiment({ ...inGHz, band: { ...inGHz.band, bandpass } }).beams[0])).toEqual(
        close([0.5, 1, 1.5]),
      );
    }
  });

  test('a table of peaks may have its columns in any order, and offsets in degrees', () => {
    const file = text('peaks.csv', 'weight,Y (deg),bin,x (deg)\n0.5,90,0,0\n-1,0,2,45\n');
    expect(experiment({ antenna: { kind: 'peaks', file } }).beams).toEqual([
      [[{ x: 0, y: Math.PI / 2, weight: 0.5 }], [], [{ x: Math.PI / 4, y: 0, weight: -1 }]],
    ]);
  });

  test('the bright pixels of a beam map become its peaks', () => {
    const file = fits('beam.fits', 1, [(p) => ({ 0: 3, 4: 1, 6: 1e-4 })[p] ?? 0]);
    const [peaks] = experiment({ antenna: { kind: 'maps', files: [file, file, file] } }).beams[0];
    expect(peaks.map(({ x, y, weight }) => [x, y, weight])).toEqual([
      close([Math.acos(2 / 3) * Math.SQRT1_2, Math.acos(2 / 3) * Math.SQRT1_2, 0.75]),
      close([Math.PI / 2, 0, 0.25]),
    ]);
  });

  test('each detector has the pattern around its own direction', () => {
    const { beams } = experiment({ detectors: [{}, { x: 0.1 }] });
    expect(beams[1][0].map(({ x }) => x)).toEqual(close(beams[0][0].map(({ x }) => x + 0.1)));
  });
});

describe('skies', () => {
  test('two maps are regraded and interpolated, with unseen pixels as zero and a warning', () => {
    const warnings = [];
    const files = [fits('low.fits', 1, [(p) => (p === 0 ? NaN : 2)], { unit: 'mK' }), fits('high.fits', 4, [6])];
    const { signal, unit } = experiment({ sky: { kind: 'maps', files } }, (message) => warnings.push(message)).sky();
    expect(split(signal, 3).map((map) => [map[0], map[47]])).toEqual([
      [0, 2],
      [3, 4],
      [6, 6],
    ]);
    expect([unit, warnings]).toEqual(['mK', ['low.fits: 4 unseen pixels are taken as zero.']]);
  });

  test('components add up in uK_CMB, as I in each bin, then Q, then U', () => {
    const cmb = { template: { file: fits('cmb.fits', 2, [1, 0, 0]), unit: 'mK_CMB' } };
    const dust = { template: { file: fits('dust.fits', 2, [0, 0, 7]), unit: 'uK_CMB' } };
    const { signal, unit } = experiment({ ...inGHz, polarization: {}, sky: { kind: 'components', cmb, dust } }).sky();
    const law = [100, 150, 200].map(
      (ghz) => 7 * modifiedBlackbody({ referenceGHz: 353, beta: 1.54, temperatureK: 20 }, ghz),
    );
    expect([unit, split(signal, 9).map((map) => map[0])]).toEqual([
      'uK_CMB',
      close([1000, 1000, 1000, 0, 0, 0, ...law]),
    ]);
  });

  test('a table of D_l gives power at its multipoles only, 2 pi / (l (l + 1)) of what C_l would', () => {
    const file = text('spectrum.txt', '# l TT\n3 5\n4 0\n');
    const [fromCl, fromDl] = ['Cl', 'Dl'].map((holds) => {
      const { signal } = experiment({
        ...inGHz,
        nside: 8,
        sky: { kind: 'components', cmb: { spectrum: { file, holds } } },
      }).sky();
      return [...powerSpectrum(analyze(signal.subarray(0, 768), 8, 4))];
    });
    expect(fromDl.map((power) => power / fromCl[3])).toEqual(close([0, 0, 0, Math.PI / 6, 0], 8));
  });
});

describe('observations', () => {
  test('sigma follows from the signal-to-noise ratio of Table I', () => {
    const { sigma, sky } = experiment({ noise: { signalToNoise: 4 } });
    expect(sigma()).toBe(standardDeviation(sky().signal) / 4);
  });

  test('a half-wave plate mirrors each detector’s angle, and the knee is in cycles per sample', () => {
    const { polarizationAngles, noise } = observationOf(
      experiment({
        detectors: [{}, { angleDeg: 90 }],
        polarization: { halfWavePlate: { stepDeg: 15 } },
        scan: { kind: 'full-sky', samples: 3 },
        noise: { oneOverF: { kneeHz: 2, sampleRateHz: 50 } },
      }),
    );
    expect([...polarizationAngles].map((angle) => (angle * 180) / Math.PI)).toEqual(close([0, 30, 60, -90, -60, -30]));
    expect(noise.correlation).toEqual({ knee: 0.04, slope: 1 });
  });

  test('the share of the sky in a given scan is found from its pointing', () => {
    const half = experiment({ scan: { kind: 'half-sky', samples: 20_000 } }).pointing();
    // The ring of pixels on the equator is half covered, which adds 1 %; so does sampling.
    expect(skyShare({ scan: { kind: 'given' } }, half) / 0.5).toBeCloseTo(1, 1);
  });
});

test.each([
  [{ antena: {} }, /antena.*antenna/],
  [{ nside: 0 }, /nside is 0/],
  [{ band: { min: 0.2, max: 0.1, bins: 2 } }, /min \(0.2\) is above max \(0.1\)/],
  [{ formatVersion: 2 }, /upgrade/i],
  [{ nside: 100_000 }, /nside 100000 with 3 bins needs about .* GB of memory/],
  [{ nside: 513, band: { ...base.band, bins: 1 } }, /limit/],
  [{ scan: { kind: 'full-sky', samples: 1e12 } }, /1000000000000 samples needs about/],
  [{ antenna: { kind: 'interferometer-2d', envelope: 1e6 } }, /peaks in a bin, but the limit is 20000/],
  [{ antenna: { kind: 'peaks', peaks: [[{ x: 3, y: 3, weight: 1 }], [], []] } }, /\(3, 3\) in bin 0 lies past pi/],
  [{ antenna: { kind: 'peaks', peaks: [[]] } }, /given for 1 bins, but band.bins is 3/],
  [{ antenna: { kind: 'peaks' } }, /exactly one of peaks and file/],
  [
    { antenna: { kind: 'peaks', file: text('wide.txt', '0 1 2 3 4\n') } },
    /5 unnamed columns, but needs bin, x, y, weight/,
  ],
  [{ antenna: { kind: 'peaks', file: text('late.txt', '3 0 0 1\n') } }, /bin 3, but bins are numbered from 0 to 2/],
  [{ band: inGHz.band }, /baselineMm/],
  [
    {
      band: {
        ...base.band,
        bandpass: [
          [100, 1],
          [200, 1],
        ],
      },
    },
    /must cover the band/,
  ],
  [{ noise: { sigma: 1, signalToNoise: 2 } }, /only one of sigma and signalToNoise/],
  [{ noise: { weights: text('weights.txt', '1\n2\n') } }, /2 values, but the pointing has 288 rows/],
  [{ sky: { kind: 'components', cmb: {} } }, /gigahertz/],
  [{ sky: { kind: 'maps', files: ['a'] } }, /lists 1 maps, but needs 2/],
  [
    {
      sky: {
        kind: 'maps',
        files: [fits('k.fits', 1, [1], { unit: 'K' }), fits('jy.fits', 1, [1], { unit: 'MJy/sr' })],
      },
    },
    /is in "MJy\/sr", but is needed in "K"/,
  ],
  [{ polarization: {}, sky: { kind: 'maps', files: ['k.fits', 'k.fits'] } }, /1 of the 3 maps/],
])('%j is refused', (changes, message) => {
  const build = () => [observationOf(experiment(changes)), experiment(changes).sky()];
  expect(build).toThrow(expect.objectContaining({ name: 'InputError', message: expect.stringMatching(message) }));
});
