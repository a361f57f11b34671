// Builds the page from nodes, so that text from a model is never parsed as markup.
import type { FromPage } from "../src/messages.ts";

type Child = Node | string;
type Attributes = Record<string, string | number>;

const host = acquireVsCodeApi();

export function send(message: FromPage): void {
  host.postMessage(message);
}

function fill<Kind extends Element>(element: Kind, attributes: Attributes, children: Child[]): Kind {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) element.append(child);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  children: Child[] = [],
) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  children: Child[] = [],
) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** With nothing to do, the button is disabled. */
export function button(
  label: string,
  action: (() => void) | false,
  attributes: Attributes = {},
): HTMLButtonElement {
  const element = html("button", attributes, [label]);
  if (action) element.addEventListener("click", action);
  else element.disabled = true;
  return element;
}

export function toolbar(children: Child[]): HTMLElement {
  return html("div", { class: "toolbar" }, children);
}

export function table(columns: string[], rows: Child[][], kind: string): HTMLElement {
  const row = (tag: "th" | "td", cells: Child[]) =>
    html(
      "tr",
      {},
      cells.map((cell) => html(tag, {}, [cell])),
    );
  return html("table", { class: kind }, [
    html("thead", {}, [row("th", columns)]),
    html(
      "tbody",
      {},
      rows.map((cells) => row("td", cells)),
    ),
  ]);
}

export function number(value: number, digits = 6): string {
  const rounded = Number(value.toPrecision(digits));
  return rounded >= 1e7 ? rounded.toExponential().replace("+", "") : String(rounded);
}
