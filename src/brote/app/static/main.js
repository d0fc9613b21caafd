// The frame of the page: its header, the views, and where to begin.

import { bound, button, download, fill, h, live, menu, refresh, takesDrops } from "./dom.js";
import { at, draft, isEditedExample, open, restore, sent, settled, title } from "./draft.js";
import { modelPanel } from "./editor/panel.js";
import { ready } from "./fields.js";
import { caution, faultNotice, fileStem, saveFile, toasts } from "./notices.js";
import { openFiles } from "./opening.js";
import { loadPlotly } from "./plot.js";
import { ask, limits } from "./server.js";
import { analyseView } from "./views/analyse.js";
import { economicsView } from "./views/economics.js";
import { fitView } from "./views/fit.js";
import { galleryView } from "./views/gallery.js";
import { historyView, listRuns, reopen, saveRun } from "./views/history.js";
import { sensitivityView } from "./views/sensitivity.js";
import { asBefore, chosenScenarios, simulateView } from "./views/simulate.js";
import { solversView } from "./views/solvers.js";
import { _, language, learn } from "./words.js";

const sideBySide = matchMedia("(min-width: 960px)");

function remembered(key, value) {
  try {
    return value === undefined ? localStorage.getItem(`brote.${key}`) : localStorage.setItem(`brote.${key}`, value);
  } catch {
    return null; // storage is switched off
  }
}

function currentView() {
  const name = location.hash.slice(1) || "simulate";
  if (name === "history") return name;
  if (draft.text === null || !(name === "model" || Object.hasOwn(views(), name))) return "examples";
  return name === "model" && sideBySide.matches ? "simulate" : name;
}

function views() {
  return {
    simulate: [_("Simulate"), simulateView],
    analyse: [_("Analyse"), analyseView],
    solvers: [_("Solvers"), solversView],
    fit: [_("Fit"), fitView],
    economics: [_("Economics"), economicsView],
    sensitivity: [_("Sensitivity"), sensitivityView],
    history: [_("History"), historyView],
  };
}

function link(name, label) {
  const element = h(`a.to-${name}`, { href: `#${name}` }, label);
  return bound(element, () =>
    currentView() === name ? element.setAttribute("aria-current", "page") : element.removeAttribute("aria-current"),
  );
}

// An example that has not been edited changes its words too.
async function switchLanguage() {
  const other = language === "en" ? "es" : "en";
  await settled();
  if (draft.example && draft.example[1] === draft.text) {
    const name = draft.example[0];
    await ask("example", { language: other, options: { name } }).then(
      (model) => open({ ...model, options: draft.options, example: name }),
      () => {},
    );
  }
  remembered("language", other);
  location.search = `language=${other}`;
}

async function report() {
  if (!(await ready())) return;
  const { forecast, holdout, bayes, starts } = (at("fit") && draft.options.fit) || {};
  const remark = isEditedExample() ? asBefore() : undefined;
  const saved = await saveFile(`${fileStem(title(), _("report"))}.html`, "report", {
    model: sent(),
    options: { forecast, remark },
  });
  if (saved && (holdout || bayes || starts))
    caution([
      _("The report fits all the rows, with the usual starts and no posterior, so it can differ from the view Fit."),
    ]);
}

async function exportSbml() {
  if (!(await ready())) return;
  const scenario = (chosenScenarios() ?? draft.form.scenarios).at(-1);
  await saveFile(`${fileStem(title(), scenario)}.xml`, "to-sbml", { model: sent(), options: { scenario } });
}

function header() {
  const working = () => draft.text !== null && currentView() !== "examples";
  const files = [
    [_("Start from an example"), () => (location.hash = "examples")],
    [_("Open a model file"), () => openFiles()],
    [_("Download the model file"), () => download(`${fileStem(title())}.toml`, draft.text)],
    [_("Export as SBML"), exportSbml],
  ];
  const other = language === "en" ? ["es", "Español"] : ["en", "English"];
  return h(
    "header.top",
    h(
      "a.brand",
      { href: "#examples", "aria-label": `Brote: ${_("Examples")}` },
      h("img", { src: "/static/icon.svg", alt: "" }),
      "Brote",
    ),
    live(
      () => working() && title(),
      () => working() && h("h1", title()),
      ".title",
    ),
    live(
      working,
      () =>
        working()
          ? [menu(_("File"), files), button(_("Report"), report), button(_("Save run"), saveRun, { kind: "primary" })]
          : link("history", _("History")),
      ".actions",
    ),
    button(other[1], switchLanguage, { kind: "quiet.language", lang: other[0] }),
  );
}

// A view is built when it is first shown, and afresh for each model.
function section(name, [label, build]) {
  let built = null;
  const element = h("section.view", { "aria-label": label, id: `view-${name}` });
  return bound(element, () => {
    element.hidden = currentView() !== name;
    const wanted = name === "history" ? "always" : (draft.form?.opened ?? null);
    if (built === wanted || (element.hidden && !built)) return;
    for (const each of element.querySelectorAll(".result, .verdict")) each.dispatchEvent(new Event("discarded"));
    built = element.hidden ? null : wanted;
    fill(element, built && [h("h2.unseen", label), build()]);
    queueMicrotask(refresh);
  });
}

function workbench() {
  const nav = h(
    "nav",
    { "aria-label": _("Views") },
    link("model", _("Model")),
    Object.entries(views()).map(([name, [label]]) => link(name, label)),
  );
  const unread = live(
    () => [draft.fault?.message, draft.fault?.line],
    () =>
      draft.fault &&
      faultNotice(
        draft.fault.offline
          ? draft.fault
          : { ...draft.fault, excerpt: "", message: _("The model has a fault, so there are no new results.") },
      ),
    ".unread",
  );
  const results = h(
    ".results",
    { id: "results", tabindex: -1 },
    unread,
    Object.entries(views()).map(([name, view]) => section(name, view)),
  );
  const skip = button(_("Skip to the results"), () => nav.querySelector("[aria-current]").focus(), { kind: "skip" });
  const element = h(".workbench", skip, modelPanel(), nav, results);
  return bound(element, () => {
    element.hidden = currentView() === "examples";
    element.dataset.view = currentView();
    element.classList.toggle("bare", draft.text === null);
  });
}

async function begin() {
  const start = await (await fetch("/api/start")).json();
  Object.assign(limits, start.limits);
  const isNewLaunch = remembered("launch") !== start.launch;
  const asked = new URLSearchParams(location.search).get("language");
  history.replaceState(null, "", `/${location.hash}`);
  await learn(
    [asked, isNewLaunch && start.language_given && start.language, remembered("language"), start.language].find(
      (each) => ["en", "es"].includes(each),
    ),
  );
  remembered("launch", start.launch);
  if (start.language_given && isNewLaunch) remembered("language", language);

  await restore();
  if (isNewLaunch && start.model) await open(start.model);
  if (isNewLaunch && start.saved) await reopen(start.saved);

  const gallery = galleryView();
  const route = () => {
    gallery.hidden = currentView() !== "examples";
    document.title = gallery.hidden && draft.text !== null ? `${title()} · Brote` : "Brote";
    refresh();
    if (!gallery.hidden) gallery.entered();
    if (currentView() === "history") listRuns();
    const here = document.querySelector("nav [aria-current]");
    here?.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (document.activeElement.closest("[hidden]"))
      (gallery.hidden ? here : gallery.querySelector("h1"))?.focus({ preventScroll: true });
  };
  fill(takesDrops(document.body, openFiles), header(), h("main", gallery, workbench()), toasts);
  addEventListener("hashchange", () => (route(), scrollTo(0, 0), document.querySelector(".results").scrollTo(0, 0)));
  addEventListener("showline", () => sideBySide.matches || (location.hash = "model"));
  addEventListener("opened", route);
  sideBySide.addEventListener("change", route);
  route();
  loadPlotly();
}

await begin();
