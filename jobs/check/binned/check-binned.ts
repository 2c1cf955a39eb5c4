// Judges a binned map against any number of observations, in the memory of one.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../../engine/errors.js';
import { withMapmaker, type Engine, type Mapmaker } from '../../../engine/mapmaking/mapmaker.js';
import type { Frame } from '../../../engine/sphere/frames.js';
import { pixelCount } from '../../../engine/sphere/healpix.js';
import { readBytes } from '../../../harness/formats/files.js';
import { splitSpec } from '../../../harness/formats/source.js';
import { convert } from '../../../harness/formats/units.js';
import { experimentFor, type Data } from '../../../harness/scenario/data.js';
import type { Experiment } from '../../../harness/scenario/experiment.js';
import { observationPieces, readObservations } from '../../../harness/scenario/observations.js';
import { signalFor, type StatedSignal } from '../../../harness/scenario/signal.js';
import { mapTasks, type TaskOptions } from '../../../harness/tasks/tasks.js';
import { statedNoise } from '../../error/fit.js';
import { assess } from '../assess.js';
import { LOOK_DESTRIPED, looksDestriped } from '../causes/drift.js';
import { labeled } from '../causes/rows.js';
import { checkMaps, type CheckOptions } from '../check.js';
import { withCovariance } from '../covariance.js';
import { dataLeads, skyLeads } from '../leads.js';
import type { CheckResult } from '../result.js';
import { resultOf } from '../summary.js';
import { binnedProblem } from './equations.js';
import { EXCERPT_ROWS, excerptOf } from './excerpt.js';
import { addPacked, WIDTH } from './sums.js';
import { sumsTask } from './task.js';

export interface BinnedOptions extends CheckOptions {
  readonly execution: TaskOptions;
  /** Holds each observation's sums until all are in. On a cluster every node must see it. */
  readonly sumsFolder: string;
  /** The most rows that the search for a cause holds. */
  readonly excerptRows?: number;
}

/** Whether each pixel of the maps depends on its own samples alone. */
export function isBinned({ scenario, beams: [beam] }: Experiment): boolean {
  const { noise, solver, detectors, baselines, solveFor, externalMaps, interpolation = 'nearest' } = scenario;
  if ((baselines ?? solveFor ?? externalMaps) || interpolation !== 'nearest') return false;
  const peaks = beam.flat();
  const onAxis = beam.length === 1 && peaks.length === 1 && peaks[0].x === 0 && peaks[0].y === 0;
  return onAxis && !detectors && !noise.oneOverF && !noise.statedKnees && solver.priorRms === undefined;
}

export async function checkBinned(
  given: Experiment,
  files: readonly string[],
  stated: StatedSignal,
  engine: Engine,
  options: BinnedOptions,
): Promise<CheckResult> {
  const { scenario } = given;
  function* pieces(frame?: Frame): Generator<Data, undefined> {
    for (const file of files) yield* observationPieces(given, file, frame);
  }
  const reading = pieces(stated.frame);
  const first = reading.next().value;
  reading.return(undefined);
  if (!first) throw new InputError('--observation: no sample is left: all are flagged or not numbers.');
  const maps = signalFor(stated, first);
  const experiment = experimentFor(given, first);
  const sums = await sumsOf(given, files, first, options);
  const problem = await binnedProblem(sums, scenario.polarization ? 3 : 1, {
    ...scenario.solver,
    abort: options.abort,
  });
  const noise = statedNoise(scenario, first.observation);
  const assessed = await assess(experiment, problem, maps, { ...options, colors: [[1]], noise });
  const result = withCovariance(
    resultOf(experiment, 'binned', assessed, first.unit),
    assessed,
    options.covariance,
    first,
  );
  const [{ judgment, ours }, { fits }] = [assessed, assessed.standard.fit];
  if (judgment.verdict === 'passed' && fits) return result;

  const { excerptRows = EXCERPT_ROWS } = options;
  const [isWhole, isOff] = [problem.rows <= excerptRows, judgment.verdict !== 'passed' && judgment.mask.allowed];
  // An excerpt has lost the order in time that stripes show in, but the first piece has it.
  const look = (mapmaker: Mapmaker): Promise<boolean> =>
    looksDestriped(labeled(first, scenario), mapmaker, judgment.filled, ours);
  if (!isWhole && isOff && (await withMapmaker(engine, first.observation, look)))
    return { ...result, fit: { ...result.fit, drifts: !fits || undefined }, leads: [LOOK_DESTRIPED] };
  const data = isWhole
    ? readObservations(given, files, first.frame)
    : await excerptOf(pieces(first.frame), scenario, problem.coverage.hits, options, excerptRows);
  if (!data) return result;
  const found = await checkMaps(experiment, data, assessed.maps, engine, { ...options, covariance: undefined });
  const { diagnosis, byTime, byDetector, leads = [] } = found;
  const fit = { ...result.fit, drifts: found.fit.drifts };
  if (diagnosis.length > 0) return { ...result, verdict: 'failed', doubt: undefined, fit, diagnosis };
  if (isWhole) return { ...result, fit, byTime, byDetector, leads };
  const profiles = { byTime: [], byDetector: byDetector ?? [] };
  const onSky = isOff ? [...skyLeads(assessed), ...dataLeads(profiles, 'error')] : [];
  return { ...result, byDetector, leads: [...onSky, ...(fits ? [] : dataLeads(profiles, 'misfit'))] };
}

async function sumsOf(
  { scenario, locate, warn }: Experiment,
  files: readonly string[],
  { frame, unit }: Data,
  { execution, sumsFolder, abort }: BinnedOptions,
): Promise<Float64Array> {
  const loaded = { scenario, folder: locate('.') };
  const inputs = files.map((name) => {
    const file = resolve(name);
    const { file: path, choices } = splitSpec(file);
    const stamp = statSync(path, { throwIfNoEntry: false });
    if (!stamp) throw new InputError(`${name}: no such file.`);
    const key = JSON.stringify([loaded, frame, choices, stamp.dev, stamp.ino, stamp.size, stamp.mtimeMs]);
    return {
      loaded,
      file,
      frame,
      output: resolve(sumsFolder, `${createHash('sha256').update(key).digest('hex')}.sums`),
    };
  });
  const seen = new Set<string>();
  const twice = inputs.findIndex(({ output }) => seen.size === seen.add(output).size);
  if (twice >= 0) throw new InputError(`${files[twice]}: is given twice, which would count its data twice.`);
  const outputs = await mapTasks(sumsTask, inputs, execution);
  const sums = new Float64Array(WIDTH * pixelCount(scenario.nside));
  for (const [i, output] of outputs.entries()) {
    abort?.throwIfAborted();
    if (!output) throw new InputError('Stopped before all observations were read. Go on with --resume.');
    output.warnings.forEach(warn);
    if (convert(Float64Array.of(1), output.unit, unit, files[i])[0] !== 1)
      throw new InputError(`${files[i]}: is in ${String(output.unit)}, but ${files[0]} is in ${String(unit)}.`);
    addPacked(sums, new Float64Array(new Uint8Array(readBytes(inputs[i].output)).buffer));
    await setImmediate();
  }
  const discard = (): void => {
    for (const { output } of inputs) rmSync(output, { force: true });
    if (existsSync(sumsFolder) && readdirSync(sumsFolder).length === 0) rmdirSync(sumsFolder);
  };
  if (execution.whenStored) execution.whenStored(discard);
  else discard();
  return sums;
}
