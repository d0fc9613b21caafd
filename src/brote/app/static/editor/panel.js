// The model's panel: forms or text, over the same file.

import { bound, button, chooseFiles, disclosure, h, live, refresh } from "../dom.js";
import { at, attach, canRedo, canUndo, draft, edit, inFile, redo, undo } from "../draft.js";
import { inModel, numberField, selectField, textField } from "../fields.js";
import { complain, faultNotice } from "../notices.js";
import { _, sentence, unitNames } from "../words.js";
import { flowForms } from "./flows.js";
import { groupForms } from "./groups.js";
import { interventionForms } from "./interventions.js";
import { compartmentForms, definitionForms, parameterForms } from "./quantities.js";
import { scenarioForms } from "./scenarios.js";
import { isByChance, methodForms } from "./method.js";
import { textEditor } from "./text.js";

export function modelPanel() {
  let asText = false;
  const choose = (wanted) => {
    asText = wanted;
    refresh();
  };
  const mode = (label, wanted) => {
    const element = button(label, () => choose(wanted));
    return bound(element, () => element.setAttribute("aria-pressed", String(asText === wanted)));
  };
  const step = (label, act, possible) => {
    const element = button(label, act, { kind: "quiet" });
    return bound(element, () => element.setAttribute("aria-disabled", String(!possible())));
  };
  const text = textEditor();
  const forms = h(
    "fieldset.forms",
    h("legend.unseen", _("Model")),
    live(
      () => draft.form?.opened,
      () => draft.form && sections(),
    ),
  );
  const blocked = live(
    () => [draft.fault?.message, draft.fault?.line],
    () => draft.fault && faultNotice(draft.fault),
  );
  addEventListener("showline", (event) => {
    choose(true);
    requestAnimationFrame(() => text.goTo(event.detail));
  });
  const bar = h(
    ".bar",
    h(".segments", mode(_("Form"), false), mode(_("Text"), true)),
    h(".actions", step(_("Undo"), undo, canUndo), step(_("Redo"), redo, canRedo)),
  );
  return bound(h("aside.model", { "aria-label": _("Model") }, bar, blocked, missingFiles(), forms, text), () => {
    forms.hidden = blocked.hidden = asText;
    forms.disabled = Boolean(draft.fault);
    text.hidden = !asText;
  });
}

function sections() {
  return [
    disclosure(_("Parameters"), true, parameterForms()),
    disclosure(_("Campaigns and changes"), true, interventionForms()),
    disclosure(_("Time"), true, timeForms()),
    disclosure(_("Method and chance"), isByChance(), methodForms()),
    disclosure(_("Compartments and start values"), true, compartmentForms()),
    disclosure(_("Flows"), false, flowForms(), definitionForms()),
    disclosure(_("Scenarios"), false, scenarioForms()),
    disclosure(_("Groups"), false, groupForms()),

    disclosure(
      _("Name and description"),
      false,
      textField(inModel("name"), _("Name")),
      textField(inModel("description"), _("Description"), { rows: 8 }),
    ),
  ];
}

function timeForms() {
  const units = unitNames();
  const unit = { key: "time unit", get: () => draft.form.time_unit, set: (time_unit) => edit(() => ({ time_unit })) };
  const inUnits =
    (...path) =>
    () =>
      typeof at(...path) === "number" ? units.get(draft.form.time_unit)[1] : "";
  return [
    h(
      ".pair",
      selectField(
        unit,
        _("Time unit"),
        [...units].map(([key, [, plural]]) => [key, sentence(plural)]),
        { hint: _("Rates are converted.") },
      ),
      numberField(inModel("run", "until"), _("Period"), { hint: inUnits("run", "until") }),
    ),
    h(
      ".pair",
      textField(inModel("start_date"), _("Date of the start"), { type: "date" }),
      numberField(inModel("run", "every"), _("A result every"), {
        placeholder: _("automatic"),
        hint: inUnits("run", "every"),
      }),
    ),
  ];
}

// The page cannot read the folder that a model came from, so the files that it names are asked for.
function missingFiles() {
  const missing = () =>
    inFile().filter(
      (name) => !Object.hasOwn(draft.files, name) && !Object.hasOwn(draft.files, name.split(/[/\\]/).at(-1)),
    );
  const choose = async (name) => {
    for (const file of await chooseFiles()) await attach(file, name).catch(complain);
  };
  return live(
    missing,
    () =>
      missing().length > 0 &&
      h(
        ".notice.warning",
        h("p", _("This model names files that are not attached.")),
        h(
          ".actions",
          missing().map((name) => button(_("Attach {name}", { name }), () => choose(name))),
        ),
      ),
  );
}
