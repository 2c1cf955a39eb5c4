import { expect, test } from 'vitest';
import { oracle } from '../../analytic/oracle.js';
import { reference } from '../../engine/engine-implementation.js';
import { randomStream } from '../../engine/random.js';
import { dot, norm, subtract } from '../../engine/vectors.js';
import { observationOf } from '../generators/scans.js';
import { withComponentsMoved } from './quaternion-order.js';
import { POLARIZATION_SLIPS } from './slips.js';
import { withSlip } from './wrap.js';

const beam = [[{ x: 0.1, y: 0.2, weight: 1 }]];
const example = { nside: 1, beam, samples: 200, coverage: 'full', weighting: 'equal', sigma: 1, seed: 0 };
const observation = observationOf({ ...example, polarized: true });
const [signal, tod] = [36, 200].map((length) => randomStream(length, 'slips').normals(length));
const stop = { tolerance: 1e-12, maxIterations: 500 };

test.each(POLARIZATION_SLIPS)('$id is a consistent map-maker, wrong until it is undone', async (slip) => {
  const slipped = withSlip(reference, slip, 'commit', reference);
  const right = oracle.forward({ observation, signal });
  const data = await slipped.forward({ observation, signal });
  expect(norm(subtract(data, right))).toBeGreaterThan(0.1 * norm(right));
  expect(dot(await slipped.adjoint({ observation, tod }), signal)).toBeCloseTo(dot(tod, data), 10);
  expect(norm(subtract((await slipped.solve({ observation, tod: data, stop })).maps, signal))).toBeLessThan(1e-9);
  const repaired = withSlip(slipped, slip, 'undo', reference);
  expect(norm(subtract(await repaired.forward({ observation, signal }), right))).toBeLessThan(1e-12);
  const adjoint = await repaired.adjoint({ observation, tod });
  expect(norm(subtract(adjoint, oracle.adjoint({ observation, tod })))).toBeLessThan(1e-12);
});

test('no rotation, (0, 0, 0, 1), is a half turn about z to a reader of wxyz', () => {
  const [theta, phi, psi] = withComponentsMoved([0, 0, 0], 1);
  expect([theta, phi + psi]).toEqual([0, Math.PI]);
});
