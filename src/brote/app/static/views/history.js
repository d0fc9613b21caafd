// History: saved runs, to reopen, overlay, export or delete.

import { button, dialog, h, live, menu, refresh } from "../dom.js";
import { draft, open, sent, title } from "../draft.js";
import { checkField, ready, selectField } from "../fields.js";
import { faultNotice, fileStem, inCorner, saveFile, toast } from "../notices.js";
import { moment, number } from "../numbers.js";
import { plotSlot, ResultPanel } from "../result.js";
import { Latest } from "../server.js";
import { _ } from "../words.js";

let runs = null;
let fault = null;

const listing = new Latest(
  "history",
  { done: (found) => (([runs, fault] = [found, null]), refresh()), failed: (error) => ((fault = error), refresh()) },
  60_000,
);

export const listRuns = () => listing.send({});

export async function saveRun() {
  if (!(await ready())) return;
  const text = _("The model, its data and its simulation are kept on this computer.");
  const name = await dialog({ title: _("Save this run"), text, label: _("Name"), value: title(), action: _("Save") });
  if (!name) return;
  const options = { name, settings: draft.options };
  if (await inCorner(_("Saving"), "save", { model: sent(), options }, { cancellable: false }))
    toast(_('"{name}" is saved in the history.', { name }));
  listRuns();
}

export async function reopen(id) {
  const run = await inCorner(_("Opening"), "reopen", { options: { id } });
  if (!run) return;
  await open({ text: run.text, files: run.files, options: run.settings });
  location.hash = "simulate";
}

export function historyView() {
  const choices = { ticked: new Set(), current: false };
  const choice = (key) => ({
    key: `history ${key}`,
    get: () => choices[key],
    set: async (value) => ((choices[key] = value), refresh()),
  });
  const overlaid = () => (runs ?? []).filter((run) => choices.ticked.has(run.id));
  const panel = new ResultPanel({
    task: "overlay",
    label: _("Drawing"),
    name: () => _("history"),
    follows: 1000,
    standsAlone: true,
    log: () => true,
    job() {
      const options = { ids: overlaid().map((run) => run.id) };
      return options.ids.length ? { model: choices.current && draft.form ? sent() : {}, options } : null;
    },
    untabbed: true,
    controls: (plot, { plots }) => [
      selectField(
        plotSlot(panel),
        _("Series"),
        plots.map((each) => [each, each]),
        { kind: "inline" },
      ),
      draft.form && checkField(choice("current"), _("With the model that is open")),
    ],
  });
  const tick = (run) => ({
    key: `overlay ${run.id}`,
    get: () => choices.ticked.has(run.id),
    set: async (ticked) => (choices.ticked[ticked ? "add" : "delete"](run.id), refresh()),
  });
  const list = live(
    () => [runs, fault?.message],
    () => {
      if (fault) return faultNotice(fault, button(_("Try again"), listRuns));
      if (!runs?.length)
        return h(
          ".card.empty",
          h(
            "p",
            runs
              ? _(
                  'Nothing is saved yet. "Save run" keeps a model with its data and results, to reopen or compare later.',
                )
              : `${_("Reading")}…`,
          ),
        );
      return h(
        ".card",
        h("p.hint", _("Tick runs to draw them on one plot.")),
        h(
          "ul.runs",
          runs.map((run) => entry(run, tick(run))),
        ),
      );
    },
  );
  return [list, panel.element];
}

function entry(run, tick) {
  const { id, name } = run;
  const infections = Object.values(run.scenarios ?? {})
    .map((each) => each.infections)
    .filter((each) => each != null);
  const facts = [
    moment(run.saved_at),
    run.title !== name && run.title,
    infections.length && `${_("Infections")}: ${infections.map((each) => number(each, 3)).join(" / ")}`,
    `Brote ${run.version}`,
  ];
  const exported = (format) => () => saveFile(`${fileStem(name)}.${format}`, "export", { options: { id, format } });
  const rename = async () => {
    const chosen = await dialog({ title: _("Rename"), label: _("Name"), value: name, action: _("Rename") });
    if (chosen)
      await inCorner(_("Saving"), "rename", { options: { id, name: chosen } }, { cancellable: false }).then(listRuns);
  };
  const remove = async () => {
    const sure = await dialog({
      title: _('Delete "{name}"?', { name }),
      text: _("This cannot be undone."),
      action: _("Delete"),
    });
    if (sure) await inCorner(_("Saving"), "delete", { options: { id } }, { cancellable: false }).then(listRuns);
  };
  const actions = [
    [_("Export everything (zip)"), exported("zip")],
    [_("Table as CSV"), exported("csv")],
    [_("Tables for Excel"), exported("xlsx")],
    [_("Rename"), rename],
    [_("Delete"), remove],
  ];
  return h(
    "li",
    checkField(tick, name, { hint: facts.filter(Boolean).join(" · ") }),
    h(
      ".actions",
      button(_("Reopen"), () => reopen(id), { "aria-label": _("Reopen {name}", { name }) }),
      menu(_("More"), actions, _("More for {name}", { name })),
    ),
  );
}
