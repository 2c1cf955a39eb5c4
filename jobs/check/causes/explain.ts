// Why maps fail. A cause is named only if the maps pass once it is allowed for.
import type { Engine } from '../../../engine/mapmaking/mapmaker.js';
import { once } from '../../../harness/scenario/experiment.js';
import { COLORS_JUDGED, type Judgment } from '../judge.js';
import { detectorFaults, type Fault } from './detectors.js';
import { proves, tryReading, type Evidence, type Trial } from './evidence.js';
import { noiseWeightedReadings, offsetReading, polarizationReadings, rounded } from './map-faults.js';
import { readingsOf, type Cause, type Reading } from './readings.js';
import { likelyPlaces, screen } from './screen.js';
import { earlyStop, singlePrecision } from './solver-faults.js';

export interface Finding extends Cause {
  /** The data fit only under this reading, so the fault lies in what polymap was given. */
  readonly inInputs?: boolean;
}

interface Proof {
  readonly reading: Reading;
  readonly trial: Trial;
}

/** A reading is worth a solve if it leaves less than this share of the score. */
const PROMISING = 0.7;

/** After one reading is proved, another is tried if it removes nearly as much: all but this share of the score. */
const RIVAL = 0.1;

/** Readings that may be tried in vain, and that may be named together. */
const [MAX_FAILURES, MAX_NAMED] = [3, 5];

export async function explainMaps(evidence: Evidence, plainEngine: Engine): Promise<Finding[]> {
  const { data, standard } = evidence;
  const asGiven = await screen(evidence, {});
  const scored = async (readings: readonly Reading[]): Promise<Fault[]> => {
    const faults = [];
    for (const reading of readings) {
      if (standard.abort?.aborted) break;
      standard.onProgress?.(`Looking for a cause: ${reading.id}`);
      faults.push({
        reading: () => reading,
        size: 0,
        adjustable: false,
        score: (await screen(evidence, reading, PROMISING * asGiven.score)).score,
      });
    }
    return faults;
  };
  const inAnyUnit = once(() => tryReading(evidence, {}, { anyUnit: true }));
  const best = (faults: readonly Fault[]): Promise<Finding[]> => bestOf(evidence, faults, asGiven.score, inAnyUnit);

  // The fewer free numbers a cause has, the earlier it stands.
  const searches = [
    () => unitOrOffset(evidence),
    async () => {
      const readings = readingsOf(data);
      const places = await likelyPlaces(
        evidence,
        readings.filter(({ changes }) => changes === 'place'),
      );
      const others = readings.filter(({ changes }) => changes !== 'place');
      return best(await scored([...others, ...places, ...(await noiseWeightedReadings(evidence))]));
    },
    async () =>
      best([
        ...(await scored([...polarizationReadings(evidence), offsetReading(evidence, true)])),
        ...(await detectorFaults(evidence, asGiven)),
      ]),
    () => singlePrecision(evidence),
    () => earlyStop(evidence, plainEngine),
  ];
  for (const search of searches) {
    const findings = standard.abort?.aborted ? [] : await search();
    if (findings.length > 0) return findings;
  }
  return [];
}

/** On a bright sky these two can look alike. */
async function unitOrOffset(evidence: Evidence): Promise<Finding[]> {
  const inAnyUnit = await tryReading(evidence, {}, { anyUnit: true, verdictOnly: true });
  const factor = {
    id: 'constant-factor',
    message: `The maps are multiplied by a constant factor of ${rounded(inAnyUnit.unit, 6)}.`,
  };
  const offset = offsetReading(evidence, false);
  const proofs = [{ reading: factor, trial: { ...inAnyUnit, unit: 1 } }];
  if (mostlyOffset(evidence.judgment))
    proofs.push({ reading: offset, trial: await tryReading(evidence, offset, { verdictOnly: true }) });
  return findingsOf(
    evidence,
    proofs.filter(({ trial }) => proves(evidence, trial)),
  );
}

function mostlyOffset({ colors: [{ map }] }: Judgment): boolean {
  const values = map.filter((value) => !Number.isNaN(value));
  const [total, squares] = [1, 2].map((power) => values.reduce((sum, value) => sum + value ** power, 0));
  return total ** 2 > (values.length * squares) / 2;
}

async function bestOf(
  evidence: Evidence,
  faults: readonly Fault[],
  before: number,
  without: () => Promise<Trial>,
): Promise<Finding[]> {
  const proofs: Proof[] = [];
  let [failures, limit] = [0, PROMISING * before];
  for (const fault of faults.toSorted((a, b) => a.score - b.score)) {
    if (!(fault.score < limit) || failures === MAX_FAILURES || proofs.length === MAX_NAMED) break;
    if (evidence.standard.abort?.aborted) return [];
    const { id, message } = fault.reading(fault.size);
    if (proofs.some(({ reading }) => reading.message === message)) continue;
    evidence.standard.onProgress?.(`Testing a cause: ${id}`);
    const proof = await refined(evidence, fault, without);
    if (!proves(evidence, proof.trial)) failures++;
    else if (proofs.push(proof) === 1)
      limit = Math.min(limit, fault.score + Math.max(fault.score, RIVAL * evidence.standard.level ** 2));
  }
  return findingsOf(evidence, proofs);
}

const MAX_REFINEMENTS = 4;

/** A fault's trial, with its size found by the secant method on the error that is left in the judged colors. */
async function refined(evidence: Evidence, fault: Fault, without: () => Promise<Trial>): Promise<Proof> {
  let [last, size] = [{ size: 0, trial: fault.adjustable ? await without() : evidence.judgment }, fault.size];
  for (let round = 0; ; round++) {
    const reading = fault.reading(size);
    const trial = await tryReading(evidence, reading, { anyUnit: true, verdictOnly: !fault.adjustable });
    const done = trial.error < evidence.standard.maxError / 10 && trial.meetsTolerance;
    const stuck = round > 0 && trial.error > last.trial.error / 2;
    if (!fault.adjustable || done || stuck || round === MAX_REFINEMENTS) return { reading, trial };
    const next = last.size + (size - last.size) * leastAlong(last.trial, trial);
    if (!Number.isFinite(next)) return { reading, trial };
    [last, size] = [{ size, trial }, next];
  }
}

/** Where the error is least on the line from one judgment, at 0, to another, at 1. */
function leastAlong(from: Judgment, to: Judgment): number {
  let [along, squared] = [0, 0];
  from.colors.forEach(({ color, map, noiseRms, overNoise }, c) => {
    if (color >= COLORS_JUDGED || overNoise === 0) return;
    map.forEach((value, p) => {
      const step = (value - to.colors[c].map[p]) / noiseRms;
      along += (step * value) / noiseRms || 0;
      squared += step * step || 0;
    });
  });
  return along / squared;
}

/** Where some readings also meet the tolerance, the others explain the maps less well. */
function findingsOf({ judgment }: Evidence, proofs: readonly Proof[]): Finding[] {
  const exact = proofs.filter(({ trial }) => trial.meetsTolerance);
  return (exact.length > 0 ? exact : proofs).map(({ reading, trial }) => ({
    id: reading.id,
    message: [
      reading.message,
      trial.unit !== 1 && `The maps are also multiplied by ${rounded(trial.unit, 6)}, as by another unit.`,
      `Allowing for that, the error is ${trial.error < 0.001 ? 'under 0.001' : rounded(trial.error, 2)} of the noise` +
        (trial.meetsTolerance
          ? '.'
          : `, though the residual, ${trial.residual.toExponential(1)}, still misses the tolerance.`),
    ]
      .filter(Boolean)
      .join(' '),
    ...(!judgment.fit.fits && trial.fit.fits && { inInputs: true }),
  }));
}
