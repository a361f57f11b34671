import { after, test } from "node:test";
import { Workbench } from "./workbench.ts";

/** One workbench for the enclosing tests, and a way to declare a test that ends with a screenshot. */
export function withWorkbench(options?: Parameters<Workbench["start"]>[0]) {
  const code = new Workbench();
  let started: Promise<void> | undefined;
  after(() => code.stop());
  const scenario = (name: string, steps: () => Promise<void>) => {
    test(name, async () => {
      await (started ??= code.start(options));
      await steps().finally(() => code.screenshot(name.replace(/\W+/g, "-")));
    });
  };
  return { code, scenario };
}
