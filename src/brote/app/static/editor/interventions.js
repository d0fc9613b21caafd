// Vaccination campaigns, and changes such as a lockdown.

import { disclosure, h, live } from "../dom.js";
import { at, change, draft, freeName, keys, nested } from "../draft.js";
import { addButton, computed, inModel, nameField, numberField, removeButton, selectField, slider } from "../fields.js";
import { percentage, tidy } from "../numbers.js";
import { _, unitNames } from "../words.js";
import { ends } from "./flows.js";
import { groupedValue, isGrouped, whereForms } from "./groups.js";
import { dotted, mentions, overridden } from "./quantities.js";
import { assignmentForms } from "./scenarios.js";

const NUMBERS = ["start", "duration", "coverage", "efficacy", "doses", "every"];
const own = (name, key) => at("interventions", name, key);
const births = () => keys("flows").filter((flow) => !ends(flow).from && ends(flow).to);
const share = (part) => tidy(part * (draft.form.until ?? 100), 1);

export function interventionForms() {
  const outline = (name) => [
    name,
    own(name, "kind"),
    own(name, "pace"),
    own(name, "doses") === undefined,
    own(name, "when") === undefined,
    NUMBERS.map((key) => isGrouped("interventions", name, key)),
  ];
  return live(
    () => [keys("interventions").map(outline), keys("compartments"), births(), draft.form.groups],
    () => [
      keys("interventions").map((name) =>
        h(
          "fieldset.item",
          h("legend.unseen", name),
          h(
            ".heading",
            nameField("interventions", name, _("Name of {name}", { name })),
            removeButton(name, () => removal(name)),
          ),
          { change: changeForm, event: eventForm, vaccination: campaignForm }[own(name, "kind")]?.(name),
        ),
      ),
      keys("flows").length > 0 && addButton(_("Add a vaccination campaign"), newCampaign),
      keys("parameters").length > 0 && addButton(_("Add a change, such as a lockdown"), newChange),
      keys("flows").length > 0 &&
        !keys("groups").length &&
        addButton(_("Add an event, such as imported cases"), newEvent),
    ],
  );
}

function amount(
  name,
  key,
  label,
  { fraction = false, usual, slot = inModel("interventions", name, key), ...options } = {},
) {
  if (isGrouped("interventions", name, key))
    return h(".field", h("span.label", label), groupedValue(["interventions", name, key], `${name}.${key}`));
  const meaning = () => {
    const value = slot.get() ?? usual;
    if (typeof value !== "number") return computed(`${name}.${key}`, slot)().replace("-", "");
    return fraction ? percentage(value) : key === "doses" ? "" : unitNames().get(draft.form.time_unit)[1];
  };
  const field = numberField(slot, label, { hint: meaning, placeholder: usual?.toString(), kind: "beside", ...options });
  return h(
    ".amount",
    field,
    slider(slot, label, { fraction, usual, positive: ["duration", "every"].includes(key) }),
    overridden(`${name}.${key}`),
  );
}

function campaignForm(name) {
  const slot = (key) => inModel("interventions", name, key);
  const [pace, byDoses] = [own(name, "pace") ?? "steady", own(name, "doses") !== undefined];
  const places = keys("compartments").map((each) => [each, each]);
  const paces = [
    ["steady", _("Steady, up to a coverage")],
    ["doses", _("Steady, by doses per time unit")],
    ["proportional", _("In proportion to those left")],
    ["pulse", _("All at once, in pulses")],
    ...(births().length ? [["newborns", _("Newborns")]] : []),
  ];
  const paceSlot = {
    key: `pace ${name}`,
    get: () => (byDoses ? "doses" : pace),
    set: (chosen) => change(() => nested(["interventions", name], withPace(name, chosen))),
  };
  const reach = [
    [null, _("Only those who can be protected")],
    ["everyone", _("Everyone alive")],
  ];
  return [
    byDoses
      ? amount(name, "doses", _("Doses per time unit"), { required: true })
      : amount(name, "coverage", _("Coverage"), { fraction: true, required: true }),
    amount(name, "efficacy", _("Efficacy"), { fraction: true, usual: 1 }),
    timing(name),
    amount(name, "duration", _("Duration"), { placeholder: _("no end") }),
    pace === "pulse" && amount(name, "every", _("Repeat every"), { placeholder: _("only once") }),
    whereForms(name),
    disclosure(
      _("How doses are given"),
      false,
      selectField(paceSlot, _("Pace"), paces),
      h(
        ".pair",
        pace === "newborns"
          ? selectField(
              slot("flow"),
              _("Births"),
              births().map((each) => [each, each]),
            )
          : selectField(slot("from"), _("Source"), places),
        selectField(slot("to"), _("Destination"), places),
      ),
      pace !== "newborns" && selectField(slot("reach"), _("Doses go to"), reach),
    ),
  ];
}

// The file has one signed start. The form has its size, and which side of the outbreak it is on.
function timing(name) {
  const start = inModel("interventions", name, "start");
  const simple = (value) => /^-?\s*[\d.]+\s*\p{L}*$/u.test(String(value));
  const isBefore = () => draft.form.values.get(`${name}.start`) < 0 || String(start.get()).startsWith("-");
  const negated = (value) => {
    if (typeof value === "number") return 0 - value;
    if (simple(value)) return value.startsWith("-") ? value.slice(1).trim() : `-${value}`;
    return /^-\([^()]*\)$/.test(value) ? value.slice(2, -1) : `-(${value})`;
  };
  const signed = (value) => (isBefore() && value != null ? negated(value) : value);
  // The sign is taken when the edit's turn comes, since a change of side may still be on its way.
  const key = `size ${name}`;
  const size = {
    key,
    get: () => signed(start.get()),
    set: (value) => change(() => nested(["interventions", name, "start"], signed(value)), key),
  };
  const turned = () => (draft.form.values.get(`${name}.start`) ? negated(start.get()) : -share(0.05));
  const side = {
    key: `side ${name}`,
    get: isBefore,
    set: (before) => (before === isBefore() ? Promise.resolve() : start.set(turned())),
  };
  return [
    amount(name, "start", _("Begins"), { slot: size, usual: 0 }),
    selectField(
      side,
      _("Before or after the outbreak begins"),
      [
        [false, _("after the outbreak begins")],
        [true, _("before the outbreak begins")],
      ],
      { unlabelled: true },
    ),
  ];
}

function withPace(name, chosen) {
  const lasts = ["steady", "proportional"].includes(chosen);
  const population = keys("compartments").reduce((sum, each) => sum + (draft.form.values.get(each) ?? 0), 0);
  return {
    pace: chosen === "doses" ? "steady" : chosen,
    doses: chosen === "doses" ? tidy((0.5 * population) / share(0.2) || 1, 2) : null,
    ...(chosen === "doses" ? { coverage: null } : own(name, "coverage") === undefined && { coverage: 0.5 }),
    ...(lasts && own(name, "duration") === undefined && { duration: share(0.2) }),
    ...(chosen !== "pulse" && { every: null }),
    ...(chosen === "newborns"
      ? { from: null, reach: null, flow: births()[0] }
      : { flow: null, from: own(name, "from") ?? keys("compartments")[0] }),
  };
}

function changeForm(name) {
  const triggered = own(name, "when") !== undefined;
  const condition = () => `${keys("compartments").includes("I") ? "I" : keys("compartments").at(-1)} > 0.01 * N`;
  const settings = (when) =>
    when ? { when: condition(), start: null } : { when: null, until: null, start: share(0.1) };
  const cause = {
    key: `cause ${name}`,
    get: () => triggered,
    set: (when) => change(() => nested(["interventions", name], settings(when))),
  };
  const slot = (key) => inModel("interventions", name, key);
  return [
    assignmentForms(
      ["interventions", name, "set"],
      () => [...keys("parameters"), ...keys("definitions")],
      (each) => `0.5 * ${each}`,
    ),
    selectField(cause, _("It begins"), [
      [false, _("at a set time")],
      [true, _("when a condition holds")],
    ]),
    triggered &&
      h(
        ".pair",
        numberField(slot("when"), _("When"), { required: true }),
        numberField(slot("until"), _("Until"), { placeholder: _("no end") }),
      ),
    amount(name, "start", triggered ? _("Not before") : _("Begins"), { usual: 0 }),
    amount(name, "duration", _("Duration"), { placeholder: _("no end") }),
    whereForms(name),
  ];
}

// A jump, such as imported cases.
function eventForm(name) {
  return [
    assignmentForms(
      ["interventions", name, "set"],
      () => [...keys("compartments"), ...keys("parameters")],
      (each) => `${each} + 1`,
    ),
    own(name, "when") !== undefined &&
      numberField(inModel("interventions", name, "when"), _("When"), { required: true }),
    amount(name, "start", own(name, "when") === undefined ? _("Begins") : _("Not before"), { usual: 0 }),
    own(name, "when") === undefined && amount(name, "every", _("Repeat every"), { placeholder: _("only once") }),
  ];
}

// With a table of scenarios, an intervention acts only in those that list it.
function added(name, intervention) {
  const scenarios = keys("scenarios").length
    ? { scenarios: { [freeName(`${_("with")}_${name}`)]: { interventions: [name] } } }
    : {};
  return { interventions: { [name]: intervention }, ...scenarios };
}

function newCampaign() {
  const names = keys("compartments");
  const to = ["V", "R"].find((each) => names.includes(each)) ?? freeName("V");
  const from = names.includes("S") ? "S" : names[0];
  const campaign = {
    kind: "vaccination",
    from,
    to,
    start: share(0.05),
    duration: share(0.2),
    coverage: 0.3,
    efficacy: 0.7,
  };
  return { ...(names.includes(to) ? {} : { compartments: { [to]: 0 } }), ...added(freeName(_("campaign")), campaign) };
}

function newChange() {
  const target = keys("parameters").find((each) => ["beta", "β"].includes(each)) ?? keys("parameters")[0];
  return added(freeName(_("lockdown")), {
    kind: "change",
    set: { [target]: `0.5 * ${target}` },
    start: share(0.1),
    duration: share(0.2),
  });
}

function newEvent() {
  const target = keys("compartments").includes("I") ? "I" : keys("compartments")[0];
  return added(freeName(_("arrivals")), { kind: "event", set: { [target]: `${target} + 5` }, start: share(0.1) });
}

function removal(name) {
  const without = (scenario) => {
    const listed = at("scenarios", scenario, "interventions");
    const set = dotted(["scenarios", scenario, "set"])
      .filter(([key]) => key.startsWith(`${name}.`))
      .map(([, path]) => [path[3], null]);
    return [
      scenario,
      {
        ...(listed && { interventions: [listed].flat().filter((each) => each !== name) }),
        ...(set.length && { set: Object.fromEntries(set) }),
      },
    ];
  };
  const tables = { interventions: keys("interventions").length > 1 ? { [name]: null } : null };
  if (keys("scenarios").length) tables.scenarios = Object.fromEntries(keys("scenarios").map(without));
  for (const { fit, uncertainty } of [name, ...NUMBERS.map((key) => `${name}.${key}`)].map(mentions)) {
    if (fit) tables.fit = { estimate: { ...tables.fit?.estimate, ...fit.estimate } };
    if (uncertainty) tables.uncertainty = { ...tables.uncertainty, ...uncertainty };
  }
  for (const table of ["per_event", "per_time"])
    if (at("economics", table, name)) tables.economics = { ...tables.economics, [table]: { [name]: null } };
  return tables;
}
