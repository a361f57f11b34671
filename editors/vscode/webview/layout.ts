// Places a state graph with dagre.
import { graphlib, layout } from "@dagrejs/dagre";
import type { Action, Graph } from "../src/protocol.ts";
import { number } from "./dom.ts";

export const RADIUS = 15;
const CHARACTER_WIDTH = 6.5;

export interface Point {
  x: number;
  y: number;
}

/** All the actions from one state to another. */
export interface Arrow extends Point {
  from: number;
  to: number;
  actions: Action[];
  label: string;
  points: Point[];
}

export interface Drawing {
  width: number;
  height: number;
  centres: Point[];
  arrows: Arrow[];
}

export function placeGraph({ states, edges }: Graph): Drawing {
  const joined = new Map<string, Arrow>();
  for (const { from, to, action } of edges) {
    const key = `${from} ${to}`;
    const arrow = joined.get(key) ?? { from, to, actions: [], label: "", points: [], x: 0, y: 0 };
    arrow.actions.push(action);
    joined.set(key, arrow);
  }
  const arrows = [...joined.values()];
  const centres = states.map(() => ({ x: 0, y: 0, width: 2 * RADIUS, height: 2 * RADIUS }));
  const size = { width: 0, height: 0, nodesep: 24, edgesep: 10, ranksep: 26, marginx: 12, marginy: 12 };

  // dagre writes its results into the objects that it is given.
  const graph = new graphlib.Graph({ multigraph: true }).setGraph(size);
  centres.forEach((centre, index) => graph.setNode(String(index), centre));
  for (const arrow of arrows) {
    arrow.label = number(
      arrow.actions.reduce((total, { rate }) => total + rate, 0),
      4,
    );
    const box = { width: arrow.label.length * CHARACTER_WIDTH, height: 12, labelpos: "c" };
    // States are numbered breadth first. Left to break cycles itself, dagre draws one long snake.
    const [upper, lower] = [Math.min(arrow.from, arrow.to), Math.max(arrow.from, arrow.to)];
    graph.setEdge(String(upper), String(lower), Object.assign(arrow, box), String(arrow.from));
  }
  layout(graph);
  for (const { from, to, points } of arrows) if (from > to) points.reverse();
  return { width: size.width, height: size.height, centres, arrows };
}
