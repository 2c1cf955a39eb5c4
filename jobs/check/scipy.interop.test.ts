// Right and wrong maps made with SciPy and healpy, at sizes where a small residual says little.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { fastEngine } from '../../engine/fast/engine.js';
import { beamsOf, dimensionsOf } from '../../engine/instrument/observation.js';
import { python, ROOT, run, scratch } from '../../fixtures/environment.testkit.js';
import { writeNpy } from '../../harness/formats/npy.js';
import { observationOf, readData, readSignal } from '../../harness/scenario/data.js';
import { experimentOf } from '../../harness/scenario/experiment.js';
import { loadScenario } from '../../harness/scenario/load.js';
import { experimentColors } from '../model/colors.js';
import { checkMaps } from './check.js';

const SCRIPT = `
import json, os, types
import healpy as hp, numpy as np, scipy.linalg as la
from numpy_mapmaker import System
given = json.load(open('given.json'))
nside, sigma, bins = given['nside'], given['sigma'], len(given['beams'][0])
pointing = np.load('pointing.npy')
angles = np.load('angles.npy') if os.path.exists('angles.npy') else None
def matrix(pointing):
    beams = [[np.array([[p['x'], p['y'], p['weight']] for p in peaks]) for peaks in beam] for beam in given['beams']]
    return System(types.SimpleNamespace(nside=nside, beams=beams, pointing=pointing, polarization_angles=angles,
                                        weights=np.ones(len(pointing)), sigma=sigma, correlation=None, interpolation="nearest", mixing=None, baseline_lengths=None,
                                        polarization_efficiencies=None, noise_stretches=None, data_shape=(1, len(pointing)), signal_shape=shape)).matrix
shape = (1 if angles is None else 3, bins, 12 * nside**2)
def solver(A):
    hit = np.flatnonzero(abs(A).sum(0))
    B = A[:, hit]
    M = (B.T @ B).toarray()
    M[np.diag_indices_from(M)] += 1e-11 * M.max()
    factors = la.cho_factor(M, overwrite_a=True)
    def solve(tod):
        x = np.zeros(A.shape[1])
        for _ in range(6): x[hit] += la.cho_solve(factors, B.T @ (tod - A @ x))
        return x.reshape(shape)
    return solve
def masked(maps, A, fill=hp.UNSEEN):
    coverage = np.asarray(A.sum(0)).reshape(shape)[0].sum(0)
    return np.where(coverage >= 0.1 * coverage.max(), maps, fill)
A = matrix(pointing)
solve = solver(A)
random = np.random.default_rng(given['seed'])
sky = random.normal(size=shape) * np.array([1, 0.3, 0.3])[:shape[0], None, None]
for name, level in ('', 40), ('bright-', 2.7255e6):
    raised = sky.copy()
    raised[0] += level
    tod = A @ raised.ravel() + sigma * random.normal(size=A.shape[0])
    np.save(name + 'tod.npy', tod)
    right = solve(tod)
    np.save(name + 'right.npy', right)
    np.save(name + 'masked.npy', masked(right, A))
    if level == 40:
        np.save('zeros.npy', masked(right, A, 0).astype('f4'))
        diagonal = np.asarray(A.multiply(A).sum(0)).ravel()
        inverse = np.divide(1, diagonal, out=0 * diagonal, where=diagonal > 0)
        b = A.T @ tod
        x, r, p, before = 0 * b, b, 0 * b, np.inf
        for _ in range(given['stopAfter']):
            if la.norm(r) < 1e-6 * la.norm(b): break
            z = inverse * r
            p, before = z + (r @ z) / before * p, r @ z
            q = A.T @ (A @ p)
            x, r = x + before / (p @ q) * p, r - before / (p @ q) * q
        np.save('jacobi.npy', x.reshape(shape))
second = np.array(given['colors'][1])
deep = masked(right, A, np.nan)
structure = np.nan_to_num(deep - np.nanmean(deep, axis=2, keepdims=True))
np.save('bright-color.npy', right + 0.2 * second[:, None] * (second @ structure)[:, None])
np.save('bright-junk.npy', 1e6 * random.normal(size=shape))
if 'bright-late' in given['wanted']:
    late = matrix(np.roll(pointing, 1, axis=0))
    np.save('bright-late.npy', masked(solver(late)(tod), late))
if angles is not None:
    np.save('bright-iau.npy', masked(right * np.array([1, 1, -1])[:, None, None], A))
    np.save('bright-unpolarized.npy', right * np.array([1, 0, 0])[:, None, None])
`;

const patch = { kind: 'patch', raDeg: 0, decDeg: -57, radiusDeg: 20 };
const plate = { polarization: { halfWavePlate: { stepDeg: 17 } } };
const band = (nside, bins) => ({
  nside,
  band: { min: Math.min(0.5, 3.2 / nside), max: Math.min(0.75, 4.8 / nside), bins },
});
const SCENES = {
  // With nearly as many unknowns as data, its exact maps take thousands of iterations.
  'a fine patch': {
    ...band(32, 3),
    antenna: { kind: 'interferometer-2d' },
    scan: { ...patch, samples: 8000 },
  },
  'a patch': { ...band(6, 3), scan: { ...patch, radiusDeg: 35, samples: 5000 } },
  'half the sky': { ...band(6, 3), scan: { kind: 'half-sky', samples: 5000 } },
  'the full sky': { ...band(6, 3), scan: { kind: 'full-sky', samples: 5000 } },
  'a polarized patch': { ...band(6, 2), ...plate, scan: { ...patch, radiusDeg: 35, samples: 5000 } },
  'half the sky, polarized': { ...band(6, 2), ...plate, scan: { kind: 'half-sky', samples: 6000 } },
  'the full sky, polarized': { ...band(6, 2), ...plate, scan: { kind: 'full-sky', samples: 6000 } },
};

const EVERYWHERE = [
  ['jacobi', 'failed', []],
  ['bright-color', 'failed', []],
];
const WHEN_FINE = [
  ['right', 'passed', []],
  // These are full of all but null modes, which no fit of the masked cells can follow.
  ['bright-masked', 'undecided', []],
];
const OF_INTENSITY = [
  ['bright-masked', 'passed', []],
  ['zeros', 'passed', []],
  ['bright-junk', 'failed', []],
  ['bright-late', 'failed', ['pointing-late']],
];
const OF_POLARIZATION = [
  ['bright-masked', 'passed', []],
  ['bright-iau', 'failed', ['u-sign']],
  ['bright-unpolarized', 'failed', ['polarization-missing']],
];

describe.each(Object.keys(SCENES))('on %s', (name) => {
  const scenario = { antenna: { kind: 'interferometer-1d' }, noise: { sigma: 0.002 }, ...SCENES[name] };
  const experiment = experimentOf(loadScenario(scenario), () => {});
  const cwd = scratch();
  const isFine = scenario.nside === 32;
  const cases = [...EVERYWHERE, ...(isFine ? WHEN_FINE : scenario.polarization ? OF_POLARIZATION : OF_INTENSITY)];
  const at = (file) => join(cwd, file);

  beforeAll(async () => {
    const observation = observationOf(experiment);
    const { samples } = dimensionsOf(observation);
    writeNpy(at('pointing.npy'), observation.pointing, [samples, 3]);
    if (scenario.polarization) writeNpy(at('angles.npy'), observation.polarizationAngles, [samples]);
    const { colors } = experimentColors(experiment);
    const stopAfter = isFine ? 5000 : 10;
    const wanted = cases.map(([maps]) => maps);
    writeFileSync(
      at('given.json'),
      JSON.stringify({
        nside: scenario.nside,
        sigma: 0.002,
        seed: 1,
        beams: beamsOf(observation),
        colors,
        stopAfter,
        wanted,
      }),
    );
    const env = {
      PYTHONPATH: [join(ROOT, 'python'), join(ROOT, 'fixtures/candidates')].join(':'),
      PYTHONDONTWRITEBYTECODE: '1',
      OMP_NUM_THREADS: '1',
    };
    const { status, stderr } = await run([python(), '-c', SCRIPT], { cwd, env });
    expect(status, stderr).toBe(0);
  });

  function check(maps) {
    const data = readData(experiment, {
      tod: at(maps.startsWith('bright') ? 'bright-tod.npy' : 'tod.npy'),
      pointing: at('pointing.npy'),
    });
    const plainEngine = fastEngine({ threads: 1, preconditioner: 'none' });
    return checkMaps(experiment, data, readSignal(experiment, at(`${maps}.npy`)), fastEngine({ threads: 1 }), {
      plainEngine,
    });
  }

  test.each(cases)('%s is %s', async (maps, verdict, causes) => {
    const result = await check(maps);
    // Ten steps of Jacobi's are also near ten plain ones on an even scan, which is then a true cause.
    const named = result.diagnosis.map(({ id }) => id).filter((id) => maps !== 'jacobi' || id !== 'stopped-early');
    expect([result.verdict, named]).toEqual([verdict, causes]);
  });
});
