// The parts of docs/ that are made from the code. A test fails when one of them is stale.
import { z } from 'zod';
import { writtenScenarioSchema } from '../harness/scenario/schema/scenario.js';
import { catalogue } from '../properties/catalogue.js';
import { mutants } from '../properties/mutants/score.js';
import { variants } from '../properties/mutants/variants.js';
import type { Series } from '../properties/catalogue/real-use.js';
import { AXES } from '../properties/ladder/axes.js';
import { sizeInWords } from '../properties/result.js';

/** The text of each, by its path in the repository. */
export function generatedDocs(): Record<string, string> {
  return {
    'docs/properties.md': propertiesPage(),
    'docs/schemas/scenario.schema.json': `${JSON.stringify(z.toJSONSchema(writtenScenarioSchema, { io: 'input' }), null, 2)}\n`,
  };
}

function propertiesPage(): string {
  const needs = ({ reaches, requires, alsoRequires }: Series): string => {
    const declared = [requires, alsoRequires].flatMap((name) => (name ? [code(name)] : [])).join(' and ');
    const besides = requires === 'watchedInputs' ? '; a client that reports changed inputs' : `; declares ${declared}`;
    return reaches.map(code).join(' or ') + (requires ? besides : '');
  };
  return (
    [
      '# Properties',
      '<!-- Made by `npm run generate` from properties/catalogue/ and properties/mutants/. Edit those instead. -->',
      `\`polymap verify\` checks these ${catalogue.length} properties. One runs if the implementation has any of the ` +
        'operations that it needs. Equations and sections are those of the paper; [verification.md](verification.md) ' +
        'explains the allowances.',
      table(
        ['Property', 'Claim', 'Source', 'Needs'],
        catalogue.map((p) => [code(p.id), p.claim + (p.statisticalTests ? ' (Statistical.)' : ''), p.source, needs(p)]),
      ),
      '## Rungs of the ladder',
      'Each `--height` climbs its own rungs and those of the heights before it.',
      table(
        ['Property', 'Size', '`low`', '`standard`', '`paper`'],
        AXES.map(({ id, label, rungs }) => [
          code(`ladder.${id}`),
          label.replace('#', 'N'),
          ...Object.values(rungs).map((sizes) => sizes.map((size) => sizeInWords('#', size)).join('; ')),
        ]),
      ),
      '## Mutants',
      `\`polymap verify --mutants\` must catch each of these ${mutants.length}. To watch one fail, run \`polymap verify --mutant ID\`.`,
      table(
        ['Mutant', 'Fault'],
        mutants.map(({ id, description }) => [code(id), description]),
      ),
      `## Right variants`,
      `It must pass each of these ${variants.length}.`,
      table(
        ['Variant', 'Difference'],
        variants.map(({ id, description }) => [code(id), description]),
      ),
    ].join('\n\n') + '\n'
  );
}

function code(text: string): string {
  return `\`${text}\``;
}

function table(header: string[], rows: string[][]): string {
  return [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
