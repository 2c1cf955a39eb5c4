import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import { split } from '../../engine/vectors.js';

const root = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** SciPy's dense solution for the data, and its maps of pure noise. */
export function denseMaps(python, folder, { observation, tod }) {
  const { nside, pointing, noise, polarizationAngles } = observation;
  const given = {
    ...{ nside, pointing: [...pointing], tod: [...tod], sigma: noise.sigma },
    beams: beamsOf(observation).map((beam) => beam.map((peaks) => peaks.map(({ x, y, weight }) => [x, y, weight]))),
    correlation: noise.correlation && [noise.correlation.knee, noise.correlation.slope],
    angles: polarizationAngles && [...polarizationAngles],
  };
  writeFileSync(join(folder, 'observation.json'), JSON.stringify(given));
  const PYTHONPATH = ['python', 'fixtures/candidates'].map(root).join(delimiter);
  execFileSync(python, ['-B', root('jobs/solve/dense_maps.py'), folder], { env: { ...process.env, PYTHONPATH } });
  const all = new Float64Array(new Uint8Array(readFileSync(join(folder, 'maps.f64'))).buffer);
  const [exact, ...draws] = split(all, all.length / dimensionsOf(observation).columns);
  return { exact, noise: draws };
}
