// The stepper: the current state, the actions that race in it, and the run so far.
import type { Walk } from "../src/messages.ts";
import type { Action } from "../src/protocol.ts";
import { button, html, number, send, table, toolbar } from "./dom.ts";
import { stateCards } from "./state.ts";

export function stepperView({ run, trail, note }: Walk): Node[] {
  const here = run.steps.length;
  const prefix = (length: number) => trail.slice(0, length).map(({ choice }) => choice);
  const go =
    (choices: number[], random = 0) =>
    () =>
      send({ kind: "step", choices, random });
  const canMove = run.actions.length > 0;

  const enabled = run.actions.map((action, choice) => [
    button(action.text, go([...prefix(here), choice]), {
      id: `action-${choice}`,
      class: "action",
      title: "Take this action",
    }),
    number(action.rate),
    chance(action.probability),
    sourceLink(action),
  ]);
  const history = ["initial state", ...trail.map(({ action }) => action.text)].map((text, index) =>
    html("li", { class: index > here ? "ahead" : "", "aria-current": String(index === here) }, [
      button(text, () => send({ kind: "step", choices: prefix(index), random: 0 }), {
        id: `step-${index}`,
        class: "action",
        title: "Go to this point of the run",
      }),
    ]),
  );
  return [
    toolbar([
      button("Restart", here > 0 && go([]), { id: "restart" }),
      button("Back", here > 0 && go(prefix(here - 1)), { id: "back" }),
      button("Forward", here < trail.length && go(prefix(here + 1)), { id: "forward" }),
      button("Random step", canMove && go(prefix(here), 1), { id: "random", class: "primary" }),
      button("10 random steps", canMove && go(prefix(here), 10), { id: "random-ten" }),
    ]),
    ...(note === undefined ? [] : [html("p", { class: "note" }, [note])]),
    html("h2", {}, [here === 0 ? "Initial state" : `State after ${here} ${here === 1 ? "step" : "steps"}`]),
    stateCards(run.state),
    html("h2", {}, ["Enabled actions"]),
    canMove
      ? table(["Action", "Rate", "Probability", ""], enabled, "actions")
      : html("p", run.error === null ? {} : { class: "error" }, [run.error ?? "None: the run ends here."]),
    ...(trail.length > 0 ? [html("h2", {}, ["Run"]), html("ol", { class: "run", start: 0 }, history)] : []),
  ];
}

function chance(probability: number): Node {
  const bar = html("span", { class: "bar" });
  bar.style.setProperty("--share", `${probability * 100}%`);
  return html("span", {}, [bar, number(probability, 4)]);
}

function sourceLink({ location }: Action): Node | string {
  if (!location) return "";
  const label = `line ${location.range.start.line + 1}`;
  return button(label, () => send({ kind: "source", location }), {
    class: "link",
    title: "Show this action in the model",
  });
}
