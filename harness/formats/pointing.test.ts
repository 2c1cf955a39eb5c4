import fc from 'fast-check';
import { zipSync } from 'fflate';
import { expect, test } from 'vitest';
import { eulerRotation } from '../../engine/sphere/rotation.js';
import { listening, npy, quiet, refusal, saved } from './formats.testkit.js';
import { readPointing } from './pointing.js';

const read = (contents, { choice = '', ...options } = {}) => [
  ...readPointing(saved('p', contents) + choice, { ...quiet, ...options }).pointing,
];
const near = (values) => values.map((value) => expect.closeTo(value, 13));

test.each([
  ['extra columns', 'time,ψ,PHI,lat,Theta\n2024-01-02,3,2,9,1'],
  ['a header in a comment', '# phi [rad] theta [rad] psi [rad]\n2 1 3'],
  ['a comment that is no header', '# my first scan\n1 2 3'],
  ['chosen columns', '9 2 1 3', { choice: ':2,1,3' }],
  ['named fields', npy('(1,)', [3, 1, 2], "[('psi', '<f8'), ('theta', '<f8'), ('phi', '<f8')]")],
  [
    'an npz of vectors',
    zipSync({ 'phi.npy': npy('(1,)', [2]), 'theta.npy': npy('(1,)', [1]), 'psi.npy': npy('(1,)', [3]) }),
  ],
  ['an npz with the data too', zipSync({ 'tod.npy': npy('(1,)', [9]), 'pointing.npy': npy('(1, 3)', [1, 2, 3]) })],
])('reads %s', (_, contents, options) => expect(read(contents, options)).toEqual([1, 2, 3]));

test.each(['theta (deg),phi [°],psi_deg\n', 'theta,phi,psi\ndeg,deg,deg\n'])('converts the degrees of %j', (header) => {
  for (const degrees of [undefined, true]) {
    expect(read(`${header}90,180,-45`, { degrees })).toEqual(near([Math.PI / 2, Math.PI, -Math.PI / 4]));
  }
});

test('reads a square array once told which way it lies', () => {
  const values = [1, 2, 3, 0, 1, 2, 3, 2, 1];
  expect(refusal(() => read(npy('(3, 3)', values)))).toMatch(/could be a row or a column.*:0,1,2/);
  expect(read(npy('(3, 3)', values), { choice: ':0,1,2' })).toEqual(values);
});

test('a quaternion gives the rotation of its Euler angles, at the poles too', () => {
  const angle = (most) => fc.integer({ min: 0, max: 16 }).map((k) => (most * k) / 16);
  const property = fc.property(angle(Math.PI), angle(7), angle(7), (theta, phi, psi) => {
    const [c, s, sum, difference] = [Math.cos(theta / 2), Math.sin(theta / 2), (phi + psi) / 2, (psi - phi) / 2];
    const [w, x, y, z] = [c * Math.cos(sum), s * Math.sin(difference), s * Math.cos(difference), c * Math.sin(sum)];
    for (const angles of [
      read(`${x} ${y} ${z} ${w}`, { quaternions: 'xyzw' }),
      read(`${-w} ${-x} ${-y} ${-z}`, { quaternions: 'wxyz' }),
      read(`t qz qw qx qy\n0 ${z} ${w} ${x} ${y}`),
    ]) {
      expect(eulerRotation(...angles).flat()).toEqual(near(eulerRotation(theta, phi, psi).flat()));
    }
  });
  fc.assert(property, { seed: 1 });
});

test('says which columns it takes by their order', () => {
  expect(listening(({ warn }) => read('a,b,c\n1,2,3', { warn }))[1]).toMatch(/"a", "b", "c" are read as theta, phi/);
});

const withPsi = (psi) => Array.from({ length: 200 }, (_, t) => `1 2 ${psi(t)}`).join('\n');

test.each([
  ['that wrap', (t) => (3.7 * t) % 360],
  ['that do not', (t) => 7.3 * t],
  ['that sway', (t) => 40 + 9 * Math.sin(t / 20)],
  ['in round steps', (t) => t / 2],
])('degrees %s are refused, until they are said to be radians', (_, psi) => {
  expect(refusal(() => read(withPsi(psi)))).toMatch(/psi reaches .* looks like degrees.*--radians/);
  expect(read(withPsi(psi), { degrees: false }).at(-1)).toBe(psi(199));
});

test.each([
  ['that spin', (t) => 0.731 * t],
  ['from a late start', (t) => 5000.1 - 2.9 * t],
  ['with a gap', (t) => 0.731 * (t < 50 ? t : t + 100)],
  ['that wander', (t) => 40 * Math.sin(t / 20)],
])('unwrapped radians %s are read', (_, psi) => expect(read(withPsi(psi)).at(-1)).toBe(psi(199)));

test.each([
  ['1 200 3', {}, /phi reaches 200.*--degrees/],
  ['1 2 3', { degrees: true }, /If these are radians/],
  ['0 0 0 1', {}, /4 columns.*--quaternions xyzw or --quaternions wxyz/],
  ['q0,q1,q2,q3\n1,0,0,0', {}, /--quaternions xyzw/],
  ['w,x,y,z\n1,0,0,0', { quaternions: 'xyzw' }, /against --quaternions xyzw/],
  ['0 1 2 3.5', { quaternions: 'xyzw' }, /row 1 has length 4.153/],
  ['1 2 3', { quaternions: 'xyzw' }, /has 3 columns, but --quaternions/],
  ['0 0 0 1', { quaternions: 'xyzw', degrees: true }, /Leave out --degrees/],
  ['RA_deg,Dec_deg,psi\n1,2,3', {}, /column "RA_deg", but needs theta/],
  ['# lon lat psi\n1 2 3', {}, /column "lon"/],
  ['# the columns are phi, theta and psi\n1 2 3', {}, /suggests other columns/],
  ['phi,theta,roll\n1,2,3', {}, /its columns are "phi", "theta", "roll"/],
  ['time,a,b\n1,2,3', {}, /its columns are "time"/],
  ['x,y,z\n0,0,1', {}, /its columns are "x", "y", "z"/],
  ['theta,phi\n1,2', {}, /has 2 columns/],
  ['theta,Theta,phi,psi\n1,1,2,3', {}, /name the same thing/],
  ['theta[rad],phi,psi\n1,2,3', { degrees: true }, /is in radians/],
  ['theta[deg],phi,psi\n1,2,3', {}, /only some angles/],
  ['theta[arcmin],phi,psi\n1,2,3', {}, /only some angles are marked, as in "arcmin"/],
  ['theta[GHz],phi,psi\n1,2,3', {}, /is in "GHz", but is needed in "rad"/],
  ['# POLCCONV = IAU\n1 2 3', {}, /POLCCONV is "IAU", but angles are needed in COSMO/],
  ['1 2 3\n-0.5 2 3', {}, /-0.5 in row 2.*latitudes/],
  ['5 2 3', {}, /in that order/],
  ['3.142 2 3', {}, /theta reaches 3.142/],
  ['181 2 3', { degrees: true }, /\[0, 180\]/],
  ['1 2 3\n1 nan 3', {}, /phi is empty or NaN in row 2/],
  ['1 2 -1.6375e30', {}, /psi is -1.6375e\+30 in row 1/],
])('refuses %j %j', (text, options, message) => expect(refusal(() => read(text, options))).toMatch(message));
