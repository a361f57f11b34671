// The stepper's memory: where the user stands, and the steps that lie ahead after going back.
import type { Walk } from "./messages.ts";
import type { Run, Step } from "./protocol.ts";

export class Trail {
  /** The user's choices, with those that going back has undone. No edit changes them. */
  private route: number[];
  /** How many of them lead to where the user stands. */
  private position: number;
  /** As much of the route as the model allows. */
  private steps: Step[] = [];
  private note: string | undefined;

  constructor(route: number[] = [], note?: string) {
    this.route = route;
    this.position = route.length;
    this.note = note;
  }

  /** Moves to the end of `run`. Leaving the trail starts a new one, which the note does not describe. */
  follow(run: Run): Walk {
    if (!run.steps.every(({ choice }, index) => this.steps[index]?.choice === choice)) {
      this.steps = run.steps;
      this.note = undefined;
    }
    this.route = this.steps.map(({ choice }) => choice);
    this.position = run.steps.length;
    return { run, trail: this.steps, note: this.note };
  }

  /** Follows the route in the model as it is now. */
  async replay(take: (choices: number[]) => Promise<Run>): Promise<Walk> {
    const whole = await take(this.route);
    const run = this.position < whole.steps.length ? await take(this.route.slice(0, this.position)) : whole;
    this.steps = whole.steps;
    return { run, trail: this.steps, note: this.note };
  }

  /** After an edit, the run may no longer be a witness. */
  dropNote(): void {
    this.note = undefined;
  }
}
