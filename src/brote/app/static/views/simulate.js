// Simulate: the verdict, the headline numbers and the curves, following every edit.

import { bound, fill, h, live } from "../dom.js";
import { at, draft, isEditedExample, keys, scenarioLabel, sent } from "../draft.js";
import { isByChance, redrawButton } from "../editor/method.js";
import { checkField, inOptions, memberOf, selectField, through, tickList } from "../fields.js";
import { number, percentage } from "../numbers.js";
import { plotSlot, ResultPanel } from "../result.js";
import { Latest, whenBack } from "../server.js";
import { _, unitNames } from "../words.js";
import { fact, scenarioCards } from "./headlines.js";

const PAUSE = 300; // ms without an edit before the verdict is sought

export const asBefore = () => _("This describes the example before it was edited.");

// The scenarios that are ticked, or null for all.
export function chosenScenarios() {
  const shown = draft.form.scenarios.filter((name) => !draft.options.simulate?.hidden?.includes(name));
  return shown.length && shown.length < draft.form.scenarios.length ? shown : null;
}

export function simulateView() {
  const panel = new ResultPanel({
    task: "simulate",
    label: _("Simulating"),
    name: () => _("results"),
    follows: 1000,
    eager: true,
    table: true,
    job: () => ({ options: { scenarios: chosenScenarios() } }),
    plots: ({ infectious }) => ({
      [infectious]: _("Infectious"),
      compartments: _("All together"),
      each: _("One by one"),
      incidence: _("New cases"),
      scenarios: _("Side by side"),
      map: _("Map"),
      bands: _("Bands"),
      paths: _("Single runs"),
      "final-size": _("Final size"),
      peak: _("Peak"),
      chances: _("Chances"),
      network: _("Network"),
      "transmission-tree": _("Who infected whom"),
      offspring: _("Cases per case"),
    }),
    log: () => true,
    above: headlines,
    controls: (plot, reply) => [
      plot?.split(":")[0] === "map" && mapChoice(panel, reply),
      scenarioTicks(),
      redrawButton(),
    ],
  });
  return [
    verdict(),
    panel.element,
    live(
      () => [at("description"), isEditedExample()],
      () =>
        at("description") &&
        h(
          "section.card",
          h("h3.step", _("About this model")),
          isEditedExample() && h("p.hint", asBefore()),
          h("p.description", at("description")),
        ),
    ),
  ];
}

function scenarioTicks() {
  const others = (names) => draft.form.scenarios.filter((name) => !names?.includes(name));
  const shown = through(inOptions("simulate", "hidden"), () => chosenScenarios() ?? draft.form.scenarios, others);
  return live(
    () => draft.form?.scenarios,
    () => {
      const all = draft.form?.scenarios ?? [];
      return (
        all.length > 1 &&
        tickList(
          _("Show"),
          all.map((name) => checkField(memberOf(shown, name, all), scenarioLabel(name))),
        )
      );
    },
  );
}

function mapChoice(panel, { series }) {
  const choices = series.flatMap((label) => [
    [`map:${label} per 100000`, _("{name}, per 100,000", { name: label })],
    [`map:${label}`, label],
  ]);
  return selectField(plotSlot(panel), _("On the map"), [["map", _("automatic")], ...choices], { kind: "inline" });
}

function headlines({ document: { scenarios, time_unit, comparator }, infectious: ill }) {
  const count = (value) => number(value, 3);
  const against = (key, found, brief = false) => {
    const [averted, before] = [found[`${key}_averted`], scenarios[comparator]?.[key]];
    if (averted == null || !before) return "";
    const fields = { count: count(Math.abs(averted)), share: percentage(Math.abs(averted) / before) };
    if (Math.abs(averted) < 1e-6 * before) return _("no change");
    if (brief) return `${averted > 0 ? "−" : "+"}${fields.count}`;
    const change = averted > 0 ? _("{count} fewer ({share})", fields) : _("{count} more ({share})", fields);
    return comparator === draft.form.scenarios[0]
      ? change
      : `${change} ${_("against {name}", { name: scenarioLabel(comparator) })}`;
  };
  const chance = (label, found) => fact(label, percentage(found.chance), `± ${percentage(found.standard_error)}`);
  const facts = (found) => {
    const doses = Object.values(found.doses).reduce((sum, each) => sum + each, 0);
    const middle = found.spread?.infections;
    const peak = ill && found.peak?.[ill];
    return [
      found.infections != null &&
        fact(
          found.spread ? _("Infections, on average") : _("Infections"),
          count(found.infections),
          against("infections", found),
          ".lead",
        ),
      middle && fact(_("95 % of runs"), `${count(middle.low_95)}–${count(middle.high_95)}`),
      found.early_extinction && chance(_("Dies out early"), found.early_extinction),
      Object.entries(found.thresholds ?? {}).map(([condition, each]) => chance(condition, each)),
      found.deaths != null && fact(_("Deaths"), count(found.deaths), against("deaths", found, true)),
      peak &&
        fact(
          _("Peak of {name}", { name: ill }),
          count(peak.value),
          `${unitNames().get(time_unit)[0]} ${number(peak.time, 3)}`,
        ),
      doses > 0 && fact(_("Doses"), count(doses)),
      !ill &&
        keys("compartments")
          .slice(0, 4)
          .map((each) => fact(_("{name} at the end", { name: each }), number(found.final[each]))),
    ];
  };
  return scenarioCards(scenarios, facts);
}

// The analysis is of the equations, which know nothing of chance or of who meets whom.
function byChance(epidemic) {
  if (at("run", "method") === "network")
    return _(
      "This R0 supposes that everyone meets everyone. On the network, only the runs tell whether there is an epidemic.",
    );
  return epidemic
    ? _("There can be an epidemic, but chance may end it early.")
    : _("No epidemic is expected, but chance may bring a few cases.");
}

// It comes from an analysis, which is slower than a run, so it follows at its own pace and is dimmed meanwhile.
function verdict() {
  const element = h(".verdict", { role: "status" }, h("p", _("Working out whether there will be an epidemic…")));
  let [asked, timer] = [];
  const listener = {
    done(scenarios, job) {
      element.classList.toggle("dim", JSON.stringify(job.model) !== asked);
      const [first] = scenarios;
      if (isByChance()) for (const each of scenarios) each.verdict &&= byChance(each.epidemic);
      const differing = scenarios.filter((each) => each.verdict && each.verdict !== first.verdict);
      const line = (each) =>
        h("p", differing.length > 0 && h("strong", `${scenarioLabel(each.scenario)}: `), each.verdict);
      element.hidden = !first.verdict;
      element.dataset.epidemic = first.epidemic;
      fill(
        element,
        first.r0 != null && h(".r0", h("span", "R", h("sub", "0")), h("strong", number(first.r0, 3))),
        h("div", first.verdict && [first, ...differing].map(line)),
      );
    },
    failed(fault, job) {
      if (fault.offline)
        return whenBack().then(() => element.isConnected && JSON.stringify(job.model) === asked && latest.send(job));
      element.classList.remove("dim");
      element.hidden = Boolean(fault.line); // the run shows a fault of the model's
      delete element.dataset.epidemic;
      fill(element, h("p", _("There is no verdict for this model: {cause}", { cause: fault.message })));
    },
  };
  const latest = new Latest("verdict", listener, 3000);
  element.addEventListener("discarded", () => (clearTimeout(timer), latest.cancel()));
  return bound(element, () => {
    const now = JSON.stringify(sent());
    if (!element.isConnected || element.parentNode.closest("[hidden]") || now === asked) return;
    element.classList.add("dim");
    clearTimeout(timer);
    asked = draft.fault || draft.text !== draft.read ? null : now;
    if (asked) timer = setTimeout(() => latest.send({ model: JSON.parse(now) }), PAUSE);
  });
}
