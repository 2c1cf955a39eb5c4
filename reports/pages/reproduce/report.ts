import { DEFAULT_VERDICTS, type ReproduceResult, type SmoothModel } from '../../../benchmarks/paper/result.js';
import { html, type Html } from '../../parts/html.js';
import { countOf, formatNumber, formatSeconds } from '../../parts/numbers.js';
import { folded, paragraph, preformatted, section, type Report } from '../../parts/page.js';
import { csvLink, facts, table } from '../../parts/table.js';
import { figureBlock, solveCells, SOLVE_COLUMNS } from './figures.js';
import { claimBlock, ledger, smoothLedger, VERDICT_WORDS } from './ledger.js';

export function reproduceReport(result: ReproduceResult): Report {
  const { settings, claims, figures, parts, problems } = result;
  const done = parts.filter(({ status }) => status === 'computed' || status === 'reused').length;
  const counts = DEFAULT_VERDICTS.map((verdict) => {
    return `${claims.filter(({ defaultVerdict }) => defaultVerdict === verdict).length} ${VERDICT_WORDS[verdict]}`;
  });
  const sensitive = claims.filter(({ robustness }) => robustness === 'sensitive').length;
  const onSmooth = claims.flatMap(({ smoothSky }) => smoothSky ?? []);
  const surviving = (model: SmoothModel): number => onSmooth.filter((one) => one[model].survival === 'survives').length;
  const sentences = [
    problems.length > 0 && `${countOf(problems.length, 'part')} went wrong.`,
    `Of ${countOf(claims.length, 'claim')}, at ${settings.full ? "Table I's" : 'reduced'} size: ${counts.join(', ')}.`,
    sensitive > 0 && `For ${sensitive}, the outcome depends on a choice that the paper leaves open.`,
    onSmooth.length > 0 &&
      `Of the ${onSmooth.length} claims on simulated maps, ${surviving('nearest')} clearly survive a smooth sky with the paper’s pointing, and ${surviving('remedy')} with bilinear-gray.`,
    done < parts.length && `Only ${done} of ${parts.length} parts are done.`,
    parts.some(({ status }) => status === 'interrupted') &&
      `Run the command again${result.candidate ? ' with --resume' : ''} to go on.`,
  ];
  return {
    title: 'Cantrall, Quinn and Bunn (2023), computed again',
    tone: problems.length > 0 ? 'bad' : done < parts.length ? 'warn' : 'neutral',
    verdict: sentences.filter(Boolean).join(' '),
    body: [
      problems.length > 0 && section('What went wrong', problems.map(preformatted)),
      section('The claims', ledger(claims)),
      smoothLedger(claims),
      openChoices(result),
      tableOne(result),
      section('The figures', figures.map(figureBlock)),
      section(
        'The evidence for each claim',
        paragraph(
          'A check holds or fails only if its value is two standard errors clear of the bound; otherwise it is unclear. ',
          'A value with no error is exact for the problem that was solved. A case holds if all its checks do. Under ',
          'the default reading a claim is reproduced if all its cases hold, partly reproduced if some hold and some ',
          'fail, and not reproduced if some fail and none holds. Other choices never change that verdict. For the maps, ',
          'all but the capped half sky are tried on small simulations, whose solves are listed at the end.',
        ),
        claims.map(claimBlock),
      ),
      theRun(result),
    ],
  };
}

function openChoices({ settings, candidate }: ReproduceResult): Html {
  const { band, spectralIndex, tolerance, noiseTolerance, maxIterations, seed } = settings;
  const flag = (name: string): Html => html`<br /><code>--${name}</code>`;
  return section(
    'What the paper leaves open',
    paragraph(
      html`<span id="choices"></span>`,
      'The paper (Phys. Rev. D 107, 123002) does not give its band, its sky spectrum or where its conjugate gradients ',
      'stop. The values below are our choices, and each claim that depends on them is judged under others too. We do ',
      'not have the paper’s figures, so nothing here claims to match a picture. The numerical criteria are also ours: ',
      'they put a number on words such as “weak” and “close”.',
    ),
    paragraph(
      'The weights of each bin sum to 1, which is also our choice, and sets how noisy the maps are at Table I’s ',
      'signal-to-noise ratios. The half sky has barely seen modes, which keep the paper’s plain conjugate gradients ',
      'from converging. So it is solved twice: until its maps settle, which is the default reading, and with the plain ',
      'iteration up to a cap. The great circle does not settle, so it is judged at the cap.',
    ),
    facts([
      ['Band at nside 32', [`${band.min} to ${band.max} rad`, flag('band')]],
      ['Sky spectrum', [html`(l + 1)<sup>${spectralIndex}</sup>`, flag('spectral-index')]],
      ['Tolerance', [formatNumber(tolerance), flag('tolerance')]],
      ['Tolerance, Figure 12', [formatNumber(noiseTolerance), flag('noise-tolerance')]],
      ['Iteration cap', [countOf(maxIterations, 'iteration'), flag('max-iterations')]],
      ['Seed', [String(seed), flag('seed')]],
    ]),
    candidate &&
      paragraph(
        html`Computed by <b>${candidate.name}</b> (<code>${candidate.command}</code>), which has `,
        `${candidate.operations.join(', ')}. Our engine did the rest, the converged half skies included, and measured the residuals.`,
      ),
  );
}

function tableOne({ table: rows, settings }: ReproduceResult): Html {
  const draw = (title: string, which: 'paper' | 'here'): Html => {
    const header = [title, 'Np', 'Nf', 'Nt', 'Signal to noise'];
    const cells = rows.map(({ label, [which]: row }) => [label, row.pixels, row.bins, row.samples, row.signalToNoise]);
    const shown = cells.map((row) => [...row.slice(0, -1), Number(row.at(-1)).toFixed(3)]);
    return html`${table(header, shown)}
      <p class="caption">${csvLink(`Table I ${title}`, header, cells)}</p>`;
  };
  return section(
    'Table I',
    !settings.full &&
      paragraph(
        'This is the reduced run. Its maps have fewer pixels and bins, with the band scaled to span as many pixels. ',
        html`The colors are at the paper’s size, and <code>--full</code> takes the maps there too.`,
      ),
    draw('As run', 'here'),
    !settings.full && folded('As printed in the paper', draw('As printed', 'paper')),
  );
}

function theRun({ parts, sensitivity }: ReproduceResult): Html {
  return section(
    'The run',
    table(
      ['Part', 'Computation', 'Status', 'Time', 'Peak memory (MB)'],
      parts.map(({ name, label, status, seconds, peakMemoryBytes }) => [
        html`<code>${name}</code>`,
        label,
        status,
        seconds !== undefined && formatSeconds(seconds),
        peakMemoryBytes && Math.round(peakMemoryBytes / 1e6),
      ]),
    ),
    sensitivity.length > 0 &&
      folded(
        'The solves under other choices',
        table(
          ['Choice', 'Simulation', ...SOLVE_COLUMNS],
          sensitivity.flatMap(({ choice, simulation, solves }) =>
            solves.map((solve) => [choice, simulation, ...solveCells(solve)]),
          ),
        ),
      ),
  );
}
