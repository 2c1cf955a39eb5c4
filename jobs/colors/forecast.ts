// What an experiment can expect to measure. docs/method.md explains each figure.
import { Matrix, pseudoInverse } from 'ml-matrix';
import { equalGroups } from '../../engine/instrument/band.js';
import { peakCount } from '../../engine/instrument/beam.js';
import { detectorSample } from '../../engine/instrument/detector-sample.js';
import { withMixingInBeams } from '../../engine/instrument/mixing.js';
import type { Observation } from '../../engine/instrument/observation.js';
import { uniformScan } from '../../engine/instrument/scans.js';
import { binMatrix, colorBasis, colorMaps, type BinMatrix } from '../../engine/mapmaking/colors.js';
import { fineScales } from '../../engine/mapmaking/fine-scales.js';
import { inBasis, isotropicErrors, type IsotropicErrors, type IsotropicScan } from '../../engine/mapmaking/forecast.js';
import { interpolatedPart } from '../../engine/mapmaking/pixel-means.js';
import { lastDegree } from '../../engine/mapmaking/pixelized-blocks.js';
import { tracedPrecision } from '../../engine/mapmaking/traced-precision.js';
import { randomStream } from '../../engine/random.js';
import { pixelArea, pixelCount } from '../../engine/sphere/healpix.js';
import { dot, range, standardDeviation, sum, typicalValue } from '../../engine/vectors.js';
import { observationOf } from '../../harness/scenario/data.js';
import type { Experiment } from '../../harness/scenario/experiment.js';
import { scenarioPointing, skyShare } from '../../harness/scenario/pointings.js';
import { experimentBlocks } from '../model/colors.js';
import { plannedModel } from './planned-model.js';
import { usableOf, type Channel, type Forecast } from './result.js';
import { separation } from './separation.js';
import { skyPower } from './sky-power.js';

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
  const { nside, band, solveFor, interpolation } = scenario;
  const { signalToNoise = 1 } = options;
  const probes = Math.min(MAX_PROBES, 100 + Math.ceil(PROBE_ENTRIES / sum(beams.map(peakCount))));
  const scan = probeScan(experiment, probes);
  const share = skyShare(scenario, scan.pointing);
  const weight = scan.noise.weights ? sum(scan.noise.weights) / scan.noise.weights.length : 1;
  const rows = scan.noise.weights?.filter((w) => w > 0).length ?? experiment.samples() * beams.length;
  const crowding = ((scenario.polarization ? 3 : 1) * band.bins * pixelCount(nside) * share) / rows;

  // The full-sky experiment that is as deep as this one is where it looks.
  const samples = (weight * experiment.samples()) / share;
  const depth = samples / scan.noise.sigma ** 2 / pixelCount(nside);
  const isotropic: IsotropicScan = {
    nside,
    blocks: experimentBlocks(experiment, samples, lastDegree(nside)),
    fine: fineScales(
      nside,
      detectorSample(beams).map(({ beam, count }) => ({ beam, depth: count * depth })),
    ),
    rows: rows / share,
  };
  const pointing = uniformScan(probes, Math.PI, randomStream(scenario.seed, 'forecast'));
  const traced = tracedPrecision({ ...scan, pointing, noise: { sigma: scan.noise.sigma } });
  const pixelBlock = binMatrix(band.bins, (f, g) => (traced[f][g] * samples) / probes / pixelCount(nside));
  const sky = skyPower(experiment, share < 1 ? { pointing: scan.pointing, share } : undefined);
  const intensity = experiment.sky().signal.subarray(0, band.bins * pixelCount(nside));

  /** The errors when the only maps solved for are those whose brightness in each bin is a row of `basis`. */
  const solving = (basis: BinMatrix, responses: readonly Outside[] = []): Solving => {
    const [mixing, precision] = [new Matrix(basis).transpose().to2DArray(), inBasis(basis, pixelBlock)];
    const outside = binMatrix(basis.length, (i, j) =>
      sum(responses.map((one) => one.weight * one.gains[i] * one.gains[j])),
    );
    const maps = {
      mixing,
      outside,
      interpolated: interpolatedPart(withMixingInBeams({ ...scan, otherBeams: undefined, interpolation, mixing })),
      crowding: (crowding * basis.length) / band.bins,
    };
    const errors = maps.crowding < 1 ? isotropicErrors(isotropic, maps, sky) : undefined;
    const [best, nearest] = [Math.max(...precision.map((row, i) => row[i])), pseudoInverse(mixing).to2DArray()];
    const channels = basis.map((_, i) => {
      const own = precision[i][i] + outside[i][i];
      const solved = own > UNMEASURED * best ? errors : undefined;
      return {
        conditionalRms: own > UNMEASURED * best ? own ** -0.5 : null,
        rms: solved ? Math.sqrt(solved.noise[i][i]) : null,
        leakRms: solved && Math.sqrt(Math.max(0, solved.leak[i][i])),
        signalRms: standardDeviation(colorMaps([nearest[i]], intensity)),
        noisePower: solved?.degrees.map((block) => pixelArea(nside) * block[i][i]) ?? [],
      };
    });
    return { channels, errors };
  };
  const usable = (channels: readonly Channel[]): number => usableOf(channels, signalToNoise).length;

  const { targets, data } = plannedModel({ ...experiment, scenario: { ...scenario, baselines: undefined } }, scan);
  const outside = (data.observation.outside ?? []).map(({ response, weights }) => ({
    gains: response,
    weight: typicalValue(weights.subarray(0, pixelCount(nside))) || 0,
  }));
  const inColors = solving(
    colors,
    solveFor ? [] : outside.map((one) => ({ ...one, gains: colors.map((v) => dot(v, one.gains)) })),
  );
  const groups = equalGroups(
    band.bins,
    Math.min(options.subBands ?? [3, 2].find((count) => band.bins % count === 0) ?? 3, band.bins),
  );
  const inSubBands = solving(
    groups.map((bins) => range(band.bins).map((f) => (bins.includes(f) ? bins.length ** -0.5 : 0))),
  );
  const asked =
    solveFor &&
    solving(
      targets.sizes.map((size, c) => targets.mixing.map((row) => row[c] / size)),
      outside,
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
    solvedFor: asked?.channels.map((channel, c) => ({
      name: targets.names[c],
      ...scaled(channel, 1 / targets.sizes[c]),
    })),
    scanColors: scanColors(tracedPrecision(scan, probes), colors),
    separation: separation(scenario, colors, inColors.errors),
  };
}

interface Solving {
  readonly channels: Channel[];
  readonly errors?: IsotropicErrors;
}

/** An outside map: what it sees of each map that is solved for, and the inverse variance of a typical pixel. */
interface Outside {
  readonly gains: readonly number[];
  readonly weight: number;
}

function scaled({ conditionalRms, rms, leakRms, signalRms, noisePower }: Channel, factor: number): Channel {
  return {
    conditionalRms: conditionalRms && factor * conditionalRms,
    rms: rms && factor * rms,
    leakRms: leakRms && factor * leakRms,
    signalRms: factor * signalRms,
    noisePower: noisePower.map((power) => factor ** 2 * power),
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
