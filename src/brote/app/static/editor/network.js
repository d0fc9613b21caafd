// Who meets whom, when the model runs on a network.

import { button, chooseFiles, h, live } from "../dom.js";
import { at, attach, change, draft, keys } from "../draft.js";
import { checkField, inModel, memberOf, numberField, selectField, textField, through, tickList } from "../fields.js";
import { complain } from "../notices.js";
import { _ } from "../words.js";
import { orNothing } from "./quantities.js";

// The keys of each kind, with their first values.
const KINDS = {
  random: { contacts: 10 },
  "small-world": { contacts: 10, rewiring: 0.1 },
  "scale-free": { contacts: 10 },
  households: { household_size: 4, contacts: 6, household_weight: 1 },
  lattice: { contacts: 8, width: null, wrap: null },
  complete: {},
  table: Object.fromEntries(
    "file from to weight directed duplicates where sheet decimal missing encoding".split(" ").map((key) => [key, null]),
  ),
};

const kind = () => at("network", "kind") ?? "table";

// The most nearly square lattice that the people fill.
function evenWidth() {
  const people = Math.round(keys("compartments").reduce((sum, name) => sum + (draft.form.values.get(name) ?? 0), 0));
  let width = Math.floor(Math.sqrt(people));
  while (width > 1 && people % width) width--;
  return width > 2 && width ** 2 !== people ? people / width : null;
}

function withKind(chosen, more = {}) {
  const dropped = Object.keys(KINDS[kind()] ?? {}).map((key) => [key, null]);
  const first = at("network", "first") === "centre" ? { first: null } : {};
  return {
    network: {
      ...Object.fromEntries(dropped),
      ...first,
      kind: chosen,
      ...KINDS[chosen],
      ...(chosen === "lattice" && { width: evenWidth() }),
      ...more,
    },
  };
}

export function networkForms() {
  const slot = (key) => inModel("network", key);
  const kinds = [
    ["random", _("Random")],
    ["small-world", _("Small world")],
    ["scale-free", _("Scale-free")],
    ["households", _("Households")],
    ["lattice", _("Lattice")],
    ["complete", _("Everyone meets everyone")],
  ];
  const labels = {
    contacts: _("Contacts of each person"),
    rewiring: _("Share of distant contacts"),
    household_size: _("Size of a household"),
    household_weight: _("Weight of a contact at home"),
    width: _("Width"),
  };
  const firsts = () => [
    [null, _("At random")],
    ["most_contacts", _("Those with most contacts")],
    ...(kind() === "lattice" ? [["centre", _("At the centre")]] : []),
  ];
  const fromTable = async () => {
    for (const file of await chooseFiles(".csv,.tsv,.txt,.xlsx,.ods"))
      await attach(file)
        .then((name) => change(() => withKind("table", { file: name })))
        .catch(complain);
  };
  const trait = (key, label) => {
    const spread = through(
      slot(key),
      (table) => table?.get?.("sd"),
      (sd) => (sd ? { ...(at("network", key) ? {} : { distribution: "gamma", mean: 1 }), sd } : null),
    );
    return (
      (!at("network", key) || at("network", key, "sd") !== undefined) &&
      numberField(spread, label, { placeholder: "0" })
    );
  };
  const campaigns = () => keys("interventions").filter((name) => at("interventions", name, "kind") === "vaccination");
  const targeted = through(slot("most_contacts_first"), (list) => list, orNothing);
  return live(
    () => [kind(), campaigns(), at("network", "file"), Array.isArray(at("network", "household_size"))],
    () => [
      selectField(
        { key: "network", get: kind, set: (chosen) => change(() => withKind(chosen)) },
        _("Network"),
        kind() === "table" ? [...kinds, ["table", at("network", "file") ?? "table"]] : kinds,
      ),
      h(
        ".pair",
        Object.keys(KINDS[kind()] ?? {})
          .filter((key) => labels[key] && !Array.isArray(at("network", key)))
          .map((key) => numberField(slot(key), labels[key])),
        kind() === "table" &&
          [
            ["from", _("Column of the person")],
            ["to", _("Column of the contact")],
            ["weight", _("Column of weights")],
          ].map(([key, label]) => textField(slot(key), label, { placeholder: _("automatic") })),
      ),
      button(_("Take the contacts from a table"), fromTable, { kind: "add" }),
      selectField(slot("first"), _("The first cases"), firsts()),
      h(
        ".pair",
        trait("susceptibility", _("Spread of susceptibility")),
        trait("infectiousness", _("Spread of infectiousness")),
      ),
      campaigns().length > 0 &&
        tickList(
          _("Vaccinate those with most contacts first"),
          campaigns().map((name) => checkField(memberOf(targeted, name, campaigns()), name)),
        ),
    ],
  );
}
