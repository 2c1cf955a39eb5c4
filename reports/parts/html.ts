/** Markup that is safe to place in a page. Anything else that enters a template is escaped, so text stays text. */
export class Html {
  constructor(readonly markup: string) {}
}

/** `false` and `undefined` leave nothing, so that `condition && html` works. */
export type Content = Html | string | number | false | undefined | null | readonly Content[];

export function html(literals: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(literals.reduce((markup, literal, i) => markup + render(values[i - 1]) + literal));
}

export function dataUri(type: string, content: Buffer | string): string {
  return `data:${type};base64,${Buffer.from(content).toString('base64')}`;
}

function render(content: Content): string {
  if (content === false || content === undefined || content === null) return '';
  if (content instanceof Html) return content.markup;
  if (typeof content === 'object') return content.map(render).join('');
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
