export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no element '${id}'`);
}

export const part = (id: string): HTMLElement => byId(id, HTMLElement);

/** Texts become text nodes. Nothing in the page is ever parsed as markup. */
export function element(tag: string, className: string, ...content: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...content);
  return made;
}

export function swatch(color: string): HTMLElement {
  const made = element('i', 'swatch');
  made.style.background = color;
  return made;
}
