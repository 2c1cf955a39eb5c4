// Why maps fail. A cause is named only if the maps pass once it is allowed for.
import type { Engine } from '../../../engine/mapmaking/mapmaker.js';
import { add, known, subtract } from '../../../engine/vectors.js';
import type { Judgment } from '../judge.js';
import { COLORS_JUDGED } from '../verdict.js';
import { detectorFaults, type Fault } from './detectors.js';
import { proves, solvesAfforded, tryReading, type Evidence, type Solved, type Trial } from './evidence.js';
import { noiseWeightedReadings, offsetReading, polarizationReadings, rounded } from './map-faults.js';
import { readingsOf, type Cause, type Reading } from './readings.js';
import { likely, SAME } from './screen.js';
import { earlyStop, singlePrecision } from './solver-faults.js';
import { lineUp, type Suspect } from './suspects.js';

export interface Finding extends Cause {
  /** The data fit only under this reading, so the fault lies in what polymap was given. */
  readonly inInputs?: boolean;
}

interface Proof {
  readonly reading: Reading;
  readonly trial: Trial;
}

/** After one reading is proved, another is tried if it removes nearly as much: all but this share of the score. */
const RIVAL = 0.1;

/** Readings that may be tried in vain, and that may be named together. */
const [MAX_FAILURES, MAX_NAMED] = [3, 5];

export async function explainMaps(evidence: Evidence, plainEngine: Engine): Promise<Finding[]> {
  const { data, standard } = evidence;
  const inAnyUnit = await tryReading(evidence, {}, true);
  const ofUnit = await unitOrOffset(evidence, inAnyUnit);
  if (ofUnit.length > 0 || standard.abort?.aborted) return ofUnit;
  const suspects = await lineUp(evidence, inAnyUnit.filled);

  // The fewer free numbers a cause has, the earlier it stands.
  const searches = [
    async () => {
      const readings = [...(await likely(evidence, readingsOf(data))), ...(await noiseWeightedReadings(evidence))];
      return bestOf(evidence, await suspects(readings.map(fixed), false), inAnyUnit);
    },
    async () => {
      const ofMaps = [...polarizationReadings(evidence), offsetReading(evidence, true)].map(fixed);
      const ofDetectors = await detectorFaults(evidence, inAnyUnit.filled);
      return bestOf(evidence, await suspects([...ofMaps, ...ofDetectors], true), inAnyUnit);
    },
    () => singlePrecision(evidence),
    () => earlyStop(evidence, plainEngine),
  ];
  for (const search of searches) {
    const findings = standard.abort?.aborted ? [] : await search();
    if (findings.length > 0) return findings;
  }
  return [];
}

function fixed(reading: Reading): Fault {
  return { reading: () => reading, size: 0, adjustable: false };
}

/** On a bright sky these two can look alike. */
async function unitOrOffset(evidence: Evidence, inAnyUnit: Trial): Promise<Finding[]> {
  const factor = {
    id: 'constant-factor',
    message: `The maps are multiplied by a constant factor of ${rounded(inAnyUnit.unit, 6)}.`,
  };
  const offset = offsetReading(evidence, false);
  const proofs = [{ reading: factor, trial: { ...inAnyUnit, unit: 1 } }];
  if (mostlyOffset(evidence.judgment)) proofs.push({ reading: offset, trial: await tryReading(evidence, offset) });
  return findingsOf(
    evidence,
    proofs.filter(({ trial }) => proves(evidence, trial)),
  );
}

function mostlyOffset({ colors: [{ map }] }: Judgment): boolean {
  const values = known(map);
  const [total, squares] = [1, 2].map((power) => values.reduce((sum, value) => sum + value ** power, 0));
  return total ** 2 > (values.length * squares) / 2;
}

async function bestOf(evidence: Evidence, faults: readonly Suspect[], without: Trial): Promise<Finding[]> {
  const proofs: Proof[] = [];
  let last: { score: number; trial: Trial } | undefined;
  let [failures, solvedInVain, limit] = [0, 0, Infinity];
  for (const fault of faults) {
    if (!(fault.score < limit) || failures === MAX_FAILURES || proofs.length === MAX_NAMED) break;
    if (evidence.standard.abort?.aborted) return [];
    const reading = fault.reading(fault.size);
    if (proofs.some((proof) => proof.reading.message === reading.message)) continue;
    if (reading.data && solvedInVain + 1 > solvesAfforded(evidence)) continue;
    evidence.standard.onProgress?.(`Testing a cause: ${reading.id}`);
    const same: Trial | undefined =
      last && !fault.adjustable && fault.score <= (1 + SAME) * last.score ? last.trial : undefined;
    const proof: Proof = same ? { reading, trial: same } : await refined(evidence, fault, without);
    last = fault.adjustable ? undefined : { score: fault.score, trial: proof.trial };
    if (proves(evidence, proof.trial)) {
      proofs.push(proof);
      limit = Math.min(limit, fault.score + Math.max(fault.score, RIVAL * evidence.standard.level ** 2));
    } else if (!same) {
      failures++;
      if (reading.data) solvedInVain++;
    }
  }
  return findingsOf(evidence, proofs);
}

const MAX_REFINEMENTS = 4;

/** A fault's trial, with its size found by the secant method on the error that is left in the judged colors. */
async function refined(evidence: Evidence, fault: Fault, without: Trial): Promise<Proof> {
  let [last, size] = [{ size: 0, trial: without }, fault.size];
  for (let round = 0, from: Solved | undefined; ; round++) {
    const trial = await tryReading(evidence, fault.reading(size), true, from);
    const along = fault.adjustable ? leastAlong(last.trial, trial) : NaN;
    const next = last.size + (size - last.size) * along;
    if (!Number.isFinite(next) || evidence.standard.abort?.aborted) return { reading: fault.reading(size), trial };
    const done = proves(evidence, trial) && trial.meetsTolerance;
    const stuck = trial.error > last.trial.error / (round > 0 ? 2 : 1);
    if (done || stuck || round === MAX_REFINEMENTS) return { reading: fault.reading(next), trial };
    from = { ours: add(last.trial.ours, subtract(trial.ours, last.trial.ours), along), noisier: trial.noisier };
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
      `Allowing for that, the error is ${trial.error < 0.001 ? 'under 0.001' : rounded(trial.error / trial.noisier, 2)} of the noise` +
        (trial.noisier > 1 ? `, which the slip makes ${rounded(trial.noisier, 2)} times as large` : '') +
        (trial.meetsTolerance
          ? '.'
          : `, though the residual, ${trial.residual.toExponential(1)}, still misses the tolerance.`),
    ]
      .filter(Boolean)
      .join(' '),
    ...(!judgment.fit.fits && trial.fit.fits && { inInputs: true }),
  }));
}
