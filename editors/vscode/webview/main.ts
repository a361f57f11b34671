import type { Content, ToPage } from "../src/messages.ts";
import { html, send } from "./dom.ts";
import { graphView } from "./graph.ts";
import { stepperView } from "./stepper.ts";
import { measuresView, sweepView } from "./tables.ts";

const banner = html("p", { class: "banner", role: "status" });
const main = html("main");
document.body.append(banner, main);
let drawn = "";

function draw(content: Content): Node[] {
  switch (content.view) {
    case "sweep":
      return sweepView(content.sweep);
    case "measures":
    case "sensitivity":
      return measuresView(content.measures);
    case "stepper":
      return stepperView(content.walk);
    case "graph":
      return graphView(content.graph);
  }
}

window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => {
  banner.textContent = data.kind === "content" ? "" : data.message;
  document.body.dataset.state = data.kind;
  main.inert = data.kind !== "content";
  if (data.kind !== "content") return;
  // Unchanged content keeps its zoom and its selection.
  const wanted = JSON.stringify(data);
  if (wanted === drawn) return;
  drawn = wanted;
  // Someone who steps with the keyboard stays on the same button.
  const focused = document.hasFocus() ? document.activeElement?.id : undefined;
  main.replaceChildren(...draw(data.content));
  if (focused) document.getElementById(focused)?.focus();
});
send({ kind: "ready" });
