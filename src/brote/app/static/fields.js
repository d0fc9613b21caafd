// Labelled controls. Each shows and sets a slot: { key, get(), set(value) }, where `set` may be refused.

import { bound, button, fill, h, newId } from "./dom.js";
import { at, change, draft, edit, nested, setOption, settled } from "./draft.js";
import { complain, toast } from "./notices.js";
import { editable, number, slidable, sliderRange, tidy, typed, Unclear } from "./numbers.js";
import { _, sentence } from "./words.js";

export function inModel(...path) {
  const key = JSON.stringify(path);
  return { key, get: () => at(...path), set: (value) => change(() => nested(path, value), key) };
}

export function inOptions(view, name, usual) {
  return {
    key: `${view} ${name}`,
    get: () => draft.options[view]?.[name] ?? usual,
    set: async (value) => setOption(view, name, value),
  };
}

// The same slot, seen through two conversions.
export function through(slot, outward, inward, part = "") {
  return { key: slot.key + part, get: () => outward(slot.get()), set: (value) => slot.set(inward(value)) };
}

// Edits merge table by table, so what is left out has to be removed by name.
export function replacing(old, entries) {
  return {
    ...Object.fromEntries([...(old?.keys?.() ?? [])].map((key) => [key, null])),
    ...Object.fromEntries(entries),
  };
}

// Whether the model is what the page shows. If a field holds a value that was not accepted, it is pointed out.
export async function ready() {
  await settled();
  await new Promise((resolve) => setTimeout(resolve));
  const refused = [...document.querySelectorAll('.field [aria-invalid="true"]')].find(
    (each) => !each.closest("[hidden]"),
  );
  if (draft.fault) complain(draft.fault);
  else if (refused) {
    for (let outer = refused; (outer = outer.parentNode.closest("details"));) outer.open = true;
    refused.focus();
    toast(
      _('"{name}" has a value that was not accepted. Correct it, or press Escape in it.', {
        name: refused.ariaLabel ?? refused.labels[0].textContent,
      }),
    );
  }
  return !draft.fault && !refused;
}

export function textField(slot, label, options = {}) {
  return entry(
    slot,
    label,
    options,
    (value) => (Array.isArray(value) ? value.join(", ") : String(value)),
    (text) => text.trim() || null,
  );
}

// A number, or an expression unless `plain` is set.
export function numberField(slot, label, options = {}) {
  const read = (text) => {
    const value = typed(text);
    if (options.plain && typeof value === "string") throw new Unclear(_('"{text}" is not a number.', { text }));
    if (options.whole && value !== null && !Number.isInteger(value)) throw new Unclear(_("Write a whole number."));
    return value;
  };
  return entry(
    slot,
    label,
    options,
    (value) =>
      typeof value === "number" ? editable(Number.isInteger(value) ? value : tidy(value, 10)) : String(value),
    read,
  );
}

export const countField = (slot, label, options) => numberField(slot, label, { plain: true, whole: true, ...options });

export function nameField(table, name, label) {
  const slot = {
    key: `name ${table} ${name}`,
    get: () => name,
    set: (value) => edit(() => ({ rename: [`${table}.${name}`, value] })),
  };
  return textField(slot, label, { unlabelled: true, required: true, kind: "name" });
}

// `choices` are [value, label]. A value that is not among them is shown too, and so is never silently replaced.
export function selectField(slot, label, choices, options = {}) {
  const select = h("select", { onchange: () => field.submit(() => listed[select.selectedIndex][0]) });
  let listed = [];
  const field = framed(select, slot, label, options);
  return bound(field, () => {
    if (field.pending) return;
    const value = slot.get() ?? null;
    const now = choices.some(([each]) => each === value) ? choices : [...choices, [value, String(value ?? "")]];
    if (now.length !== listed.length || now.at(-1)[0] !== listed.at(-1)[0])
      fill(
        select,
        now.map(([each, text]) => h("option", { value: String(each ?? "") }, text)),
      );
    listed = now;
    select.selectedIndex = now.findIndex(([each]) => each === value);
  });
}

export function checkField(slot, label, options = {}) {
  const box = h("input", { type: "checkbox", onchange: () => field.submit(() => box.checked) });
  const field = framed(box, slot, label, { kind: "check", ...options });
  return bound(field, () => field.pending || (box.checked = Boolean(slot.get())));
}

// One of a list's members, as a tick.
export function memberOf(slot, name, all, usual = []) {
  const members = () => [slot.get() ?? usual].flat();
  return through(
    slot,
    () => members().includes(name),
    (ticked) => all.filter((each) => (each === name ? ticked : members().includes(each))),
    name,
  );
}

export function tickList(legend, fields) {
  return h("fieldset.ticks", h("legend", legend), fields);
}

export function slider(slot, label, options = {}) {
  const input = h("input", {
    type: "range",
    "aria-label": _("Slider for {name}", { name: label }),
    "data-key": `slider ${slot.key}`,
  });
  const problem = h(".problem", { role: "alert" });
  let [pending, moved] = [0, undefined];
  input.addEventListener("input", async () => {
    pending++;
    moved = tidy(Number(input.value));
    const refusal = await slot.set(slidable(slot.get() ?? options.usual).with(moved)).then(
      () => null,
      (fault) => fault,
    );
    if (--pending) return;
    fill(problem, refusal && sentence(refusal.message));
    element.update();
  });
  const element = h(".slider", input, problem);
  return bound(element, () => {
    const part = slidable(slot.get() ?? options.usual);
    element.hidden = !part;
    if (!part || pending) return;
    const within = part.number >= Number(input.min) && part.number <= Number(input.max);
    // The ends stay where they are while the slider is in use.
    if (part.number !== moved && !(problem.textContent && within)) {
      const fraction = options.fraction && typeof (slot.get() ?? 0) === "number";
      Object.assign(input, sliderRange(part.number, { fraction, positive: options.positive || part.divides }));
    }
    input.value = moved = part.number;
    input.setAttribute("aria-valuetext", String(slot.get() ?? options.usual));
  });
}

// What an expression comes to.
export function computed(name, slot) {
  return () =>
    typeof slot.get() === "string" && draft.form.values.has(name) ? `= ${number(draft.form.values.get(name))}` : "";
}

export function editButton(label, make, attributes) {
  return button(label, () => change(make).catch(complain), attributes);
}

export const addButton = (label, make) => editButton(label, make, { kind: "add" });

// `along` names what goes with it.
export function removeButton(name, make, along = () => []) {
  const label = _("Remove {name}", { name });
  const remove = async () => {
    const others = along();
    try {
      await change(make);
      if (others.length)
        toast(_("Removed with {name}: {others}. Undo brings them back.", { name, others: others.join(", ") }));
    } catch (fault) {
      const message = _('"{name}" cannot be removed yet. Without it: {cause}', { name, cause: fault.message });
      complain(fault.offline ? fault : { message, excerpt: fault.excerpt });
    }
  };
  return button("×", remove, { kind: "remove", "aria-label": label, title: label });
}

// A list of things to add. Its button does the adding, since the arrow keys change a list at every press.
export function adder(label, choices, make) {
  const select = h(
    "select",
    { "aria-label": label, "data-key": `add ${label}` },
    h("option", { value: "" }, `${label}…`),
    choices.map(([, text]) => h("option", text)),
  );
  const add = () =>
    select.selectedIndex ? change(() => make(choices[select.selectedIndex - 1][0])).catch(complain) : select.focus();
  return choices.length > 0 && h(".adder", select, button(_("Add"), add, { "aria-label": `${_("Add")}: ${label}` }));
}

function entry(slot, label, options, show, read) {
  const attributes = {
    placeholder: options.placeholder,
    type: options.type,
    rows: options.rows,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  };
  const input = h(options.rows ? "textarea" : "input", attributes);
  const field = framed(input, slot, label, options);
  let shown;
  const value = () => {
    const found = read(input.value);
    if (found === null && options.required) throw new Unclear(_("This needs a value."));
    return found;
  };
  input.addEventListener(
    "change",
    () => input.isConnected && !field.replaced && (input.value === shown ? field.report(null) : field.submit(value)),
  );
  input.addEventListener("replaced", () => (field.replaced = true));
  input.addEventListener("keydown", (event) => event.key === "Escape" && field.report(null, (input.value = shown)));
  field.accepted = () => (shown = undefined);
  return bound(field, () => {
    fill(field.hint, typeof options.hint === "function" ? options.hint() : options.hint);
    const now = slot.get() == null ? "" : show(slot.get());
    if (now === shown || field.pending) return;
    input.value = shown = now;
    field.report(null);
  });
}

function framed(control, slot, label, { hint, unlabelled, kind, name } = {}) {
  const [id, below] = [newId(), newId()];
  Object.assign(control, { id }).dataset.key = slot.key;
  control.setAttribute("aria-describedby", below);
  if (name) control.setAttribute("aria-label", name);
  const [problem, note] = [h(".problem", { role: "alert" }), h(".hint", typeof hint === "string" && hint)];
  const caption = h(unlabelled ? "label.unseen" : "label", { for: id }, label);
  const field = h(
    kind ? `.field.${kind}` : ".field",
    kind === "check" ? [control, caption] : [caption, control],
    h(".below", { id: below }, note, problem),
  );
  Object.assign(field, { hint: note, pending: 0 });
  field.report = (fault) => {
    const choices = (fault?.choices ?? []).map((each) =>
      button(editable(each), () => (control.focus(), field.submit(() => each))),
    );
    fill(problem, fault && sentence(fault.message), choices.length > 0 && h(".actions", choices));
    // A list or a tick goes back to its value by itself.
    if (field.accepted) control.setAttribute("aria-invalid", String(Boolean(fault)));
  };
  field.submit = async (value) => {
    field.pending++;
    try {
      await slot.set(value());
      field.report(null);
      field.accepted?.();
    } catch (fault) {
      field.isConnected ? field.report(fault) : complain(fault);
    }
    field.pending--;
    if (field.isConnected) field.update();
  };
  return field;
}
