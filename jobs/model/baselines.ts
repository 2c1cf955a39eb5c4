// The scenario's baselines, cut to some data.
import { InputError } from '../../engine/errors.js';
import { RUN_CUTTERS, runsOf, TOAST_HELD, type Baselines } from '../../engine/instrument/baselines.js';
import { dimensionsOf } from '../../engine/instrument/observation.js';
import { everywhere } from '../../engine/ranks.js';
import type { Data } from '../../harness/scenario/data.js';
import type { Scenario } from '../../harness/scenario/schema/scenario.js';

/** How each package's own destriper cuts its data. Arrays are cut as TOAST cuts, with every run free. */
const HABITS = {
  arrays: { cut: 'fixed', heldShare: 0 },
  TOAST: { cut: 'fixed', heldShare: TOAST_HELD },
  litebird_sim: { cut: 'even', heldShare: 0 },
} as const;

/** Runs start afresh in each detector and observation. */
export function baselinesOf(scenario: Scenario, data: Pick<Data, 'observation' | 'streams'>): Baselines | undefined {
  const given = scenario.baselines;
  if (!given) return undefined;
  const { samples, rows } = dimensionsOf(data.observation);
  const habit = HABITS[data.streams?.[0].format ?? 'arrays'];
  const { cut = habit.cut, heldShare = habit.heldShare, order = 0 } = given;
  const stated = given.sampleRateHz ?? scenario.noise.oneOverF?.sampleRateHz;
  const streams = (data.streams ?? [{ length: samples, sampleRateHz: stated }]).map(({ length, sampleRateHz }) => ({
    length,
    run: given.samples ?? inSamples(given.seconds ?? 0, sampleRateHz, stated),
  }));
  const [{ run, length }] = streams;
  if (
    everywhere(
      data.observation,
      streams.every((own) => own.run > own.length),
    )
  ) {
    throw new InputError(
      `baselines: a run of ${run} samples is longer than the data, which have ${length} for each detector. ` +
        `For one offset in all, give "samples": ${length}.`,
    );
  }
  const lengths = streams.flatMap((own) => RUN_CUTTERS[cut](own.length, own.run));
  const baselines = { lengths, order, heldShare };
  const runs = runsOf(baselines, rows, data.observation.noise.weights);
  if (
    !everywhere(
      data.observation,
      runs.every(({ used, terms }) => used === terms),
    )
  )
    return baselines;
  throw new InputError(
    `baselines: no run has more than ${order + 1} unflagged sample${order > 0 ? 's' : ''}, so the baselines fit any data ` +
      'and leave nothing for the maps. Make them longer.',
  );
}

/** A half goes to the even number, as in TOAST. */
function inSamples(seconds: number, rate: number | undefined, stated = rate): number {
  if (rate === undefined || stated === undefined)
    throw new InputError(
      'baselines.seconds needs the sampling rate. Give baselines.sampleRateHz, or baselines.samples.',
    );
  if (Math.abs(stated / rate - 1) > 1e-3)
    throw new InputError(`The observation is sampled at ${rate} Hz, but the scenario says ${stated}. Leave that out.`);
  const exact = seconds * rate;
  const samples = exact % 1 === 0.5 ? 2 * Math.round(exact / 2) : Math.round(exact);
  if (samples > 0) return samples;
  throw new InputError(`baselines.seconds is ${seconds}, which at ${rate} Hz is less than one sample.`);
}
