// A state: one card for each site, with its tuples and threads.
import type { Item, State } from "../src/protocol.ts";
import { html } from "./dom.ts";

export function stateCards({ sites }: State): HTMLElement {
  const chips = (items: Item[], kind: string) =>
    items.map(({ text, count }) =>
      html("code", { class: kind }, count > 1 ? [html("b", {}, [`${count} × `]), text] : [text]),
    );
  const cards = sites.map(({ name, tuples, threads }) =>
    html("section", { class: "site" }, [
      ...(name ? [html("h3", {}, [name])] : []),
      ...chips(tuples, "tuple"),
      ...chips(threads, "thread"),
    ]),
  );
  return html("div", { class: "sites" }, cards);
}
