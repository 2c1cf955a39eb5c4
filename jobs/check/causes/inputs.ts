// Why data fit no maps at all. A slip of the pointing, the beam or the angles is named only if they fit once it is made.
import { beamsOf, dimensionsOf } from '../../../engine/instrument/observation.js';
import { withMapmaker } from '../../../engine/mapmaking/mapmaker.js';
import { dot, scale, subtract, sum } from '../../../engine/vectors.js';
import { fitOf, type Fit } from '../best-fit.js';
import { fitMasked } from '../fit-masked.js';
import { angleFault, gainFault, turning } from './detectors.js';
import { withOtherData, type Evidence } from './evidence.js';
import type { Finding } from './explain.js';
import { rounded } from './map-faults.js';
import { readingsOf, type Reading } from './readings.js';
import { byDetector, thinned, weightsOf, withObservation, type Labeled } from './rows.js';

/** A rough fit has one map for all bins, this many rows for each of its unknowns, and so many iterations. */
const [ROWS_PER_UNKNOWN, MIN_ROWS, ROUGH_ITERATIONS] = [4, 4000, 12];

/** A reading is worth a solve if its rough fit leaves less than this share of the misfit. */
const PROMISING = 0.95;
const MAX_FAILURES = 2;

export async function explainInputs(evidence: Evidence): Promise<Finding[]> {
  const { data, equations, standard } = evidence;
  const { stokes, bins } = dimensionsOf(data.observation);
  const unknowns = (stokes * sum(equations.coverage.hits.map(Math.sign))) / bins;
  const few = thinned(data, Math.max(MIN_ROWS, ROWS_PER_UNKNOWN * unknowns));
  const asGiven = await roughMisfit(evidence, few);
  // Data fit as well in one frame as in another.
  const readings = readingsOf(data)
    .filter(({ changes }) => changes === 'place' || changes === 'angle')
    .filter(({ id }) => !id.startsWith('frame-'));
  const misfits = new Map<string, number>();
  for (const { id, data: misread } of readings) {
    if (standard.abort?.aborted || misfits.has(id) || !misread) continue;
    standard.onProgress?.(`Looking for why the data do not fit: ${id}`);
    misfits.set(id, await roughMisfit(evidence, misread(few)));
  }
  const misfitOf = ({ id }: Reading): number => misfits.get(id) ?? Infinity;
  const findings: Finding[] = [];
  const failed = new Set<string>();
  let limit = PROMISING * asGiven;
  for (const reading of readings.toSorted((a, b) => misfitOf(a) - misfitOf(b))) {
    if (!(misfitOf(reading) < limit) || standard.abort?.aborted) break;
    if (findings.some(({ id }) => id === reading.id) || (failed.size >= MAX_FAILURES && !failed.has(reading.id)))
      continue;
    const fit = await fitUnder(evidence, reading);
    if (!cures(evidence, fit)) failed.add(reading.id);
    else if (findings.push(findingOf(reading, fit)) === 1) limit = Math.min(limit, misfitOf(reading) / PROMISING);
  }
  return findings.length > 0 || standard.abort?.aborted ? findings : faultyDetector(evidence);
}

/** The data must fit, and lose most of their excess: those that barely missed could fit by chance. */
function cures({ judgment }: Evidence, fit: Fit): boolean {
  const excess = ({ chiSquared, degreesOfFreedom }: Fit): number => chiSquared / degreesOfFreedom - 1;
  return fit.fits && excess(fit) < excess(judgment.fit) / 2;
}

function findingOf({ id, message }: Reading, { chiSquared, degreesOfFreedom }: Fit): Finding {
  const reduced = rounded(chiSquared / degreesOfFreedom, 3);
  return {
    id,
    message: `${message} Allowing for that, chi-squared is ${reduced} per degree of freedom.`,
    inInputs: true,
  };
}

function fitUnder(evidence: Evidence, reading: Reading): Promise<Fit> {
  const { standard } = evidence;
  standard.onProgress?.(`Testing whether the data fit with: ${reading.id}`);
  return withOtherData(evidence, reading, async (equations) => {
    const { maps } = await equations.solve(equations.b, standard);
    return fitOf(equations, standard.yardstick, (await equations.misfit(maps)).chiSquared);
  });
}

/** What one map for all bins leaves of the data, for each degree of freedom. */
function roughMisfit({ engine, standard: { abort } }: Evidence, data: Labeled): Promise<number> {
  const [beam, ...otherBeams] = beamsOf(data.observation).map((bins) => [bins.flat()]);
  const { observation, tod } = withObservation(data, { beam, otherBeams });
  const weights = weightsOf(data);
  const mean = dot(tod, weights) / sum(weights);
  const { columns, stokes } = dimensionsOf(observation);
  const varying = tod.map((value) => value - mean);
  return withMapmaker(engine, observation, async (mapmaker) => {
    const hits = await mapmaker.hits();
    const start = { descent: await mapmaker.project(varying), maps: new Float64Array(columns) };
    const system = {
      apply: async (signal: Float64Array) => (await mapmaker.precision([signal]))[0],
      coverage: { diagonal: start.maps.map((_, i) => hits[i % hits.length] / (i < hits.length ? 1 : 2)) },
    };
    const { maps } = await fitMasked(
      system,
      start.maps.map(() => 1),
      start,
      { maxSteps: ROUGH_ITERATIONS, abort },
    );
    const left = subtract(varying, await mapmaker.forward(maps));
    const rows = sum(weights.map(Math.sign));
    const unknowns = stokes * sum(hits.map(Math.sign));
    return (
      sum(left.map((value, row) => weights[row] * value ** 2)) / Math.max(rows - unknowns, rows / ROWS_PER_UNKNOWN)
    );
  });
}

/** The gain or the angle of the detector whose misfit goes most with it. */
async function faultyDetector(evidence: Evidence): Promise<Finding[]> {
  const { data, mapmaker, ours, judgment } = evidence;
  const { stokes } = dimensionsOf(data.observation);
  if (data.names.length < 2) return [];
  const weigh = mapmaker.weighting.apply;
  const predicted = await mapmaker.forward(ours);
  const left = weigh(subtract(data.tod, predicted));
  const kinds = [{ fault: gainFault, template: scale(predicted, -1) }];
  if (stokes === 3) kinds.push({ fault: angleFault, template: await mapmaker.forward(turning(ours)) });
  const [worst] = kinds
    .flatMap(({ fault, template }) => {
      const [slopes, curvatures] = [left, weigh(template)].map((other) => byDetector(data, template, other));
      return Array.from(slopes, (slope, k) => ({ reading: fault(data, k), slope, size: slope / curvatures[k] || 0 }));
    })
    .sort((a, b) => b.slope * b.size - a.slope * a.size);
  const { chiSquared, degreesOfFreedom, statedLevel } = judgment.fit;
  const slope = worst.slope / statedLevel ** 2;
  // The maps have taken up part of the fault, so this is the least that it can give.
  if (slope * worst.size < (chiSquared - degreesOfFreedom) / (2 * data.names.length)) return [];
  const tried = await fitUnder(evidence, worst.reading(worst.size));
  const curvature = (tried.chiSquared - chiSquared + 2 * slope * worst.size) / worst.size ** 2;
  const reading = worst.reading(slope / curvature);
  const fit = curvature > 0 ? await fitUnder(evidence, reading) : judgment.fit;
  return cures(evidence, fit) ? [findingOf(reading, fit)] : [];
}
