import type { Figure, MapRow, SolveSummary } from '../../../benchmarks/paper/result.js';
import { unpackMap } from '../../../harness/results/packed-map.js';
import { chart } from '../../parts/chart.js';
import { html, type Content, type Html } from '../../parts/html.js';
import { grid, paragraph } from '../../parts/page.js';
import { mollweide } from '../../parts/projection.js';
import { skyMaps } from '../../parts/sky-maps.js';
import { csvLink, facts, table } from '../../parts/table.js';

export const SOLVE_COLUMNS = ['Solve', 'Iterations', 'Residual', 'Converged', 'Solver’s error / noise'];

export function figureBlock(figure: Figure, i: number): Html {
  const { id, title, missing, caption, parameters, solves, charts, mapRows } = figure;
  const heading = html`<h3 id="${id}">Figure ${i + 1}. ${title}</h3>`;
  if (missing !== undefined) return html`${heading}<p class="note neutral">Not drawn. ${missing}</p>`;
  return html`${[
    heading,
    charts.length > 0 && grid(charts.map(chart)),
    mapRows.map(({ maps, ...style }) => skyMaps(maps, { ...style, projection: mollweide })),
    paragraph(caption, ' ', mapRows.length > 0 && mapsLink(id, mapRows)),
    facts(parameters),
    solves.length > 0 && table(SOLVE_COLUMNS, solves.map(solveCells)),
  ]}`;
}

export function solveCells({ label, iterations, residual, converged, solverError }: SolveSummary): Content[] {
  return [label, iterations, residual, converged ? 'yes' : 'no', solverError];
}

/** A column for each map, to the digits that float32 holds. An unseen pixel is an empty cell. */
function mapsLink(name: string, rows: readonly MapRow[]): Html {
  const maps = new Map(rows.flatMap((row) => row.maps).map(({ title, map }) => [title, unpackMap(map)]));
  const columns = [...maps.values()];
  const cell = (value: number): number | null => (Number.isFinite(value) ? Number(value.toPrecision(7)) : null);
  const cells = Array.from(columns[0], (_, p) => [p, ...columns.map((column) => cell(column[p]))]);
  return csvLink(name, ['RING pixel', ...maps.keys()], cells);
}
