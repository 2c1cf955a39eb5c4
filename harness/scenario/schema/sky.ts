// The part of a scenario that describes the sky.
import { z } from 'zod';
import { DEFAULT_SPECTRAL_INDEX, UNITS } from '../../../engine/constants.js';
import { file, magnitude, oneOf } from './values.js';

const spectralIndex = z.number().min(-10).max(10);
const share = z.number().min(0).max(1);
const frequency = z.number().min(0.01).max(3000);

/** Where a component's map comes from: a template, a table of power spectra, or else a power law. */
const origin = {
  template: z.strictObject({ file, unit: z.enum(UNITS).optional() }).optional(),
  spectrum: z.strictObject({ file, holds: z.enum(['Cl', 'Dl']).optional() }).optional(),
};
const oneOrigin = oneOf<{ template?: unknown; spectrum?: unknown }>(['template', 'spectrum'], false);

const cmb = z.strictObject({
  ...origin,
  rms: magnitude.default(70),
  spectralIndex: spectralIndex.default(-2),
  polarizedFraction: share.default(0.02),
});

export const dustLaw = {
  referenceGHz: frequency.default(353),
  beta: spectralIndex.default(1.54),
  temperatureK: z.number().min(2).max(1000).default(20),
};
export const synchrotronLaw = { referenceGHz: frequency.default(23), beta: spectralIndex.default(-3) };

const dust = z.strictObject({
  ...origin,
  ...dustLaw,
  rms: magnitude.default(500),
  spectralIndex: spectralIndex.default(-2.5),
  polarizedFraction: share.default(0.1),
});

const synchrotron = z.strictObject({
  ...origin,
  ...synchrotronLaw,
  rms: magnitude.default(100),
  spectralIndex: spectralIndex.default(-2.8),
  polarizedFraction: share.default(0.2),
});

/** The pixels and the smoothing of the sky that the instrument observes. */
const detail = {
  nside: z.int().min(1).max(2048).optional(),
  fwhmDeg: z.number().min(0).max(180).optional(),
};

export const sky = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.literal('gaussian'),
    spectralIndex: spectralIndex.default(DEFAULT_SPECTRAL_INDEX),
    gray: z.boolean().optional(),
    ...detail,
  }),
  z.strictObject({ kind: z.literal('maps'), files: z.array(file).min(1), ...detail }),
  z
    .strictObject({
      kind: z.literal('components'),
      cmb: cmb.check(oneOrigin).optional(),
      dust: dust.check(oneOrigin).optional(),
      synchrotron: synchrotron.check(oneOrigin).optional(),
      ...detail,
    })
    .refine((given) => given.cmb ?? given.dust ?? given.synchrotron, {
      error: 'name at least one of cmb, dust and synchrotron; {} takes its defaults.',
    }),
]);
