import { z } from 'zod';
import { demoResultSchema } from '../benchmarks/demo/result.js';
import { nightlyResultSchema } from '../benchmarks/nightly/result.js';
import { reproduceResultSchema } from '../benchmarks/paper/result.js';
import { benchResultSchema, timedComparisonSchema } from '../benchmarks/scaling/result.js';
import { readJson, validate } from '../harness/formats/json.js';
import { inputFileSchema, type InputFile } from '../harness/results/result.js';
import { checkResultSchema } from '../jobs/check/result.js';
import { colorsResultSchema } from '../jobs/colors/result.js';
import { simulateResultSchema } from '../jobs/simulate/result.js';
import { solveResultSchema } from '../jobs/solve/result.js';
import { mutantsResultSchema, seedsResultSchema, verifyResultSchema } from '../properties/result.js';
import { migrate } from './migrations.js';
import { archivedReport, archivedSchema, type Archived } from './pages/archived.js';
import { benchReport } from './pages/bench.js';
import { checkReport } from './pages/check.js';
import { colorsReport } from './pages/colors.js';
import { compareReport } from './pages/compare.js';
import { demoReport } from './pages/demo.js';
import { mutantsReport } from './pages/mutants.js';
import { nightlyReport } from './pages/nightly.js';
import { reproduceReport } from './pages/reproduce/report.js';
import { seedsReport } from './pages/seeds.js';
import { simulateReport } from './pages/simulate.js';
import { solveReport } from './pages/solve.js';
import { verifyReport } from './pages/verify.js';
import type { Content } from './parts/html.js';
import { page, section, type Report } from './parts/page.js';
import { table } from './parts/table.js';

const resultSchema = z.discriminatedUnion('command', [
  verifyResultSchema,
  mutantsResultSchema,
  seedsResultSchema,
  timedComparisonSchema,
  checkResultSchema,
  colorsResultSchema,
  simulateResultSchema,
  solveResultSchema,
  reproduceResultSchema,
  benchResultSchema,
  nightlyResultSchema,
  demoResultSchema,
]);

export const RESULT_KINDS = resultSchema.options.map(({ shape }) => shape.command.value);

/** What the command line adds to every result. */
const noteSchema = z.object({
  polymapVersion: z.string().optional(),
  warnings: z.array(z.string()).optional(),
  inputs: z.array(inputFileSchema).optional(),
});

/** What a command writes to `result.json`. */
export type Result = z.infer<typeof resultSchema> & z.infer<typeof noteSchema>;

/** A result as it is loaded. */
export type Loaded = Result | (Archived & z.infer<typeof noteSchema>);

export function readResult(path: string): Loaded {
  const value = migrate(readJson(path));
  const schema = typeof value === 'object' && value && 'archive' in value ? archivedSchema : resultSchema;
  // Fields that no report reads any more stay in it.
  return { ...(value as object), ...validate<Loaded>(schema, value, path), ...validate(noteSchema, value, path) };
}

/** The report of a result, as one self-contained HTML file, and the sentence that it opens with. */
export function renderResult(result: Loaded): { html: string; verdict: string } {
  const report = 'archive' in result ? archivedReport(result) : reportOf(result);
  const body = [report.body, inputsSection(result.inputs)];
  return { html: page({ ...report, body }, result.createdAt, result.warnings), verdict: report.verdict };
}

function inputsSection(inputs: readonly InputFile[] = []): Content {
  const rows = inputs.map(({ path, bytes, modifiedAt }) => [path, bytes, modifiedAt?.slice(0, 19).replace('T', ' ')]);
  return rows.length > 0 && section('Input files', table(['File', 'Bytes', 'Last changed (UTC)'], rows));
}

function reportOf(result: Result): Report {
  switch (result.command) {
    case 'verify':
      return verifyReport(result);
    case 'verify-mutants':
      return mutantsReport(result);
    case 'verify-seeds':
      return seedsReport(result);
    case 'compare':
      return compareReport(result);
    case 'check':
      return checkReport(result);
    case 'reproduce':
      return reproduceReport(result);
    case 'bench':
      return benchReport(result);
    case 'nightly':
      return nightlyReport(result);
    case 'demo':
      return demoReport(result);
    case 'colors':
      return colorsReport(result);
    case 'simulate':
      return simulateReport(result);
    case 'solve':
      return solveReport(result);
  }
}
