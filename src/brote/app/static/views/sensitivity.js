// Sensitivity: what an outcome depends on, one value through a range, and the best choice under limits.

import { bound, button, h, live } from "../dom.js";
import { at, draft, keys, setOption } from "../draft.js";
import { countField, inOptions, numberField, selectField, textField } from "../fields.js";
import { ResultPanel } from "../result.js";
import { _ } from "../words.js";
import {
  adoptButton,
  choiceOrFormula,
  isFraction,
  numbered,
  rangeAround,
  rangeIn,
  rangeRows,
  scenarioChoice,
  seedField,
  startButton,
  sweepChoice,
} from "./choices.js";

export function sensitivityView() {
  const modes = [
    ["sensitivity", _("What matters most"), study()],
    ["sweep", _("Try a range"), sweep()],
    ["optimize", _("Find the best"), search()],
  ];
  const current = () => draft.options.sensitivity?.mode ?? "sensitivity";
  const tab = ([mode, label]) => {
    const element = button(label, () => setOption("sensitivity", "mode", mode));
    return bound(element, () => element.setAttribute("aria-pressed", String(mode === current())));
  };
  const part = ([mode, , content]) => {
    const element = h(".stack", content);
    return bound(element, () => (element.hidden = mode !== current()));
  };
  return [h(".segments", modes.map(tab)), modes.map(part)];
}

function outcomes() {
  const each = (table, measure, label) => table.map((name) => [`${measure}(${name})`, label(name)]);
  const compared = draft.form.scenarios.length > 1;
  return [
    ...(keys("flows").length
      ? [
          ["infections", _("Infections")],
          ["r0", "R0"],
        ]
      : []),
    ...(at("dead") ? [["deaths", _("Deaths")]] : []),
    ...(compared ? [["infections_averted", _("Infections averted")]] : []),
    ...(compared && at("dead") ? [["deaths_averted", _("Deaths averted")]] : []),
    ...(at("economics")
      ? [
          ["cost", _("Cost")],
          ["qaly_loss", _("QALYs lost")],
          ["net_benefit", _("Net benefit")],
        ]
      : []),
    ...each(keys("compartments"), "final", (name) => _("{name} at the end", { name })),
    ...each(keys("compartments"), "peak", (name) => _("Peak of {name}", { name })),
    ...each(keys("compartments"), "peak_time", (name) => _("Time of the peak of {name}", { name })),
  ];
}

function outcomeChoice(view) {
  const slot = inOptions(view, "outcome");
  const chosen = () => slot.get() ?? outcomes()[0][0];
  return { element: choiceOrFormula({ ...slot, get: chosen }, _("Outcome"), outcomes), chosen: () => String(chosen()) };
}

function study() {
  const [outcome, scenario, ranges] = [
    outcomeChoice("sensitivity"),
    scenarioChoice("sensitivity"),
    rangeIn("sensitivity", "vary"),
  ];
  const [samples, seed] = [inOptions("sensitivity", "samples", 1024), inOptions("sensitivity", "seed", 0)];
  const vary = () => (Object.keys(ranges.chosen()).length ? ranges.chosen() : null);
  const panel = new ResultPanel({
    task: "sensitivity",
    label: _("Simulating"),
    name: () => _("sensitivity"),
    job: () => ({
      options: {
        outcome: outcome.chosen(),
        scenario: scenario.chosen(),
        vary: vary(),
        samples: samples.get(),
        seed: seed.get(),
      },
    }),
    plots: () => ({
      tornado: _("Tornado"),
      curves: _("Curves"),
      map: _("Two at once"),
      prcc: _("Rank correlations"),
      sobol: _("Sobol indices"),
    }),
  });
  return [
    h(
      ".card",
      h(".settings", outcome.element, scenario.element, countField(samples, _("Samples")), seedField("sensitivity")),
      rangeRows(
        _("Values to vary. With none ticked, the uncertain ones vary, or else all by 20 %."),
        numbered,
        ranges.slotOf,
        (name) => rangeAround(name, 1.25),
      ),
      startButton(_("Find what matters"), panel),
    ),
    panel.element,
  ];
}

function sweep() {
  const choice = sweepChoice("sweep", _("Value to vary"), 9);
  const panel = new ResultPanel({
    task: "sweep",
    label: _("Simulating"),
    name: () => _("sweep"),
    follows: 1000,
    job: () => (choice.chosen().name ? { options: choice.chosen() } : null),
    plots: () => ({ outcomes: _("Outcomes"), curves: _("Curves") }),
    log: () => true,
  });
  return [h(".card", choice.element), panel.element];
}

// A stock of doses, to share among the groups of one axis.
function stockChoice() {
  const [campaign, axis, doses] = ["share", "by", "stock"].map((key) => inOptions("optimize", key));
  const campaigns = () => keys("interventions").filter((name) => at("interventions", name, "kind") === "vaccination");
  const share = () => (keys("groups").length && campaigns().includes(campaign.get()) ? campaign.get() : null);
  const by = () => (keys("groups").includes(axis.get()) ? axis.get() : keys("groups")[0]);
  const pairs = (names) => names.map((name) => [name, name]);
  const element = live(
    () => [campaigns(), keys("groups"), share()],
    () =>
      keys("groups").length > 0 &&
      campaigns().length > 0 && [
        selectField({ ...campaign, get: share }, _("Share out the doses of"), [
          [null, _("(none)")],
          ...pairs(campaigns()),
        ]),
        share() && [
          numberField(doses, _("Doses in stock"), { plain: true, required: true }),
          selectField({ ...axis, get: by }, _("Among the groups of"), pairs(keys("groups"))),
        ],
      ],
    ".settings",
  );
  return { element, chosen: () => (share() ? { share: share(), by: by(), stock: doses.get() } : {}) };
}

function search() {
  const stock = stockChoice();
  const [outcome, scenario, ranges] = [
    outcomeChoice("optimize"),
    scenarioChoice("optimize"),
    rangeIn("optimize", "choose"),
  ];
  const [goal, limits, seed] = [
    inOptions("optimize", "goal", "minimize"),
    inOptions("optimize", "limits", ""),
    inOptions("optimize", "seed", 0),
  ];
  const listed = () =>
    limits
      .get()
      .split(/[\n;]/)
      .map((each) => each.trim())
      .filter(Boolean);
  const panel = new ResultPanel({
    task: "optimize",
    label: _("Searching"),
    name: () => _("best"),
    job: () => ({
      options: {
        choose: ranges.chosen(),
        ...stock.chosen(),
        [goal.get()]: outcome.chosen(),
        limits: listed(),
        scenario: scenario.chosen(),
        seed: seed.get(),
      },
    }),
    plots: () => ({ allocation: _("Doses by group"), profiles: _("Around the best"), "trade-off": _("Trade-off") }),
    tablesFirst: true,
    above: ({ adopted }) => adopted && adoptButton(_("Adopt the best choice"), panel),
  });
  const first = (name) =>
    isFraction(name) ? [0, 1] : name.endsWith(".start") ? [0, (draft.form.until ?? 100) / 2] : rangeAround(name, 2);
  return [
    h(
      ".card",
      h(
        ".settings",
        selectField(goal, _("Goal"), [
          ["minimize", _("As low as possible")],
          ["maximize", _("As high as possible")],
        ]),
        outcome.element,
        scenario.element,
        seedField("optimize"),
      ),
      stock.element,
      rangeRows(_("Values to choose"), numbered, ranges.slotOf, first),
      textField(limits, _("Limits, one on each line"), { rows: 2, placeholder: "peak(I) <= 500" }),
      startButton(_("Find the best choice"), panel),
    ),
    panel.element,
  ];
}
