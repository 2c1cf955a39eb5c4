// The parts of docs/ that are made from the code. A test fails when one of them is stale.
import { z } from 'zod';
import { writtenScenarioSchema } from '../harness/scenario/schema/scenario.js';
import { catalogue } from '../properties/catalogue.js';
import { mutants } from '../properties/mutants/score.js';
import { variants } from '../properties/mutants/variants.js';
import type { Property } from '../properties/property.js';

/** The text of each, by its path in the repository. */
export function generatedDocs(): Record<string, string> {
  return {
    'docs/properties.md': propertiesPage(),
    'docs/schemas/scenario.schema.json': `${JSON.stringify(z.toJSONSchema(writtenScenarioSchema, { io: 'input' }), null, 2)}\n`,
  };
}

function propertiesPage(): string {
  const needs = ({ reaches, requires }: Property): string =>
    reaches.map(code).join(' or ') + (requires ? `; declares ${code(requires)}` : '');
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
