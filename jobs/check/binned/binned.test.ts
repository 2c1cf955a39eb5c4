import { expect, test } from 'vitest';
import { systemOf } from '../../../analytic/oracle.js';
import { fastEngine } from '../../../engine/fast/engine.js';
import { joinStreams } from '../../../engine/instrument/streams.js';
import { mapmakingSystem } from '../../../engine/mapmaking/system.js';
import { randomStream } from '../../../engine/random.js';
import { add, concatenate, dot, norm, range, subtract, sum } from '../../../engine/vectors.js';
import { BINNER, caseOf, denseMaps } from '../cases.testkit.js';
import { checkMaps } from '../check.js';
import { binnedProblem } from './equations.js';
import { excerptOf } from './excerpt.js';
import { addPacked, addPiece, packSums, WIDTH } from './sums.js';

const STOP = { tolerance: 1e-15, maxIterations: 10 };
const SAMPLES = 300;
const scene = (seed, sigma) =>
  caseOf(
    {
      nside: 1,
      ...BINNER,
      polarization: { halfWavePlate: { stepDeg: 17 } },
      scan: { kind: 'half-sky', samples: SAMPLES },
      noise: { sigma },
      seed,
    },
    2.7255e6,
  );
const { experiment, sky } = scene(0, 0.01);
const pieces = range(3).map((k) => {
  const sigma = 0.01 * (1 + k);
  const weights = new Float64Array(SAMPLES).map((_, t) => Math.sign(t % 10));
  const polarizationEfficiencies = new Float64Array(SAMPLES).fill(1 - k / 10);
  const observation = { ...scene(k, sigma).data.observation, noise: { sigma, weights }, polarizationEfficiencies };
  const tod = add(mapmakingSystem(observation).pointing.apply(sky), randomStream(k, 'noise').normals(SAMPLES), sigma);
  return {
    observation,
    tod,
    streams: [{ file: 'one.h5', detector: 'abc'[k], start: 0, length: SAMPLES, angle: 0, plate: tod }],
  };
});
const joined = (some) => ({
  observation: joinStreams(some.map(({ observation }) => observation)),
  tod: concatenate(some.map(({ tod }) => tod)),
});
const whole = joined(pieces);

function summed() {
  const sums = new Float64Array(12 * WIDTH);
  for (const piece of pieces) {
    const own = new Float64Array(12 * WIDTH);
    addPiece(own, piece);
    addPacked(sums, packSums(own));
  }
  return binnedProblem(sums, 3, STOP);
}

test('sums over pieces give the maps and the chi-squared of all the data, on a bright sky', async () => {
  const equations = await summed();
  const [ours] = await equations.solve([{ b: equations.b }]);
  // Rounding of 2.7e6 in sums of a hundred terms, against a noise of 1e-3.
  expect(norm(subtract(ours.maps, denseMaps(whole)))).toBeLessThan(1e-6);
  expect(equations.rows).toBe(0.9 * 3 * SAMPLES);
  const { sigma, weights } = whole.observation.noise;
  const left = subtract(whole.tod, mapmakingSystem(whole.observation).pointing.apply(sky));
  expect((await equations.misfit(sky)).chiSquared).toBeCloseTo(
    sum(left.map((value, t) => (weights[t] * value ** 2) / sigma ** 2)),
    2,
  );
  // A draw is a unit normal in each of the 24 modes, and 1 in each of the other rows.
  const draw = await equations.drawNoise(randomStream(1));
  const [{ maps }] = await equations.solve([{ b: draw.b }]);
  const normals = randomStream(1)
    .normals(36)
    .filter((_, k) => equations.coverage.hits[k % 12] > 0);
  expect(dot(maps, mapmakingSystem(whole.observation).precision.apply(maps))).toBeCloseTo(dot(normals, normals), 8);
  expect(draw.chiSquared).toBeCloseTo(dot(normals, normals) + equations.rows - 24, 8);
});

test('a pixel that is seen at one angle has a solution', async () => {
  const sums = new Float64Array(12 * WIDTH);
  const observation = {
    nside: 1,
    beam: BINNER.antenna.peaks,
    pointing: Float64Array.of(1, 1, 0.3, 1, 1, 0.3),
    noise: { sigma: 1 },
    polarizationAngles: new Float64Array(2),
  };
  addPiece(sums, { observation, tod: Float64Array.of(2, 4) });
  const { solve, b } = await binnedProblem(sums, 3, STOP);
  const [ours] = await solve([{ b }]);
  expect([...systemOf(observation).forward(ours.maps)]).toEqual([expect.closeTo(3, 12), expect.closeTo(3, 12)]);
});

test('the samples of some pixels are enough to name a detector', async () => {
  const { observation } = pieces[1];
  const turned = {
    ...observation,
    polarizationAngles: observation.polarizationAngles.map((angle) => angle - (5 * Math.PI) / 180),
  };
  const maps = denseMaps(joined(pieces.with(1, { ...pieces[1], observation: turned })));
  const excerpt = await excerptOf(pieces, experiment.scenario, (await summed()).coverage.hits, {}, 500);
  expect(excerpt.tod.length).toBeLessThan(0.9 * whole.tod.length);
  const engine = fastEngine({ threads: 1 });
  const { diagnosis } = await checkMaps(experiment, excerpt, maps, engine, { plainEngine: engine });
  expect(diagnosis).toMatchObject([
    { id: 'detector-angle', message: expect.stringMatching(/detector b .* 5 degrees/) },
  ]);
});
