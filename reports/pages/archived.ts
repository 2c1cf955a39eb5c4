// A stored result that lacks what today's report of its command rests on. Its migration says what to show.
import { z } from 'zod';
import { packedMapSchema } from '../../harness/results/result.js';
import { scenarioSchema } from '../../harness/scenario/schema/scenario.js';
import { scenarioName, scenarioSection } from '../parts/experiment.js';
import { grid, type Report } from '../parts/page.js';
import { skyMaps } from '../parts/sky-maps.js';
import { facts, table } from '../parts/table.js';

const cell = z.union([z.string(), z.number()]);

const archiveSchema = z.object({
  title: z.string(),
  tone: z.enum(['good', 'bad', 'warn']),
  verdict: z.string(),
  facts: z.array(z.tuple([z.string(), cell])),
  maps: z.array(z.object({ title: z.string(), map: packedMapSchema })),
  header: z.array(z.string()),
  rows: z.array(z.array(cell)),
});
export type Archive = z.infer<typeof archiveSchema>;

export const archivedSchema = z.looseObject({
  createdAt: z.string(),
  scenario: scenarioSchema,
  archive: archiveSchema,
});
export type Archived = Pick<z.infer<typeof archivedSchema>, 'createdAt' | 'scenario' | 'archive'>;

export function archivedReport({ scenario, archive }: Archived): Report {
  const { title, tone, verdict, maps, header, rows } = archive;
  const pictures = maps.map((map) => skyMaps([map], { unit: 'in signal units', covering: 1 }));
  return {
    title: `${title} of ${scenarioName(scenario)}`,
    tone,
    verdict,
    body: [facts(archive.facts), grid(pictures), table(header, rows), scenarioSection(scenario)],
  };
}
