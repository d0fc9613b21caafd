// Fit: data, what it measures, what to estimate; then the estimates and a forecast.

import { h, live } from "../dom.js";
import { at, change, draft, keys, nested } from "../draft.js";
import { ends } from "../editor/flows.js";
import { dotted } from "../editor/quantities.js";
import { checkField, countField, editButton, inModel, inOptions, selectField, through } from "../fields.js";
import { complain } from "../notices.js";
import { ResultPanel } from "../result.js";
import { _, unitNames } from "../words.js";
import { adoptButton, choiceOrFormula, numbered, rangeAround, rangeRows, startButton } from "./choices.js";
import { dataForms, table } from "./data.js";

const UNIT_WORDS = {
  hour: /^(hour|hora)s?$/i,
  day: /^(day|d[ií]a)s?$/i,
  week: /^(week|semana)s?$/i,
  month: /^(months?|mes(es)?)$/i,
  year: /^(year|año)s?$/i,
};
const FEW_HEADERS = 20;

const step = (count, title, ...content) => h("section.card", h("h3.step", h("span", String(count)), title), content);

export function fitView() {
  const panel = new ResultPanel({
    task: "fit",
    label: _("Fitting"),
    name: () => _("fit"),
    job: () => ({ options: { ...draft.options.fit, seed: at("run", "seed") } }),
    plots: () => ({
      fit: _("Fit and data"),
      residuals: _("Residuals"),
      draws: _("Uncertainty"),
      forecast: _("Forecast"),
    }),
    log: (plot) => !["residuals", "draws"].includes(plot),
    tablesFirst: true,
    above: () => adoptButton(_("Adopt the estimates"), panel),
  });
  const count = (key, label) => countField(inOptions("fit", key, 0), label);
  const later = () => [
    step(2, _("What the data measure"), unitForm(), observedForms()),
    step(
      3,
      _("What to estimate"),
      rangeRows(
        _("Tick each unknown, and give a range that surely holds it."),
        estimable,
        estimate,
        (name) => rangeAround(name, 10),
        { plain: false },
      ),
    ),
    step(
      4,
      _("Fit and forecast"),
      h(
        ".settings",
        count("forecast", _("Periods to forecast")),
        count("holdout", _("Last rows to hold out")),
        countField(inOptions("fit", "starts"), _("Starts of the search"), { placeholder: "32" }),
        countField(inModel("run", "seed"), _("Seed"), { placeholder: "0" }),
      ),
      checkField(inOptions("fit", "bayes", false), _("Also sample the posterior (slower)")),
      startButton(_("Fit the model"), panel),
    ),
  ];
  return [
    step(1, _("Data"), dataForms(offerColumns)),
    live(
      () => Boolean(at("fit", "data")),
      () => at("fit", "data") && later(),
      ".stack",
    ),
    panel.element,
  ];
}

function usualObservation() {
  const flow = keys("flows").find((each) => ends(each).from && ends(each).to);
  return flow
    ? { value: `new(${flow})`, noise: "negative_binomial" }
    : { value: keys("compartments")[0], noise: "normal" };
}

// A new file drops the columns that it lacks. If it has only one, that takes over.
function offerColumns() {
  const gone = keys("fit", "observe").filter((column) => !table.columns.includes(column));
  const observe = Object.fromEntries(gone.map((column) => [column, null]));
  if (table.columns.length === 1 && !at("fit", "observe", table.columns[0]))
    observe[table.columns[0]] = usualObservation();
  const named = Object.keys(UNIT_WORDS).find((unit) => UNIT_WORDS[unit].test(table.time ?? ""));
  const unit = !table.dated && named && named !== draft.form.time_unit ? { time_unit: named } : {};
  change(() => ({ fit: { ...unit, ...(Object.keys(observe).length && { observe }) } })).catch(complain);
}

// Dates say their own unit. Numbers do not.
function unitForm() {
  const units = [...unitNames()].map(([unit, [, plural]]) => [unit, plural]);
  const slot = inModel("fit", "time_unit");
  const shown = { ...slot, get: () => slot.get() ?? draft.form.time_unit };
  return live(
    () => table.dated,
    () => table.dated === false && selectField(shown, _("The times in the file are in"), units),
    ".settings",
  );
}

const looksCumulative = (column) =>
  table.rising.includes(column) && String(at("fit", "observe", column, "value")).includes("new(");

function observedForms() {
  const columns = () => [
    ...new Set([
      ...(table.columns.length ? table.columns : table.headers.length <= FEW_HEADERS ? table.headers : []),
      ...keys("fit", "observe"),
    ]),
  ];
  const measures = () => [
    ...keys("flows").map((flow) => [`new(${flow})`, _("New in each period: {name}", { name: flow })]),
    ...keys("flows").map((flow) => [`cumulative(${flow})`, _("Running total: {name}", { name: flow })]),
    ...[...keys("compartments"), ...keys("definitions")].map((name) => [name, _("At that time: {name}", { name })]),
  ];
  const noises = [
    ["negative_binomial", _("Counts (negative binomial)")],
    ["poisson", _("Counts (Poisson)")],
    ["normal", _("Measurements (least squares)")],
  ];
  const row = (column) => {
    const slot = (...path) => inModel("fit", "observe", column, ...path);
    const tick = checkField(
      through(slot(), Boolean, (ticked) => (ticked ? usualObservation() : null)),
      column,
    );
    return h(
      "fieldset.observed",
      h("legend.unseen", column),
      tick,
      live(
        () => looksCumulative(column),
        () =>
          looksCumulative(column) &&
          h(
            ".notice.warning",
            h(
              "p",
              _('"{name}" hardly ever falls, so it may be a running total, and not the new cases of each period.', {
                name: column,
              }),
            ),
            h(
              ".actions",
              editButton(_("It is a running total"), () =>
                nested(["fit", "observe", column, "value"], slot("value").get().replaceAll("new(", "cumulative(")),
              ),
            ),
          ),
      ),
      slot().get() &&
        h(
          ".settings",
          choiceOrFormula(slot("value"), _("In the model, it is"), measures),
          selectField(slot("noise"), _("Kind of data"), noises),
        ),
    );
  };
  return live(
    () => [columns(), keys("fit", "observe")],
    () => [h("p.hint", _("Tick each column to fit.")), columns().map(row)],
  );
}

const estimates = () =>
  new Map(dotted(["fit", "estimate"], (value) => !(value instanceof Map) || value.has("min") || value.has("max")));
const estimable = () => [...new Set([...numbered(), ...estimates().keys()])];

function estimate(name) {
  const path = () => estimates().get(name) ?? ["fit", "estimate", name];
  const alone = () => path().length > 3 && keys(...path().slice(0, -1)).length === 1;
  return {
    key: `estimate ${name}`,
    get: () => (at(...path()) ? [at(...path(), "min"), at(...path(), "max")] : null),
    set: (range) =>
      change(() =>
        range
          ? nested(path(), { min: range[0], max: range[1] })
          : nested(path().slice(0, alone() ? -1 : undefined), null),
      ),
  };
}
