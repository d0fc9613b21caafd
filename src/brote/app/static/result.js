// One result on the page: the work on it, its plots, its tables and its files.

import { bound, button, fill, h, menu, svgImage } from "./dom.js";
import { draft, keys, sent, title } from "./draft.js";
import { ready } from "./fields.js";
import { faultNotice, fileStem, progressLine, saveFile, warningNotices } from "./notices.js";
import { number } from "./numbers.js";
import { draw, forget } from "./plot.js";
import { Latest, whenBack } from "./server.js";
import { _ } from "./words.js";

const TABLE = "\0table";
const phone = matchMedia("(max-width: 640px)");
const calm = matchMedia("(prefers-reduced-motion: reduce)");
const isShown = (element) => element.isConnected && !element.closest("[hidden]");

export class ResultPanel {
  show = {};
  reply = null;
  #asked = null; // the job last sent, without its `show`
  #answered = null; // the one that `reply` is for
  #adopted = null;
  #refused = null;

  // `job` gives what to ask now. With `follows`, the result follows the model by itself; else it waits for `run`.
  // With `eager`, it starts on an edit before the text has it.
  // `above` and `controls` make more elements from a reply. With `table`, its rows are one more tab.
  constructor(settings) {
    const { task, label, follows } = (this.settings = settings);
    this.latest = new Latest(task, this, follows ?? 0);
    this.line = progressLine(label, () => this.#cancel());
    this.progress = this.line.show;
    this.parts = Object.fromEntries(
      ["status", "above", "warnings", "tabs", "single", "tools", "controls", "picture", "rows"].map((name) => [
        name,
        h(`.${name}`),
      ]),
    );
    this.plot = h(".plot", { role: "group" });
    this.page = h(".card.tables");
    const { status, above, warnings, tabs, single, tools, controls, picture, rows } = this.parts;
    this.card = h(".card.figure", h(".toolbar", tabs, single, controls, tools), this.plot, picture, rows);
    this.body = h(
      ".outcome",
      { hidden: true },
      above,
      warnings,
      settings.tablesFirst ? [this.page, this.card] : [this.card, this.page],
    );
    this.stale = h(
      ".notice.warning.stale",
      { hidden: true },
      h("p", _("The model or its settings have changed since this result.")),
      h(
        ".actions",
        button(_("Update"), () => this.run()),
      ),
    );
    this.line.hidden = true;
    this.element = h(".result", { "data-task": task }, this.line, status, this.stale, this.body);
    this.#fillTools();
    this.#clear();
    this.element.addEventListener("discarded", () => (this.#clear(), forget(this.plot)));
    bound(this.element, () => this.#follow());
    if (settings.eager) addEventListener("coming", () => this.#follow());
    phone.addEventListener("change", () => this.reply && this.redraw());
  }

  #wanted() {
    const job = this.settings.job();
    return job && { model: sent(), ...job };
  }

  get isCurrent() {
    return [this.#answered, this.#adopted].some((job) => job && same(this.#wanted(), job));
  }

  // Taking a result's own values into the model does not outdate it.
  countAsCurrent() {
    this.#adopted = this.#wanted();
    this.#follow();
  }

  #follow() {
    if (!isShown(this.element) || !(this.settings.standsAlone || (draft.form && draft.text === draft.read))) return;
    this.body.classList.toggle("dim", Boolean(draft.fault));
    const wanted = this.#wanted();
    if (!wanted && this.#asked) this.#clear();
    if (this.settings.follows === undefined) {
      this.stale.hidden = !this.reply || this.latest.busy || this.isCurrent;
      this.body.classList.toggle("dim", Boolean(this.reply) && !this.isCurrent);
    } else if (wanted && !draft.fault) this.#keepUp(wanted);
  }

  #keepUp(wanted) {
    const { text, ...came } = draft.came ?? {};
    const job =
      this.settings.eager && draft.coming && JSON.stringify(draft.coming.tables) !== this.#refused
        ? { ...wanted, ...draft.coming }
        : wanted;
    if (
      job === wanted &&
      text === draft.text &&
      same(wanted.model.files, came.model.files) &&
      same({ ...wanted, ...came }, this.#asked)
    )
      this.#asked = wanted;
    if (!same(job, this.#asked)) this.#send(job);
  }

  #clear() {
    this.latest.cancel();
    this.reply = this.#asked = this.#answered = this.#adopted = null;
    this.show = { plot: this.settings.firstPlot };
    this.body.hidden = this.stale.hidden = true;
    fill(this.parts.status);
  }

  async run() {
    if (!(await ready())) return;
    this.body.hidden = this.settings.follows === undefined || !this.reply;
    this.stale.hidden = true;
    this.#adopted = null;
    this.requested = this.settings.follows === undefined;
    this.#send(this.#wanted());
    this.line.scrollIntoView({ block: "nearest" });
  }

  redraw(choices = {}) {
    Object.assign(this.show, choices);
    this.#send(this.settings.follows === undefined ? this.#answered : this.#asked);
  }

  #send(job) {
    this.#asked = job;
    this.latest.send({ ...job, show: this.#showing() });
  }

  #showing() {
    const { plot, rows_from = 0, ...others } = this.show;
    const log = others.log && (this.settings.log?.(plot ?? "") ?? false);
    return { ...others, log, narrow: phone.matches, ...(plot === TABLE ? { rows_from } : { plot }) };
  }

  #cancel() {
    this.latest.cancel();
    this.body.hidden = !this.reply;
    this.body.classList.toggle("dim", this.settings.follows !== undefined);
    const again = button(_("Run again"), () => this.run());
    fill(this.parts.status, h(".notice", { role: "status" }, h("p", _("Cancelled.")), h(".actions", again)));
    again.focus();
  }

  started() {
    this.element.setAttribute("aria-busy", "true");
    this.line.show(null);
    fill(this.parts.status);
    // Work that ends at once shows no progress, which would only flicker.
    clearTimeout(this.slow);
    const slow = () => ((this.line.hidden = false), this.body.classList.add("waiting"));
    if (this.body.hidden && this.settings.follows === undefined) slow();
    else this.slow = setTimeout(slow, 400);
  }

  idle() {
    clearTimeout(this.slow);
    this.line.hidden = true;
    this.body.classList.remove("waiting");
    this.element.setAttribute("aria-busy", "false");
    this.#follow();
  }

  failed(fault, job) {
    // It may be the edit that is refused, which its field says. The model as it stands is then asked about.
    if (job.tables) return void ([this.#asked, this.#refused] = [null, JSON.stringify(job.tables)]);
    this.body.hidden = true;
    this.reply = this.#answered = null;
    fill(this.parts.status, faultNotice(fault, !fault.line && button(_("Try again"), () => this.run())));
    if (fault.offline && this.settings.follows !== undefined)
      whenBack().then(() => this.element.isConnected && this.#send(this.#wanted()));
    this.settings.onFault?.(fault);
  }

  async done(reply, { show, ...job }) {
    const { above, warnings, controls } = this.parts;
    [this.reply, this.#answered] = [reply, job];
    this.body.hidden = false;
    this.body.classList.remove("dim");
    fill(above, this.settings.above?.(reply));
    fill(warnings, warningNotices(reply.warnings));
    const plot = reply.rows ? TABLE : reply.plot;
    this.#fillTabs(reply, plot);
    for (const each of controls.querySelectorAll("[data-bound]")) each.update();
    const outline = JSON.stringify([
      Boolean(draft.form),
      keys("compartments"),
      plot?.split(":")[0],
      reply.series,
      reply.plots,
    ]);
    if (outline !== this.outline) fill(controls, this.settings.controls?.(plot, reply));
    this.outline = outline;
    await this.#fillFigure(reply, show);
    // The tables wait for a slider to rest.
    clearTimeout(this.resting);
    if (job.tables) this.resting = setTimeout(() => this.#fillPage(reply), 200);
    else this.#fillPage(reply);
    if (this.requested && isShown(this.element))
      this.body.scrollIntoView({ block: "start", behavior: calm.matches ? "auto" : "smooth" });
    this.requested = false;
    this.settings.onReply?.(reply);
    this.element.dispatchEvent(new CustomEvent("drawn", { bubbles: true, detail: job }));
  }

  #fillPage(reply) {
    // The library escapes every word of its pages, and the page's policy runs no script that is written into it.
    if (this.html !== reply.html) this.page.innerHTML = this.html = reply.html;
  }

  #label(kind) {
    const known = new Map(Object.entries(this.settings.plots?.(this.reply) ?? {}));
    return (
      known.get(kind) ??
      kind.replace(/^(burden-)?by-(.*)/, (whole, burden, axis) =>
        burden ? _("Burden by {axis}", { axis }) : _("By {axis}", { axis }),
      )
    );
  }

  #fillTabs({ plots, series }, plot) {
    const { tabs, single } = this.parts;
    const outline = JSON.stringify([plots, series]);
    if (tabs.outline !== outline) {
      const tab = (kind, label) =>
        Object.assign(
          button(label, () => this.redraw({ plot: kind, rows_from: 0 })),
          { kind },
        );
      const one =
        series &&
        h(
          "select",
          { "aria-label": _("Plot one series"), onchange: () => one.value && this.redraw({ plot: one.value }) },
          h("option", { value: "" }, `${_("One series")}…`),
          series.filter((each) => !plots.includes(each)).map((each) => h("option", { value: each }, each)),
        );
      const several = (plots.length > 1 || this.settings.table) && !this.settings.untabbed;
      fill(
        tabs,
        several && plots.map((kind) => tab(kind, this.#label(kind))),
        this.settings.table && tab(TABLE, _("Table")),
      );
      fill(single, one);
      tabs.outline = outline;
    }
    for (const each of tabs.querySelectorAll("button"))
      each.setAttribute("aria-pressed", String(each.kind === plot?.split(":")[0]));
    for (const each of single.querySelectorAll("select"))
      each.value = series.includes(plot) && !plots.includes(plot) ? plot : "";
  }

  #fillTools() {
    this.log = h("input", { type: "checkbox", onchange: () => this.redraw({ log: this.log.checked }) });
    const save = (format) => () => {
      const image = ["png", "svg", "pdf"].includes(format);
      const plot = image ? (this.reply.plot ?? this.reply.plots[0]) : undefined;
      const show = { ...this.#showing(), rows_from: undefined, plot, save: format };
      saveFile(`${fileStem(title(), plot ?? this.settings.name())}.${format}`, this.settings.task, {
        ...this.#answered,
        show,
      });
    };
    const formats = [
      [_("Plot as PNG"), "png"],
      [_("Plot as SVG"), "svg"],
      [_("Plot as PDF"), "pdf"],
      [_("Table as CSV"), "csv"],
      [_("Tables for Excel"), "xlsx"],
    ];
    fill(
      this.parts.tools,
      h("label.switch", this.log, _("Log scale")),
      menu(
        _("Download"),
        formats.map(([label, format]) => [label, save(format)]),
      ),
    );
  }

  async #fillFigure({ figure, svg, rows, plot, plot_error }, show) {
    const name = plot ? _("Plot: {name}", { name: this.#label(plot) }) : "";
    this.plot.hidden = !figure;
    this.log.checked = Boolean(show.log);
    this.log.parentNode.hidden = !figure || !(this.settings.log?.(plot) ?? false);
    const image = svg && svgImage(svg, name);
    if (this.svg !== svg || !svg) fill(this.parts.picture, image, plot_error && faultNotice(plot_error));
    this.svg = svg;
    const turning = this.parts.rows.contains(document.activeElement) && document.activeElement.dataset.key;
    fill(this.parts.rows, rows && this.#rows(rows));
    if (turning) [...this.parts.rows.querySelectorAll("button")].find((each) => each.dataset.key === turning)?.focus();
    this.plot.setAttribute("aria-label", name);
    if (figure)
      await draw(
        this.plot,
        figure,
        JSON.stringify([draft.form?.time_unit, draft.form?.until, plot, show.log, show.variables]),
      );
  }

  #rows({ columns, cells, first, step, total }) {
    const numeric = columns.map((none, column) => cells.some((row) => typeof row[column] === "number"));
    const kind = (column) => (numeric[column] ? ".number" : "");
    const cell = (value, column) =>
      h(`td${kind(column)}`, numeric[column] ? number(value, 6) : String(value ?? "").replace(" 00:00:00", ""));
    const table = h(
      "table",
      h(
        "thead",
        h(
          "tr",
          columns.map((each, column) => h(`th${kind(column)}`, { scope: "col" }, String(each))),
        ),
      ),
      h(
        "tbody",
        cells.map((row) => h("tr", row.map(cell))),
      ),
    );
    const turn = (label, to) =>
      button(label, () => to >= 0 && to < total && this.redraw({ rows_from: to }), {
        "aria-disabled": String(to < 0 || to >= total),
      });
    const place = _("Rows {first} to {last} of {total}", {
      first: number(first + 1),
      last: number(first + cells.length),
      total: number(total),
    });
    return [
      h(".table", { tabindex: 0, role: "region", "aria-label": _("Table") }, table),
      h(".actions", h("span.hint", place), turn(_("Previous"), first - step), turn(_("Next"), first + step)),
    ];
  }
}

export function plotSlot(panel) {
  return { key: "plot", get: () => panel.reply?.plot, set: async (plot) => panel.redraw({ plot }) };
}

function same(one, other) {
  return JSON.stringify(one) === JSON.stringify(other);
}
