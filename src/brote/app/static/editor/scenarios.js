// Scenarios: which interventions each has, and what it sets.

import { h, live } from "../dom.js";
import { at, draft, freeName, keys, nested } from "../draft.js";
import {
  addButton,
  adder,
  checkField,
  inModel,
  memberOf,
  nameField,
  numberField,
  removeButton,
  tickList,
} from "../fields.js";
import { tidy } from "../numbers.js";
import { _ } from "../words.js";
import { isGrouped } from "./groups.js";
import { dotted, settable } from "./quantities.js";

// A `set` table. `first` gives a name its first value.
export function assignmentForms(path, candidates, first) {
  const free = () => candidates().filter((name) => !dotted(path).some(([each]) => each === name));
  const row = ([name, where]) =>
    h(
      ".quantity",
      h("span.label", { "aria-hidden": "true" }, name),
      isGrouped(...where)
        ? h("span.label", _("By group: see the text"))
        : numberField(inModel(...where), name, { unlabelled: true, required: true }),
      removeButton(name, () => nested(where, null)),
    );
  return live(
    () => [dotted(path).map(([, where]) => [where, isGrouped(...where)]), free()],
    () => [
      dotted(path).map(row),
      adder(
        _("Set another value"),
        free().map((name) => [name, name]),
        (name) => nested([...path, name], first(name)),
      ),
    ],
  );
}

function scenarioForm(name, place) {
  const all = keys("interventions");
  const included = (key) =>
    !key.includes(".") || [at("scenarios", name, "interventions") ?? []].flat().includes(key.split(".")[0]);
  const first = (key) => (draft.form.values.has(key) ? tidy(draft.form.values.get(key), 6) : key);
  return h(
    "fieldset.item",
    h("legend.unseen", name),
    h(
      ".heading",
      nameField("scenarios", name, _("Name of {name}", { name })),
      place === 0 && h("span.tag", _("comparator")),
      removeButton(name, () => ({ scenarios: keys("scenarios").length > 1 ? { [name]: null } : null })),
    ),
    all.length > 0 &&
      tickList(
        _("Interventions"),
        all.map((each) => checkField(memberOf(inModel("scenarios", name, "interventions"), each, all), each)),
      ),
    assignmentForms(["scenarios", name, "set"], () => settable().filter(included), first),
  );
}

export function scenarioForms() {
  // The scenarios that were implied are written out first, so that adding one removes none.
  const added = () => {
    const interventions = keys("interventions");
    const implied = keys("scenarios").length
      ? {}
      : { [_("nothing")]: {}, ...(interventions.length && { [_("everything")]: { interventions } }) };
    return { scenarios: { ...implied, [freeName(_("scenario"))]: interventions.length ? { interventions } : {} } };
  };
  return live(
    () => [keys("scenarios"), keys("interventions")],
    () => [
      keys("scenarios").length
        ? keys("scenarios").map(scenarioForm)
        : h(
            "p.hint",
            _(
              "The model is run without its interventions, and with all of them. Add scenarios to compare other choices.",
            ),
          ),
      addButton(_("Add a scenario"), added),
    ],
  );
}
