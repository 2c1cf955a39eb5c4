// Maps that are right for another model than the scenario's: other baselines, another interpolation, no outside maps.
import { INTERPOLATIONS, type Interpolation } from '../../../engine/constants.js';
import { TOAST_HELD, type Baselines } from '../../../engine/instrument/baselines.js';
import type { Observation } from '../../../engine/instrument/observation.js';
import { destriperOf } from '../../../engine/mapmaking/weighting.js';
import { baselinesOf } from '../../model/baselines.js';
import { noiseOverBest, transferOf } from './losses.js';
import { spansOf, weightedAsWhite, withObservation, type Labeled } from './rows.js';
import { CUTS, likeliestRuns, type Runs } from './runs.js';
import { unlessRefused, type Evidence } from './search.js';
import type { Slip } from './slips.js';

export async function modelSlips(evidence: Evidence): Promise<Slip[]> {
  const { beam, interpolation = 'nearest', outside, baselines } = evidence.data.observation;
  // With one map, all of it is gray, and the two kinds of bilinear are one.
  const own = (kind: Interpolation): Interpolation => (beam.length === 1 && kind !== 'nearest' ? 'bilinear' : kind);
  const kinds = INTERPOLATIONS.filter((kind) => kind === own(kind) && kind !== own(interpolation));
  return [
    ...kinds.map((kind) =>
      remodeled(`interpolation-${kind}`, `${POINTED[kind]}. If that is meant, set "interpolation": "${kind}".`, {
        interpolation: kind,
      }),
    ),
    ...(outside
      ? [remodeled('external-maps-ignored', 'The external maps were left out.', { outside: undefined })]
      : []),
    ...(baselines ? baselineSlips(evidence, baselines) : []),
    ...((await unlessRefused(runSlips(evidence))) ?? []),
  ];
}

const POINTED = {
  nearest: 'The maps were made with the nearest pixel to each sample',
  bilinear: 'The maps were made with bilinear interpolation between pixels',
  'bilinear-gray': 'The gray map was made with bilinear interpolation, and the colors without',
};

function remodeled(id: string, message: string, change: Partial<Observation>): Slip {
  return { id, message, remodels: true, data: (data) => withObservation(data, change) };
}

function baselineSlips(evidence: Evidence, baselines: Baselines): Slip[] {
  const { order = 0, heldShare = 0 } = baselines;
  const other = (id: string, message: string, change: Partial<Baselines>): Slip =>
    remodeled(id, message, { baselines: { ...baselines, ...change } });
  const filter = destriperOf(weightedAsWhite(evidence.data).observation)?.filter;
  const filtered = (data: Labeled): Labeled => ({
    ...withObservation(weightedAsWhite(data), { baselines: undefined }),
    tod: filter?.apply(data.tod) ?? data.tod,
  });
  const held = heldShare > 0 ? 0 : TOAST_HELD;
  return [
    remodeled(
      'baselines-ignored',
      'No baselines were taken out: they were left out, or their solver made no progress.',
      {
        baselines: undefined,
      },
    ),
    {
      id: 'filter-and-bin',
      message:
        'These are filter-and-bin maps: the baselines were fitted to the data alone, and took some of the sky with them.',
      remodels: true,
      data: filtered,
      more: async () => ({ transfer: await transferOf(evidence, filtered) }),
    },
    ...[1, -1].flatMap((by) =>
      [true, false].map((endsAlone) =>
        other(
          'baselines-shifted',
          `The baselines are shifted: each run begins one sample ${by > 0 ? 'late' : 'early'}.`,
          {
            lengths: shifted(baselines.lengths, spansOf(evidence.data), by, endsAlone),
          },
        ),
      ),
    ),
    ...[order - 1, order + 1]
      .filter((own) => own >= 0)
      .map((own) =>
        other(
          'baseline-order',
          `Each baseline is a polynomial of order ${own}. If that is meant, set baselines.order.`,
          { order: own },
        ),
      ),
    ...(evidence.data.observation.noise.weights?.includes(0)
      ? [
          other(
            'baselines-held',
            `Runs that are half flagged or more ${held ? 'have no baseline, as in TOAST' : 'have a baseline too'}. If that is meant, set baselines.heldShare to ${held}.`,
            { heldShare: held },
          ),
        ]
      : []),
  ];
}

/** The runs with their edges moved. That leaves a sample over at one end of each span, which may be a run of its own. */
function shifted(lengths: readonly number[], spans: readonly number[], by: number, endsAlone: boolean): number[] {
  const ends = (some: readonly number[], end = 0): number[] => [0, ...some.map((length) => (end += length))];
  const fixed = new Set(ends(spans));
  const moved = ends(lengths).flatMap((edge) => (endsAlone || !fixed.has(edge) ? [edge + by] : []));
  const last = Math.max(...fixed);
  const edges = [...new Set([...fixed, ...moved])].filter((edge) => edge >= 0 && edge <= last).sort((a, b) => a - b);
  return edges.slice(1).map((edge, i) => edge - edges[i]);
}

const CUT_WORDS = {
  fixed: 'all of one length but the last, as in TOAST',
  even: 'as nearly equal as they can be, as in litebird_sim',
};

/** The stated runs cut the other way, and the runs of any length that suit the maps best. */
async function runSlips(evidence: Evidence): Promise<Slip[]> {
  const { scenario, data } = evidence;
  if (data.isExcerpt) return [];
  const stated = data.observation.baselines;
  const cutAs = (change: Partial<Runs>): Baselines | undefined =>
    baselinesOf({ ...scenario, baselines: { ...scenario.baselines, ...change } }, data);
  const same = (one?: Baselines, other?: Baselines): boolean => one?.lengths.join() === other?.lengths.join();
  const recut = (stated ? CUTS : []).map((cut) => ({ cut, baselines: cutAs({ cut }) }));

  const runs = await likeliestRuns(evidence, cutAs({ samples: spansOf(data)[0] })?.heldShare ?? 0);
  const [baselines, { samples, cut }] = [cutAs(runs), runs];
  const byDefault = same(baselines, cutAs({ samples }));
  const setting = `If that is meant, set "baselines": { "samples": ${samples}${byDefault ? '' : `, "cut": "${cut}"`} }.`;
  const destriped = (given: Labeled): Labeled => withObservation(weightedAsWhite(given), { baselines });
  const found: Slip = stated
    ? {
        ...remodeled('baseline-length', `The baselines are of another length, ${samples} samples. ${setting}`, {
          baselines,
        }),
        fitted: true,
      }
    : {
        id: 'destriped',
        message: `The maps are destriped, with baselines of ${samples} samples. ${setting}`,
        remodels: true,
        fitted: true,
        data: destriped,
        more: async () => ({ noiseOverBest: await noiseOverBest(evidence, destriped(data)) }),
      };
  return [
    ...recut
      .filter((own) => !same(own.baselines, stated))
      .map((own) =>
        remodeled(
          'baseline-cut',
          `The runs of the baselines are cut the other way: ${CUT_WORDS[own.cut]}. If that is meant, set baselines.cut to "${own.cut}".`,
          { baselines: own.baselines },
        ),
      ),
    ...(recut.some((own) => same(own.baselines, baselines)) ? [] : [found]),
  ];
}
