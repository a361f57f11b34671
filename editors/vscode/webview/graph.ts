// The state graph: numbered states, arrows labelled with rates, and the chosen state in full below.
import type { Graph } from "../src/protocol.ts";
import { button, html, number, svg, table, toolbar } from "./dom.ts";
import { placeGraph, RADIUS, type Arrow, type Point } from "./layout.ts";
import { stateCards } from "./state.ts";

const ZOOM_STEP = 1.25;
/** Below this, the labels cannot be read. */
const SMALLEST_FIT = 0.6;

export function graphView(graph: Graph): Node[] {
  const { width, height, centres, arrows } = placeGraph(graph);
  const details = html("div");
  const lines = arrows.map((arrow) => ({ arrow, element: drawArrow(arrow, centres) }));
  const sources = new Set(arrows.map(({ from }) => from));
  const nodes = centres.map(({ x, y }, index) => {
    const kind = `state ${index === 0 ? "initial" : ""} ${sources.has(index) ? "" : "final"}`;
    const node = svg("g", { class: kind, tabindex: 0, role: "button", "aria-label": `State ${index}` }, [
      svg("title", {}, [graph.states[index]?.text ?? ""]),
      svg("circle", { cx: x, cy: y, r: RADIUS }),
      svg("text", { x, y }, [String(index)]),
    ]);
    node.addEventListener("click", () => select(index));
    node.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") select(index);
    });
    return node;
  });

  function select(chosen: number): void {
    const state = graph.states[chosen];
    if (!state) return;
    nodes.forEach((node, index) => node.classList.toggle("chosen", index === chosen));
    for (const { arrow, element } of lines) element.classList.toggle("chosen", arrow.from === chosen);
    const rows = graph.edges
      .filter(({ from }) => from === chosen)
      .map(({ to, action }) => [
        button(action.text, () => select(to), { class: "action" }),
        number(action.rate),
        String(to),
      ]);
    details.replaceChildren(
      html("h2", {}, [`State ${chosen}`]),
      stateCards(state),
      rows.length > 0
        ? table(["Action", "Rate", "To"], rows, "actions")
        : html("p", {}, ["No action is enabled."]),
    );
    nodes[chosen]?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}` }, [
    arrowheads(),
    ...lines.map(({ element }) => element),
    ...nodes,
  ]);
  const canvas = html("div", { class: "graph" }, [picture]);
  const fitted = () =>
    Math.min(1.2, (canvas.clientWidth - 16) / width, (0.6 * window.innerHeight - 16) / height);
  let scale = 1;
  function zoom(to: number): void {
    scale = to;
    picture.setAttribute("width", String(width * scale));
    picture.setAttribute("height", String(height * scale));
  }
  requestAnimationFrame(() => {
    zoom(Math.max(SMALLEST_FIT, fitted()));
    select(0);
  });
  return [
    toolbar([
      button("Zoom in", () => zoom(scale * ZOOM_STEP)),
      button("Zoom out", () => zoom(scale / ZOOM_STEP)),
      button("Fit", () => zoom(fitted())),
      html("span", { class: "summary" }, [`${graph.states.length} states, ${arrows.length} transitions`]),
    ]),
    canvas,
    details,
  ];
}

function arrowheads(): Node {
  const marker = (id: string) =>
    svg(
      "marker",
      {
        id,
        viewBox: "0 0 10 10",
        refX: 9,
        refY: 5,
        markerWidth: 8,
        markerHeight: 8,
        markerUnits: "userSpaceOnUse",
        orient: "auto",
      },
      [svg("path", { d: "M0 1L10 5L0 9z" })],
    );
  return svg("defs", {}, [marker("head"), marker("chosen-head")]);
}

function drawArrow(arrow: Arrow, centres: Point[]): Element {
  const [start, end] = [centres[arrow.from], centres[arrow.to]];
  const { path, x, y } =
    start && start === end ? loop(start) : { ...arrow, path: line(start, arrow.points, end) };
  return svg("g", { class: "arrow" }, [
    svg("title", {}, [arrow.actions.map(({ text, rate }) => `${text} at rate ${number(rate)}`).join("\n")]),
    svg("path", { d: path }),
    svg("text", { x, y }, [arrow.label]),
  ]);
}

/** dagre leaves room for a loop to the right of its state, but its own line there is crooked. */
function loop({ x, y }: Point): Point & { path: string } {
  return { path: `M${x + RADIUS - 2} ${y - 7}c30 -16 30 30 0 14`, x: x + RADIUS + 22, y };
}

/** dagre ends a line on a state's bounding box, but the state is round. */
function line(start: Point | undefined, points: Point[], end: Point | undefined): string {
  const bends = points.slice(1, -1);
  return smooth([onRim(start, bends[0]), ...bends, onRim(end, bends.at(-1))].flat());
}

function onRim(centre: Point | undefined, towards: Point | undefined): Point[] {
  if (!centre || !towards) return [];
  const angle = Math.atan2(towards.y - centre.y, towards.x - centre.x);
  return [{ x: centre.x + RADIUS * Math.cos(angle), y: centre.y + RADIUS * Math.sin(angle) }];
}

/** Rounds each bend, from the middle of one segment to the middle of the next. */
function smooth(points: Point[]): string {
  const pieces = points.map(({ x, y }, index) => {
    const next = points[index + 1];
    if (!next) return `L${x} ${y}`;
    return `${index === 0 ? `M${x} ${y}L` : `Q${x} ${y} `}${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return pieces.join("");
}
