// Choices that several views offer.

import { button, h, live } from "../dom.js";
import { draft, scenarioLabel, settled, type } from "../draft.js";
import { settable } from "../editor/quantities.js";
import { checkField, countField, inOptions, numberField, selectField, through } from "../fields.js";
import { complain, toast } from "../notices.js";
import { number, tidy } from "../numbers.js";
import { _ } from "../words.js";

export const isFraction = (name) => /\.(coverage|efficacy)/.test(name);

// The names that have one number now. The entries of a grouped value stand for it.
export function numbered() {
  const names = settable();
  return [...draft.form.values.keys()]
    .filter((name) => names.includes(name.replace(/\[.*/, "")))
    .sort((a, b) => rank(names, a) - rank(names, b));
}

const rank = (names, name) => names.indexOf(name.replace(/\[.*/, ""));

// From the value over `factor` to the value times it.
export function rangeAround(name, factor) {
  const value = draft.form.values.get(name) ?? 1;
  const [low, high] = value
    ? [value / factor, value * factor].sort((a, b) => a - b)
    : [0, name.endsWith(".start") ? (draft.form.until ?? 100) / 2 : 1];
  return [tidy(low, 2), Math.min(tidy(high, 2), isFraction(name) ? 1 : Infinity)];
}

// A row for each name, with a tick and a range. `slotOf` gives a name's slot, which holds [low, high] or null.
export function rangeRows(legend, names, slotOf, first, { plain = true } = {}) {
  const row = (name) => {
    const slot = slotOf(name);
    const end = (side, label) => {
      const part = through(
        slot,
        (range) => range?.[side],
        (value) => slot.get().with(side, value),
        ` ${side}`,
      );
      return numberField(part, label, { plain, required: true, name: `${name}: ${label}`, kind: "inline" });
    };
    const now =
      draft.form.values.has(name) && (() => _("now {value}", { value: number(draft.form.values.get(name), 4) }));
    const tick = checkField(
      through(slot, Boolean, (ticked) => (ticked ? first(name) : null)),
      name,
      { name: _("Include {name}", { name }) },
    );
    return h(
      ".range",
      h(".named", tick, now && live(now, now, "span.hint")),
      slot.get() && [end(0, _("from")), end(1, _("to"))],
    );
  };
  return live(
    () => names().map((name) => [name, Boolean(slotOf(name).get())]),
    () => h("fieldset.ranges", h("legend", legend), names().map(row)),
  );
}

// One name's range among a view's options.
export function rangeIn(view, key) {
  const all = inOptions(view, key, {});
  const slotOf = (name) =>
    through(
      all,
      (ranges) => (Object.hasOwn(ranges, name) ? ranges[name] : null),
      (range) => ({ ...all.get(), [name]: range }),
      name,
    );
  const chosen = () =>
    Object.fromEntries(
      numbered()
        .filter((name) => slotOf(name).get())
        .map((name) => [name, slotOf(name).get()]),
    );
  return { slotOf, chosen };
}

// One value to move through a range: { name, range, count }, or {} if none is chosen.
export function sweepChoice(view, label, count, { optional = false } = {}) {
  const name = () => [draft.options[view]?.name, !optional && numbered()[0]].find((each) => numbered().includes(each));
  const range = () => inOptions(view, `range ${name()}`, rangeAround(name(), 2));
  const values = inOptions(view, "count", count);
  const end = (side, text) =>
    numberField(
      through(
        range(),
        (ends) => ends[side],
        (value) => range().get().with(side, value),
        ` ${side}`,
      ),
      text,
      { plain: true, required: true },
    );
  const choices = () => [...(optional ? [[null, _("(none)")]] : []), ...numbered().map((each) => [each, each])];
  const element = live(
    () => [name(), numbered()],
    () => [
      selectField({ ...inOptions(view, "name"), get: name }, label, choices()),
      name() && [end(0, _("From")), end(1, _("To")), countField(values, _("Number of values"), { required: true })],
    ],
    ".settings",
  );
  return { element, chosen: () => (name() ? { name: name(), range: range().get(), count: values.get() } : {}) };
}

export function scenarioChoice(view) {
  const slot = inOptions(view, "scenario");
  const chosen = () => (draft.form.scenarios.includes(slot.get()) ? slot.get() : draft.form.scenarios.at(-1));
  const element = live(
    () => draft.form.scenarios,
    () =>
      draft.form.scenarios.length > 1 &&
      selectField(
        { ...slot, get: chosen },
        _("Scenario"),
        draft.form.scenarios.map((name) => [name, scenarioLabel(name)]),
      ),
  );
  return { element, chosen };
}

// A list of the usual values, and a box for any other expression.
export function choiceOrFormula(slot, label, choices) {
  let own = false;
  const isOwn = () => own || (slot.get() != null && !choices().some(([each]) => each === slot.get()));
  const pick = async (value) => {
    own = value === "\0";
    await slot.set(own ? slot.get() : value);
  };
  const list = { key: `${slot.key} list`, get: () => (isOwn() ? "\0" : slot.get()), set: pick };
  return live(
    () => [choices(), isOwn()],
    () => [
      selectField(list, label, [...choices(), ["\0", `${_("Another formula")}…`]]),
      isOwn() && numberField(slot, _("Formula"), { required: true }),
    ],
  );
}

export const seedField = (view) => countField(inOptions(view, "seed", 0), _("Seed"));

export const startButton = (label, panel) =>
  h(
    ".actions",
    button(label, () => panel.run(), { kind: "primary" }),
  );

// A result that carries the model with its values in place.
export function adoptButton(label, panel) {
  const adopt = async () => {
    await settled();
    if (!panel.isCurrent)
      return complain({ message: _("The model has changed since this result. Update the result first.") });
    type(panel.reply.adopted, null);
    await settled();
    panel.countAsCurrent();
    toast(_("The model now has these values. Undo brings the old ones back."));
  };
  return h(".actions", button(label, adopt, { kind: "primary" }));
}
