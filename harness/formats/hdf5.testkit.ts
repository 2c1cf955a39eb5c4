// Small HDF5 files, among them imitations of the pipelines' own. The real ones are in cli/pipelines.peers.test.ts.
import h5wasm from 'h5wasm/node';
import { join } from 'node:path';
import { folder } from './formats.testkit.js';

await h5wasm.ready;
let count = 0;

/** `items` maps a path to `{ data, shape, dtype, ...attributes }`. With no data it is a group, and the path '' is the root. */
export function hdf5(items) {
  const path = join(folder, `${++count}.h5`);
  const file = new h5wasm.File(path, 'w');
  for (const [name, item] of Object.entries(items).filter(([, item]) => item)) {
    const { data, shape, dtype, grownTo, ...attributes } = item;
    const groups = name
      .split('/')
      .slice(0, data ? -1 : undefined)
      .filter(Boolean);
    const group = groups.reduce((parent, child) => parent.get(child) ?? parent.create_group(child), file);
    const growth = grownTo && { maxshape: grownTo, chunks: shape };
    const made = data ? group.create_dataset({ name: name.split('/').at(-1), data, shape, dtype, ...growth }) : group;
    if (grownTo) made.resize(grownTo);
    for (const [key, value] of Object.entries(attributes)) made.create_attribute(key, value);
  }
  file.close();
  return path;
}

export const rows = (...lists) => ({ data: Float64Array.from(lists.flat()), shape: [lists.length, lists[0].length] });

/** A turn about the y axis, which takes the boresight to colatitude `theta` at longitude 0. */
export const tilt = (theta) => [0, Math.sin(theta / 2), 0, Math.cos(theta / 2)];

/** Four samples a second apart, from 3 s on. The boresight's colatitude is 1 + t / 10, saved every 4 s. */
export function litebird(changes = {}, detectors = [{ name: 'a', net_ukrts: 2, pol_angle_rad: 0.25 }]) {
  const tod = { start_time: 3, sampling_rate_hz: 1, units: 'K_CMB', detectors: JSON.stringify(detectors) };
  return hdf5({
    pointing_provider_rot_quaternion: { ...rows(tilt(1), tilt(1.4), tilt(1.8)), start_time: 0, sampling_rate_hz: 0.25 },
    ...Object.fromEntries(detectors.map((_, d) => [`rot_quaternion_000${d}`, rows(tilt(0))])),
    ...changes,
    tod: changes.tod === null ? null : { ...rows(...detectors.map(() => [1, 2, 3, 4])), ...tod, ...changes.tod },
  });
}

/** Three samples at colatitude 1, by two detectors. The second is turned by 0.5 rad and leaks a third. */
export function toast(changes = {}) {
  // h5wasm cannot write a field that is an array, but reads a field of four fields alike.
  const quats = new Map(Object.entries({ x: [0, 0], y: [0, 0], z: [0, Math.sin(0.25)], w: [1, Math.cos(0.25)] }));
  const columns = {
    name: ['a', 'b'],
    quat: quats,
    pol_leakage: Float64Array.of(0, 1 / 3),
    psd_net: Float64Array.of(1, 2),
  };
  const dtype = [
    ['name', 'S1'],
    ['quat', [...'xyzw'].map((axis) => [axis, '<d'])],
    ['pol_leakage', '<d'],
    ['psd_net', '<d'],
  ];
  return hdf5({
    '': { observation_detectors: '["a", "b"]' },
    'instrument/focalplane': { data: new Map(Object.entries(columns)), shape: [2], dtype },
    'shared/times': { data: Float64Array.of(0, 0.25, 0.5) },
    'shared/flags': { data: new Uint8Array(3) },
    'detdata/flags': rows([0, 0, 0], [0, 0, 0]),
    'shared/boresight_radec': rows(tilt(1), tilt(1), tilt(1)),
    'detdata/signal': { ...rows([1, 2, 3], [4, 5, 6]), units: 'mK' },
    ...changes,
  });
}
