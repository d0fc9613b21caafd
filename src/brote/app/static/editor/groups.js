// Groups: their axes, and values by group as tables.

import { button, chooseFiles, disclosure, h, live } from "../dom.js";
import { at, attach, change, draft, edit, freeName, keys, nested } from "../draft.js";
import {
  addButton,
  checkField,
  editButton,
  inModel,
  memberOf,
  nameField,
  numberField,
  removeButton,
  textField,
  through,
  tickList,
} from "../fields.js";
import { complain } from "../notices.js";
import { tidy } from "../numbers.js";
import { limits } from "../server.js";
import { _ } from "../words.js";

const FEW_CELLS = 16;

export const isGrouped = (...path) => at(...path) instanceof Map;
const labelsOf = (axis) => draft.form.groups.get(axis) ?? [];
const listed = (text) =>
  text
    ?.split(/[,;]/)
    .map((each) => each.trim())
    .filter(Boolean) ?? null;

export function groupForms() {
  const axis = (name) =>
    h(
      ".quantity",
      nameField("groups", name, _("Name of {name}", { name })),
      isGrouped("groups", name)
        ? h(
            "span.label",
            _("{count} groups, from {file}", { count: labelsOf(name).length, file: at("groups", name, "file") }),
          )
        : textField(
            through(inModel("groups", name), (labels) => labels, listed),
            _("Groups of {name}", { name }),
            { unlabelled: true, required: true },
          ),
      removeButton(name, () => ({ groups: keys("groups").length > 1 ? { [name]: null } : null })),
    );
  const first = () =>
    keys("groups").length ? [_("region"), [_("north"), _("south")]] : [_("age"), [_("child"), _("adult"), _("old")]];
  const mapped = async () => {
    for (const file of await chooseFiles(".geojson,.json"))
      await attach(file)
        .then((name) => change(() => ({ map: { file: name } })))
        .catch(complain);
  };
  return live(
    () => [draft.form.groups, at("map", "file")],
    () => [
      keys("groups").map(axis),
      h(
        "p.hint",
        _(
          "Each group has every compartment, and a start value counts in each. Groups infect one another only where a flow says so, with mix or sum.",
        ),
      ),
      addButton(_("Add a way of grouping"), () => ({ groups: { [freeName(first()[0])]: first()[1] } })),
      keys("groups").length > 0 &&
        button(
          at("map") ? _("Change the map ({file})", { file: at("map", "file") }) : _("Add a map (GeoJSON)"),
          mapped,
          { kind: "add" },
        ),
    ],
  );
}

// Turns one value into a value for each group of an axis.
export function splitButtons(path, name) {
  const split = (axis) => () =>
    nested(path, { by: axis, values: Object.fromEntries(labelsOf(axis).map((label) => [label, at(...path)])) });
  const offer = (axis) =>
    editButton(_("By {axis}", { axis }), split(axis), {
      kind: "link",
      "aria-label": _("Give {name} a value by {axis}", { name, axis }),
    });
  return keys("groups").length > 0 && h(".actions.hint", keys("groups").map(offer));
}

export function whereForms(name) {
  const axis = ([key, labels]) => {
    const whole = (chosen) => {
      if (chosen.length < labels.length) return { [key]: chosen };
      return keys("interventions", name, "where").length > 1 ? { [key]: null } : null;
    };
    const slot = through(inModel("interventions", name, "where"), (where) => where?.get(key), whole, key);
    return tickList(
      key,
      labels.map((label) => checkField(memberOf(slot, label, labels, labels), label)),
    );
  };
  // An order of priority is a list of labels. One in tiers over several axes is left to the text.
  const order = ([key]) => {
    const slot = through(
      inModel("interventions", name, "priority"),
      (priority) => priority?.get(key),
      (text) => text && { [key]: listed(text) },
      key,
    );
    const offered =
      at("interventions", name, "doses") !== undefined && !Array.isArray(at("interventions", name, "priority"));
    return (
      offered && textField(slot, _("Order of priority by {axis}", { axis: key }), { placeholder: _("all at once") })
    );
  };
  return (
    draft.form.groups.size > 0 &&
    disclosure(
      _("Which groups"),
      false,
      [...draft.form.groups].map((each) => [axis(each), order(each)]),
    )
  );
}

// `name` is what the library calls the value, as in "contacts[child, adult]".
export function groupedValue(path, name) {
  const axes = () => [at(...path, "by") ?? keys("groups")].flat();
  return live(
    () => [axes(), axes().map(labelsOf), at(...path, "file"), at(...path, "kind")],
    () => {
      const cells = axes().reduce((count, axis) => count * labelsOf(axis).length, 1);
      const origin = at(...path, "file") ? _("from {file}", { file: at(...path, "file") }) : at(...path, "kind");
      const caption = [_("By {axis}", { axis: axes().join(" × ") }), origin].filter(Boolean).join(", ");
      if (cells > limits.table_cells || at(...path, "kind")) return h("p.hint", caption);
      const holder = h(".grid", { tabindex: 0, role: "region", "aria-label": name });
      const fill = () => holder.firstChild || holder.append(grid(path, name, axes()));
      const element = disclosure(caption, cells <= FEW_CELLS, holder);
      element.firstChild.dataset.key += name;
      element.addEventListener("toggle", fill);
      if (element.open) fill();
      return element;
    },
    ".grouped",
  );
}

function grid(path, name, axes) {
  const across = axes.length > 1 ? labelsOf(axes.at(-1)) : [null];
  const down = (axes.length > 1 ? axes.slice(0, -1) : axes).reduce(
    (rows, axis) => rows.flatMap((row) => labelsOf(axis).map((label) => [...row, label])),
    [[]],
  );
  const cell = (labels) =>
    h(
      "td",
      numberField(entry(path, name, axes, labels), `${name}[${labels.join(", ")}]`, {
        unlabelled: true,
        required: true,
      }),
    );
  const heading =
    axes.length > 1 &&
    h(
      "thead",
      h(
        "tr",
        h("td"),
        across.map((label) => h("th", { scope: "col" }, label)),
      ),
    );
  const row = (labels) =>
    h(
      "tr",
      h("th", { scope: "row" }, labels.join(", ")),
      across.map((label) => cell(label === null ? labels : [...labels, label])),
    );
  return h("table", heading, h("tbody", down.map(row)));
}

// An entry shows what the file writes for it, or else the number that was read. The library decides where an edit goes.
function entry(path, name, axes, labels) {
  const whole = `${name}[${labels.join(", ")}]`;
  const written = () => {
    if (at(...path, "at") || at(...path, "balance") || at(...path, "merge") || at(...path, "rows")) return undefined;
    const step = (value, label, depth) =>
      Array.isArray(value) ? value[labelsOf(axes[depth]).indexOf(label)] : value?.get?.(label);
    return labels.reduce(step, at(...path, "values"));
  };
  // The library lists entries with their axes in the order of [groups], and leaves out the zeros of a matrix.
  const square = axes.length === 2 && axes[0] === axes[1];
  const ordered = square ? labels : keys("groups").flatMap((axis) => labels[axes.indexOf(axis)] ?? []);
  const read = () => {
    const value = draft.form.values.get(`${name}[${ordered.join(", ")}]`) ?? draft.form.values.get(name);
    return value === undefined ? (square ? 0 : undefined) : Math.abs(value) >= 1e5 ? tidy(value) : tidy(value, 6);
  };
  return {
    key: whole,
    get: () => written() ?? read(),
    set: (value) => edit(() => ({ values: { [whole]: value } }), whole),
  };
}
