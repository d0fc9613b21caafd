// How the model is solved.

import { h, live } from "../dom.js";
import { at, change } from "../draft.js";
import { inModel, numberField, selectField } from "../fields.js";
import { _ } from "../words.js";

const FIXED_STEP = ["euler", "rk2", "rk4", "taylor", "discrete"];

export function methodNames() {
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

export function methodForms() {
  const method = () => at("run", "method") ?? "auto";
  const settings = (chosen) => {
    const order = chosen === "taylor" ? {} : { order: null };
    return { method: chosen, ...order, step: FIXED_STEP.includes(chosen) ? (at("run", "step") ?? 1) : null };
  };
  const slot = { key: "method", get: method, set: (chosen) => change(() => ({ run: settings(chosen) })) };
  const setting = (key, label, placeholder) => numberField(inModel("run", key), label, { placeholder });
  const details = () =>
    FIXED_STEP.includes(method())
      ? [setting("step", _("Step"), "1"), method() === "taylor" && setting("order", _("Order"), "2")]
      : [setting("rtol", _("Relative tolerance"), "1e-8"), setting("atol", _("Absolute tolerance"), _("automatic"))];
  return [selectField(slot, _("Method"), methodNames()), live(method, () => h(".pair", details()))];
}
