// Solvers: one scenario under several methods.

import { disclosure, h, live } from "../dom.js";
import { draft, keys } from "../draft.js";
import { solverNames } from "../editor/method.js";
import { checkField, inOptions, memberOf, numberField, tickList } from "../fields.js";
import { ResultPanel } from "../result.js";
import { _ } from "../words.js";
import { scenarioChoice, startButton } from "./choices.js";

export function solversView() {
  const methods = [
    ...solverNames().filter(([key]) => !["taylor", "discrete"].includes(key)),
    ["taylor:2", "Taylor 2"],
    ["taylor:4", "Taylor 4"],
  ];
  const all = methods.map(([key]) => key);
  const chosen = inOptions("solvers", "methods", ["rk23", "rk45", "rk78", "rk89", "rk4"]);
  const scenario = scenarioChoice("solvers");
  const exact = (name) => inOptions("solvers", `exact ${name}`);
  const options = () => {
    const formulas = keys("compartments")
      .filter((name) => exact(name).get() != null)
      .map((name) => [name, exact(name).get()]);
    const { step, rtol } = draft.options.solvers ?? {};
    return { methods: chosen.get(), scenario: scenario.chosen(), exact: Object.fromEntries(formulas), step, rtol };
  };
  const panel = new ResultPanel({
    task: "solvers",
    label: _("Solving"),
    name: () => _("solvers"),
    job: () => ({ options: options() }),
    plots: () => ({
      errors: _("Errors"),
      solutions: _("Solutions"),
      differences: _("Differences"),
      convergence: _("Convergence"),
      "work-precision": _("Work and precision"),
    }),
  });
  const setting = (key, label) => numberField(inOptions("solvers", key), label, { placeholder: _("automatic") });
  const exactForms = live(
    () => keys("compartments"),
    () => keys("compartments").map((name) => numberField(exact(name), `${name}(t)`)),
    ".settings",
  );
  return [
    h(
      ".card",
      h("p.lead", _("Solve the same model by several numerical methods, and compare their errors and their work.")),
      tickList(
        _("Methods"),
        methods.map(([key, label]) => checkField(memberOf(chosen, key, all), label)),
      ),
      h(
        ".settings",
        setting("step", _("Step of the fixed-step methods")),
        setting("rtol", _("Relative tolerance")),
        scenario.element,
      ),
      disclosure(_("Exact solutions, if you know them"), false, exactForms),
      startButton(_("Compare the methods"), panel),
    ),
    panel.element,
  ];
}
