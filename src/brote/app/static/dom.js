// Building elements, and keeping them in step with the model.

import { _ } from "./words.js";

// h("p.note", { onclick }, "text"). Strings always become text, never markup.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

export function fill(element, ...children) {
  element.replaceChildren(
    ...children.flat(Infinity).filter((each) => each instanceof Node || (each && typeof each === "string")),
  );
  return element;
}

export function button(label, onclick, attributes = {}) {
  const { kind, ...others } = attributes;
  return h(
    kind ? `button.${kind}` : "button",
    { type: "button", "data-key": `button ${others["aria-label"] ?? label}`, onclick, ...others },
    label,
  );
}

let ids = 0;
export const newId = () => `e${++ids}`;

// `update` runs now, and at every refresh.
export function bound(element, update) {
  element.dataset.bound = "";
  element.update = update;
  update();
  return element;
}

// Built again only when its outline changes, so that typing and dragging go on undisturbed.
export function live(outline, build, selector = ".live") {
  const element = h(selector);
  let built;
  return bound(element, () => {
    const now = JSON.stringify([outline()], (key, value) => (value instanceof Map ? [...value] : value));
    if (now === built) return;
    built = now;
    const active = element.contains(document.activeElement) ? document.activeElement : null;
    const place = [...element.querySelectorAll("[data-key]")].indexOf(active);
    const opened = new Set([...element.querySelectorAll("details[open] > summary")].map((each) => each.dataset.key));
    active?.dispatchEvent(new Event("replaced"));
    fill(element, build());
    for (const each of element.querySelectorAll("details > summary"))
      if (opened.has(each.dataset.key)) each.parentNode.open = true;
    const controls = [...element.querySelectorAll("[data-key]")];
    if (active)
      (
        controls.find((each) => each.dataset.key === active.dataset.key) ??
        controls[Math.min(place, controls.length - 1)]
      )?.focus();
  });
}

export function refresh() {
  for (const element of document.querySelectorAll("[data-bound]")) if (element.isConnected) element.update();
}

export function disclosure(title, open, ...content) {
  return h("details", { open }, h("summary", { "data-key": `summary ${title}` }, title), h(".inside", content));
}

// A button that opens a short list of actions, each as [label, act].
export function menu(label, actions, name = label) {
  const close = () => (element.open = false);
  const items = actions.map(([text, act]) => button(text, () => (close(), element.firstChild.focus(), act())));
  const element = h("details.menu", h("summary", { "aria-label": name }, label), h(".items", items));
  element.addEventListener("keydown", (event) => event.key === "Escape" && (close(), element.firstChild.focus()));
  element.addEventListener(
    "focusout",
    (event) => event.relatedTarget && !element.contains(event.relatedTarget) && close(),
  );
  return element;
}

document.addEventListener("click", (event) => {
  for (const each of document.querySelectorAll("details.menu[open]"))
    if (!each.contains(event.target)) each.open = false;
});

// Resolves to the name that was typed, to true if none was asked for, or to null if dismissed.
export function dialog({ title, text, label, value, action }) {
  return new Promise((resolve) => {
    const [heading, id] = [newId(), newId()];
    const input = label && h("input", { id, value, required: true, maxlength: 200, autocomplete: "off" });
    let answer = null;
    const submit = (event) => {
      event.preventDefault();
      answer = input ? input.value.trim() : true;
      element.close();
    };
    const buttons = h(
      ".actions",
      button(_("Cancel"), () => element.close()),
      h("button.primary", action),
    );
    const form = h(
      "form",
      { onsubmit: submit },
      h("h2", { id: heading }, title),
      text && h("p", text),
      input && h(".field", h("label", { for: id }, label), input),
      buttons,
    );
    const element = h(
      "dialog",
      { "aria-labelledby": heading, onclose: () => (element.remove(), resolve(answer)) },
      form,
    );
    document.body.append(element);
    element.showModal();
    if (input) input.select();
  });
}

export function download(name, content) {
  const address = URL.createObjectURL(new Blob([content]));
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

export function svgImage(svg, alt) {
  return h("img", { alt, src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
}

export function chooseFiles(accept, multiple = false) {
  return new Promise((resolve) => {
    const input = h("input", {
      type: "file",
      accept,
      multiple,
      onchange: () => resolve([...input.files]),
      oncancel: () => resolve([]),
    });
    input.click();
  });
}

export function takesDrops(element, take) {
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  element.addEventListener(
    "dragover",
    (event) => holdsFiles(event) && (event.preventDefault(), element.classList.add("dropping")),
  );
  element.addEventListener("dragleave", () => element.classList.remove("dropping"));
  element.addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    event.stopPropagation();
    for (const each of document.querySelectorAll(".dropping")) each.classList.remove("dropping");
    take([...event.dataTransfer.files]);
  });
  return element;
}
