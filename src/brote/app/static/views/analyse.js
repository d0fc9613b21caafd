// Analyse: the diagram, the equations, R0, the equilibria and the phase plane.

import { disclosure, h } from "../dom.js";
import { keys } from "../draft.js";
import { selectField } from "../fields.js";
import { ResultPanel } from "../result.js";
import { _ } from "../words.js";
import { sweepChoice } from "./choices.js";

export function analyseView() {
  const sweep = sweepChoice("analyze", _("Value to vary"), 50, { optional: true });
  const panel = new ResultPanel({
    task: "analyze",
    label: _("Analysing"),
    name: () => _("analysis"),
    follows: 3000,
    firstPlot: "diagram",
    job: () => ({ options: sweep.chosen() }),
    plots: () => ({
      diagram: _("Diagram"),
      equations: _("Equations"),
      reproduction: _("Effective R"),
      "attack-rate": _("Attack rate"),
      force: _("Force of infection"),
      elasticities: _("Elasticities"),
      phase: _("Phase plane"),
      equilibria: _("Equilibria"),
    }),
    controls: (plot) => plot === "phase" && axes(panel),
  });
  sweep.element.addEventListener("change", () => (panel.show.plot = "equilibria"));
  return [
    h(".card.slim", disclosure(_("Follow the equilibria as a value changes"), false, sweep.element)),
    panel.element,
  ];
}

function axes(panel) {
  const names = keys("compartments");
  const chosen = [...(panel.show.variables ?? [null, null])];
  const choose = (side) => async (name) => {
    chosen[side] = name;
    if (name) chosen[1 - side] ??= names.find((each) => each !== name) ?? (side ? "t" : name);
    else chosen.fill(null);
    panel.redraw({ variables: name ? [...chosen] : undefined });
    for (const each of fields) each.update();
  };
  const choices = (more) => [[null, _("automatic")], ...[...names, ...more].map((each) => [each, each])];
  const axis = (side, label, more) =>
    selectField({ key: `axis ${side}`, get: () => chosen[side], set: choose(side) }, label, choices(more), {
      kind: "inline",
    });
  const fields = [axis(0, _("Horizontal"), ["t"]), axis(1, _("Vertical"), [])];
  return fields;
}
