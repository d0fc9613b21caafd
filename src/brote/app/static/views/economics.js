// Economics: prices on the model's flows and doses, and whether a campaign is worth them.

import { disclosure, h, live } from "../dom.js";
import { at, change, draft, keys, nested, scenarioLabel } from "../draft.js";
import { dotted } from "../editor/quantities.js";
import { adder, countField, inModel, numberField, removeButton, replacing, selectField, textField } from "../fields.js";
import { number, tidy } from "../numbers.js";
import { ResultPanel } from "../result.js";
import { _ } from "../words.js";
import { isFraction, numbered, startButton } from "./choices.js";
import { fact, scenarioCards } from "./headlines.js";

export function economicsView() {
  const panel = new ResultPanel({
    task: "economics",
    label: _("Simulating"),
    name: () => _("economics"),
    job: () => ({}),
    above: ({ document }) => answer(document),
    plots: () => ({
      frontier: _("Frontier"),
      costs: _("Costs"),
      groups: _("Groups"),
      herd: _("Herd protection"),
      tree: _("Decision tree"),
      plane: _("Draws"),
      acceptability: _("Acceptability"),
      evpi: _("Value of information"),
      evppi: _("Value by parameter"),
    }),
  });
  const slot = (...path) => inModel("economics", ...path);
  const discounts = () =>
    keys("economics", "discount").length ? keys("economics", "discount").map((key) => [key]) : [[]];
  const discount = (path) =>
    numberField(slot("discount", ...path), [_("Yearly discount"), ...path].join(": "), { placeholder: "0" });
  const count = (key, label) => countField(inModel("run", key), label, { placeholder: _("automatic") });
  return [
    h(
      ".card",
      h("p.lead", _("Price the doses and the illness, and see which scenario is worth its cost.")),
      live(
        discounts,
        () => [
          numberField(slot("willingness_to_pay"), _("Willingness to pay for a QALY")),
          textField(slot("currency"), _("Currency")),
          discounts().map(discount),
          selectField(
            { ...slot("perspective"), get: () => at("economics", "perspective") ?? "payer" },
            _("Perspective"),
            [
              ["payer", _("The payer")],
              ["societal", _("Society")],
            ],
          ),
        ],
        ".settings",
      ),
      disclosure(_("Prices"), !at("economics"), priceForms()),
      disclosure(
        _("Uncertainty"),
        false,
        uncertaintyForms(),
        h(".settings", count("runs", _("Number of draws")), count("seed", _("Seed"))),
      ),
      startButton(_("Evaluate"), panel),
    ),
    panel.element,
  ];
}

// Among three or more, the ratio to choose by is against the step before on the frontier.
function answer({ scenarios, frontier, best, currency, willingness_to_pay }) {
  const money = (value) => [number(value, 3), currency].filter(Boolean).join("\u00a0");
  const facts = (found, name) => {
    const { status, icer, against } = frontier.find((each) => each.scenario === name);
    const standing = { efficient: _("The cheapest"), same: _("The same as another") }[status] ?? _("Dominated");
    return [
      icer == null
        ? fact(_("Per QALY gained"), "—", standing, ".lead")
        : fact(
            _("Per QALY gained"),
            number(icer, 3),
            _("against {name}", { name: scenarioLabel(against[0]) }),
            ".lead",
          ),
      fact(_("Cost"), money(found.cost)),
      fact(_("QALYs lost"), number(found.qaly_loss, 3)),
    ];
  };
  const choice = best
    ? _('At {price} for a QALY, the best choice is "{name}".', {
        price: money(willingness_to_pay),
        name: scenarioLabel(best),
      })
    : _("Give a willingness to pay for a QALY, to see which choice is best.");
  return [h(".verdict", h("p", choice)), scenarioCards(scenarios, facts, best)];
}

const isCampaign = (name) => at("interventions", name, "kind") === "vaccination";
const tree = (path) => keys(...path, "branches").map((name) => [name, tree([...path, "branches", name])]);

function priceForms() {
  const priceable = () => [
    ...keys("interventions")
      .filter(isCampaign)
      .map((name) => ["per_event", name, _("Each dose of {name}", { name })]),
    ...keys("flows").map((name) => ["per_event", name, _("Each passage through {name}", { name })]),
    ...[...keys("compartments"), ...keys("definitions")].map((name) => [
      "per_time",
      name,
      _("A person in {name}, per time unit", { name }),
    ]),
    ...keys("interventions").map((name) => ["per_time", name, _("Keeping up {name}, per time unit", { name })]),
  ];
  const priced = ([table, name]) => Boolean(at("economics", table, name));
  return live(
    () => priceable().map((each) => [each, priced(each) && tree(["economics", each[0], each[1]])]),
    () => [
      priceable()
        .filter(priced)
        .map(([table, name, label]) => node(["economics", table, name], label)),
      adder(
        _("Put a price on"),
        priceable()
          .filter((each) => !priced(each))
          .map(([table, name, label]) => [`${table} ${name}`, label]),
        (choice) => nested(["economics", ...choice.match(/(\S+) (.*)/s).slice(1)], { cost: 0 }),
      ),
    ],
  );
}

function node(path, title) {
  const field = (key, label, placeholder = "0") => numberField(inModel(...path, key), label, { placeholder });
  const [event, branch] = [path[1] === "per_event", path.length > 3];
  const campaign = event && !branch && isCampaign(path[2]);
  const adding = {
    key: `branch ${path}`,
    get: () => null,
    set: (name) =>
      change(() =>
        name && !at(...path, "branches", name) ? nested([...path, "branches", name], { probability: 0 }) : {},
      ),
  };
  return h(
    "fieldset.item",
    h("legend.unseen", title),
    h(
      ".heading",
      h("strong", { "aria-hidden": "true" }, title),
      removeButton(title, () => nested(path, null)),
    ),
    h(
      ".settings.narrow",
      branch && field("probability", _("Probability")),
      field("cost", _("Cost")),
      field("societal_cost", _("Cost to others")),
      field("qaly_loss", _("QALYs lost")),
      campaign
        ? [field("wastage", _("Share wasted")), field("fixed_cost", _("Fixed cost"))]
        : event && [field("life_years", _("Years of life lost")), field("quality", _("Their quality"), "1")],
    ),
    keys(...path, "branches").map((name) => node([...path, "branches", name], name)),
    event &&
      textField(adding, _("Add a branch"), {
        unlabelled: true,
        placeholder: `${_("Name a branch to add it")}…`,
        kind: "adding",
      }),
  );
}

function uncertaintyForms() {
  const listed = () => dotted(["uncertainty"], (value) => !(value instanceof Map) || value.has("distribution"));
  const labels = {
    mean: _("Mean"),
    sd: _("Standard deviation"),
    low: _("Low (2.5 %)"),
    high: _("High (97.5 %)"),
    min: _("Least"),
    mode: _("Likeliest"),
    max: _("Most"),
  };
  const kinds = [
    ["normal", _("Normal")],
    ["lognormal", _("Log-normal")],
    ["gamma", "Gamma"],
    ["beta", "Beta"],
    ["uniform", _("Uniform")],
    ["triangular", _("Triangular")],
    ["exponential", _("Exponential")],
  ];
  const first = (name, distribution) => {
    const value = draft.form.values.get(name) || 1;
    const [mean, min, max] = [value, 0.8 * value, Math.min(1.2 * value, isFraction(name) ? 1 : Infinity)].map((each) =>
      tidy(each, 4),
    );
    const shapes = { uniform: { min, max }, triangular: { min, mode: mean, max }, exponential: { mean } };
    return { distribution, ...(shapes[distribution] ?? { mean, sd: tidy(Math.abs(mean) / 10, 4) }) };
  };
  const row = ([name, path]) => {
    const kind = {
      key: `distribution ${name}`,
      get: () => at(...path, "distribution"),
      set: (chosen) => change(() => nested(path, replacing(at(...path), Object.entries(first(name, chosen))))),
    };
    const numbers = keys(...path)
      .filter((key) => Object.hasOwn(labels, key))
      .map((key) => numberField(inModel(...path, key), labels[key], { required: true }));
    return h(
      "fieldset.item",
      h("legend.unseen", name),
      h(
        ".heading",
        h("strong", { "aria-hidden": "true" }, name),
        removeButton(name, () => nested(path, null)),
      ),
      h(".settings.narrow", selectField(kind, _("Distribution"), kinds), numbers),
    );
  };
  const free = () => numbered().filter((name) => !listed().some(([each]) => each === name));
  return live(
    () => [listed().map(([, path]) => [path, keys(...path)]), free()],
    () => [
      listed().map(row),
      adder(
        _("Make a value uncertain"),
        free().map((name) => [name, name]),
        (name) => nested(["uncertainty", name], first(name, "triangular")),
      ),
    ],
  );
}
