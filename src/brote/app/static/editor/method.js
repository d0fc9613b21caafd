// How the model is solved.

import { button, h, live } from "../dom.js";
import { at, change } from "../draft.js";
import { countField, inModel, numberField, selectField, textField, through } from "../fields.js";
import { complain } from "../notices.js";
import { _ } from "../words.js";
import { networkForms } from "./network.js";

const FIXED_STEP = ["euler", "rk2", "rk4", "taylor", "discrete", "binomial"];
const BY_CHANCE = ["gillespie", "binomial", "network"];

const method = () => at("run", "method") ?? "auto";
export const isByChance = () => BY_CHANCE.includes(method());

export function solverNames() {
  return [
    ["auto", _("Automatic")],
    ["rk23", "Runge–Kutta 2(3)"],
    ["rk45", "Runge–Kutta 4(5)"],
    ["rk78", "Runge–Kutta 7(8)"],
    ["rk89", "Runge–Kutta 8(9)"],
    ["stiff", _("For stiff models")],
    ["euler", "Euler"],
    ["rk2", "Runge–Kutta 2"],
    ["rk4", "Runge–Kutta 4"],
    ["taylor", "Taylor"],
    ["discrete", _("Difference equations")],
  ];
}

// What only another method reads is taken out, since it would be refused or warned of.
function withMethod(chosen) {
  const run = {
    method: chosen,
    step: FIXED_STEP.includes(chosen) ? (at("run", "step") ?? 1) : null,
    ...(chosen !== "taylor" && { order: null }),
    ...(BY_CHANCE.includes(chosen) ? { seed: at("run", "seed") ?? 1 } : { thresholds: null }),
  };
  return { run, ...(chosen === "network" && !at("network") && { network: { kind: "random", contacts: 10 } }) };
}

export function methodForms() {
  const methods = [
    ...solverNames(),
    ["gillespie", _("By chance: exact (Gillespie)")],
    ["binomial", _("By chance: in steps (binomial)")],
    ["network", _("By chance: on a network")],
  ];
  const slot = { key: "method", get: method, set: (chosen) => change(() => withMethod(chosen)) };
  const setting = (key, label, placeholder) => numberField(inModel("run", key), label, { placeholder });
  const details = () => [
    FIXED_STEP.includes(method())
      ? h(".pair", setting("step", _("Step"), "1"), method() === "taylor" && setting("order", _("Order"), "2"))
      : !isByChance() &&
        h(
          ".pair",
          setting("rtol", _("Relative tolerance"), "1e-8"),
          setting("atol", _("Absolute tolerance"), _("automatic")),
        ),
    isByChance() && chanceForms(),
    method() === "network" && networkForms(),
  ];
  return [selectField(slot, _("Method"), methods), live(method, details)];
}

function chanceForms() {
  const listed = (text) =>
    text &&
    text
      .split(";")
      .map((each) => each.trim())
      .filter(Boolean);
  const thresholds = through(inModel("run", "thresholds"), (list) => list && [list].flat().join("; "), listed);
  return [
    h(
      ".pair",
      countField(inModel("run", "runs"), _("Number of runs"), { placeholder: "200" }),
      countField(inModel("run", "seed"), _("Seed"), { placeholder: "1" }),
    ),
    textField(thresholds, _("Find the chance that"), { placeholder: "I > 100; R > 500" }),
  ];
}

export function redrawButton() {
  const seed = () => ({ run: { seed: 1 + Math.floor(Math.random() * 999_999) } });
  return live(isByChance, () => isByChance() && button(_("Another seed"), () => change(seed).catch(complain)));
}
