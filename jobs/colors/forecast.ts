// What an experiment can expect to measure. docs/forecast.md explains each figure.
import { equalGroups } from '../../engine/instrument/band.js';
import { peakCount } from '../../engine/instrument/beam.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { binMatrix, colorBasis, colorMaps, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { inBasis, isotropicNoise, type IsotropicNoise } from '../../engine/mapmaking/forecast.js';
import { lastDegree } from '../../engine/mapmaking/pixelized-blocks.js';
import { tracedPrecision } from '../../engine/mapmaking/traced-precision.js';
import { randomStream } from '../../engine/random.js';
import { pixelArea, pixelCount } from '../../engine/sphere/healpix.js';
import { dot, range, standardDeviation, sum } from '../../engine/vectors.js';
import { observationOf } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { scenarioPointing, skyShare } from '../../harness/scenario/pointings.js';
import { experimentBlocks } from './basis.js';
import type { Channel, Forecast } from './result.js';
import { separation } from './separation.js';

export interface ForecastOptions {
  /** Default 1. */
  readonly signalToNoise?: number;
  /** Default 3, or 2 if only that divides the bins evenly. */
  readonly subBands?: number;
}

/** Pixel blocks are estimated from about this many entries of `A`, in at most this many samples. */
const PROBE_ENTRIES = 1e6;
const MAX_PROBES = 5000;

/** A combination with less than this share of the best one's precision is taken as unmeasured. */
const UNMEASURED = 1e-10;

export function forecast(experiment: Experiment, colors: BinMatrix, options: ForecastOptions = {}): Forecast {
  const { scenario, beams } = experiment;
  const { nside, band } = scenario;
  const { signalToNoise = 1 } = options;
  const probes = Math.min(MAX_PROBES, 100 + Math.ceil(PROBE_ENTRIES / sum(beams.map(peakCount))));
  const scan = probeScan(experiment, probes);
  const share = skyShare(scenario, scan.pointing);
  const weight = scan.noise.weights ? sum(scan.noise.weights) / scan.noise.weights.length : 1;
  // The full-sky experiment that is as deep as this one is where it looks.
  const samples = (weight * experiment.samples()) / share;
  const blocks = experimentBlocks(experiment, samples, lastDegree(nside));
  const pointing = uniformScan(probes, Math.PI, randomStream(scenario.seed, 'forecast'));
  const traced = tracedPrecision({ ...scan, pointing, noise: { sigma: scan.noise.sigma } });
  const pixelBlock = binMatrix(band.bins, (f, g) => (traced[f][g] * samples) / probes / pixelCount(nside));
  const rows = scan.noise.weights?.filter((w) => w > 0).length ?? experiment.samples() * beams.length;
  const crowding = ((scenario.polarization ? 3 : 1) * band.bins * pixelCount(nside) * share) / rows;
  const intensity = experiment.sky().signal.subarray(0, band.bins * pixelCount(nside));

  /** The noise when the rows of `basis` are all that is solved for. */
  const solveFor = (basis: BinMatrix): { channels: Channel[]; noise?: IsotropicNoise } => {
    const precision = inBasis(basis, pixelBlock);
    const crowded = (crowding * basis.length) / band.bins;
    const noise =
      crowded < 1
        ? isotropicNoise(
            nside,
            blocks.map((block) => inBasis(basis, block)),
            precision,
            crowded,
          )
        : undefined;
    const best = Math.max(...precision.map((row, i) => row[i]));
    const channels = basis.map((v, i) => {
      const measured = precision[i][i] > UNMEASURED * best;
      return {
        conditionalRms: measured ? precision[i][i] ** -0.5 : null,
        rms: measured && noise ? Math.sqrt(noise.pixel[i][i]) : null,
        signalRms: standardDeviation(colorMaps([v], intensity)),
        noisePower:
          measured && noise ? noise.degrees.slice(1, 3 * nside).map((block) => pixelArea(nside) * block[i][i]) : [],
      };
    });
    return { channels, noise };
  };
  const usable = (channels: readonly Channel[]): number =>
    channels.filter(({ rms, signalRms }) => rms !== null && signalRms >= signalToNoise * rms).length;

  const inColors = solveFor(colors);
  const groups = equalGroups(
    band.bins,
    Math.min(options.subBands ?? [3, 2].find((count) => band.bins % count === 0) ?? 3, band.bins),
  );
  const inSubBands = solveFor(
    groups.map((bins) => range(band.bins).map((f) => (bins.includes(f) ? bins.length ** -0.5 : 0))),
  );
  return {
    skyShare: share,
    crowding,
    signalToNoise,
    colors: inColors.channels,
    usableColors: usable(inColors.channels),
    subBands: inSubBands.channels.map((channel, i) => ({
      ...channel,
      firstBin: groups[i][0],
      lastBin: Math.max(...groups[i]),
    })),
    usableSubBands: usable(inSubBands.channels),
    scanColors: scanColors(tracedPrecision(scan, probes), colors),
    separation: separation(scenario, colors, inColors.noise?.pixel),
  };
}

/** The scan, or a short one like it where nothing ties it to its full length. */
function probeScan(experiment: Experiment, probes: number): Observation {
  const { scenario } = experiment;
  const whole = scenario.scan.kind === 'given' || scenario.noise.weights !== undefined;
  const pointing = whole ? experiment.pointing() : scenarioPointing(experiment, Math.min(probes, experiment.samples()));
  return observationOf({ ...experiment, scenario: { ...scenario, polarization: undefined } }, pointing);
}

function scanColors(traced: BinMatrix, isotropic: BinMatrix): Forecast['scanColors'] {
  const { eigenvalues, colors } = colorBasis(traced);
  const merits = inBasis(isotropic, traced).map((row, i) => row[i]);
  return colors.map((color, i) => ({
    eigenvalue: eigenvalues[i] / (eigenvalues[0] || 1),
    color,
    overlap: Math.abs(dot(color, isotropic[i])),
    meritShare: sum(merits.slice(0, i + 1)) / (sum(eigenvalues.slice(0, i + 1)) || 1),
  }));
}
