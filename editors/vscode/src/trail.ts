// The stepper's memory: where the user stands, and the steps that lie ahead after going back.
import type { Walk } from "./messages.ts";
import type { Run, Step } from "./protocol.ts";

export class Trail {
  /** The way to the current state. */
  choices: number[];
  private steps: Step[] | undefined;
  private note: string | undefined;

  constructor(choices: number[] = [], note?: string) {
    this.choices = choices;
    this.note = note;
  }

  /** Moves to the end of `run`. Leaving the trail starts a new one, which the note does not describe. */
  follow(run: Run): Walk {
    this.choices = run.steps.map(({ choice }) => choice);
    this.steps ??= run.steps;
    const known = this.steps;
    if (!this.choices.every((choice, index) => known[index]?.choice === choice)) {
      this.steps = run.steps;
      this.note = undefined;
    }
    return { run, trail: this.steps, note: this.note };
  }

  /** After an edit, the remembered rates and the note may be wrong. */
  forget(): void {
    this.steps = undefined;
    this.note = undefined;
  }
}
