// Compartments, parameters and definitions: named values.

import { h, live } from "../dom.js";
import { at, freeName, keys } from "../draft.js";
import {
  addButton,
  checkField,
  computed,
  inModel,
  memberOf,
  nameField,
  numberField,
  removeButton,
  slider,
  through,
  tickList,
} from "../fields.js";
import { _ } from "../words.js";
import { ends } from "./flows.js";
import { groupedValue, isGrouped, splitButtons } from "./groups.js";

const outline = (table) => () => [keys(table).map((name) => [name, isGrouped(table, name)]), keys("groups")];

function row(table, name, removal, { slides = true } = {}) {
  const slot = inModel(table, name);
  const grouped = isGrouped(table, name);
  const value = grouped
    ? h("span")
    : numberField(slot, name, { unlabelled: true, required: true, hint: computed(name, slot) });
  const rename = nameField(table, name, _("Name of {name}", { name }));
  const below = grouped
    ? groupedValue([table, name], name)
    : [slides && slider(slot, name), splitButtons([table, name], name)];
  return h(
    ".quantity",
    rename,
    value,
    removeButton(name, removal, () => (table === "compartments" ? flowsOf(name) : [])),
    below,
    overridden(name),
  );
}

const flowsOf = (name) => keys("flows").filter((flow) => [ends(flow).from, ends(flow).to].includes(name));

// A scenario that sets a value does not follow its field.
export function overridden(name) {
  const setting = () =>
    keys("scenarios").filter((each) => dotted(["scenarios", each, "set"]).some(([key]) => key === name));
  return live(
    setting,
    () => setting().length > 0 && _("Set apart, under Scenarios, for: {names}", { names: setting().join(", ") }),
    ".hint.aside",
  );
}

// What only describes a name goes with it. Where a formula uses it, the removal is refused.
export function mentions(name) {
  const estimated = at("fit", "estimate", name) ? { fit: { estimate: { [name]: null } } } : {};
  return { ...estimated, ...(at("uncertainty", name) ? { uncertainty: { [name]: null } } : {}) };
}

export function parameterForms() {
  const removal = (name) => () => ({ parameters: { [name]: null }, ...mentions(name) });
  return live(outline("parameters"), () => [
    keys("parameters").map((name) => row("parameters", name, removal(name))),
    addButton(_("Add a parameter"), () => ({ parameters: { [freeName("p")]: 1 } })),
  ]);
}

export function compartmentForms() {
  const removal = (name) => () => {
    const tables = { compartments: { [name]: null }, ...mentions(name) };
    const flows = flowsOf(name);
    if (flows.length) tables.flows = Object.fromEntries(flows.map((flow) => [flow, null]));
    if (at("derivatives", name) !== undefined) tables.derivatives = { [name]: null };
    for (const list of ["dead", "infected"])
      if (at(list)) tables[list] = orNothing([at(list)].flat().filter((each) => each !== name));
    return tables;
  };
  const dead = through(inModel("dead"), (list) => list, orNothing);
  return live(outline("compartments"), () => {
    const names = keys("compartments");
    return [
      names.map((name) => row("compartments", name, removal(name), { slides: false })),
      addButton(_("Add a compartment"), () => ({ compartments: { [freeName("X")]: 0 } })),
      tickList(
        _("Not among the living"),
        names.map((name) =>
          checkField(memberOf(dead, name, names), name, { name: _("{name} is not among the living", { name }) }),
        ),
      ),
    ];
  });
}

export function definitionForms() {
  const derivative = (name) => numberField(inModel("derivatives", name), `d${name}/dt`, { required: true });
  return live(
    () => [outline("definitions")(), keys("derivatives")],
    () => [
      keys("derivatives").map(derivative),
      keys("definitions").map((name) =>
        row("definitions", name, () => ({ definitions: { [name]: null } }), { slides: false }),
      ),
      addButton(_("Add a definition"), () => ({
        definitions: { [freeName(_("total"))]: keys("compartments").slice(0, 2).join(" + ") },
      })),
    ],
  );
}

export const orNothing = (list) => (list.length ? list : null);

// The names that a scenario, a fit or a search can set.
export function settable() {
  const numbers = ["start", "duration", "coverage", "efficacy", "doses", "every"];
  const ofInterventions = keys("interventions").flatMap((name) =>
    numbers.filter((key) => at("interventions", name, key) !== undefined).map((key) => `${name}.${key}`),
  );
  return [...keys("parameters"), ...keys("compartments"), ...ofInterventions];
}

// A table whose keys may be dotted, quoted or not, as [name, path] pairs.
export function dotted(path, isLeaf = (value) => !(value instanceof Map) || value.has("by")) {
  const walk = (inner) =>
    keys(...path, ...inner).flatMap((key) =>
      isLeaf(at(...path, ...inner, key)) ? [[...inner, key]] : walk([...inner, key]),
    );
  return walk([]).map((inner) => [inner.join("."), [...path, ...inner]]);
}
