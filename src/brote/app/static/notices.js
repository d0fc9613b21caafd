// Errors, warnings, progress and passing messages.

import { button, download, fill, h } from "./dom.js";
import { ask, bytesOf } from "./server.js";
import { _, sentence } from "./words.js";

export const toasts = h(".toasts", { role: "status" });

export function showLine(line) {
  dispatchEvent(new CustomEvent("showline", { detail: line }));
}

export function faultNotice(fault, ...extras) {
  const place = fault.file ? `${fault.file}${fault.line ? `, ${_("line {line}", { line: fault.line })}` : ""}: ` : "";
  const link =
    fault.line && !fault.file && button(_("Go to line {line}", { line: fault.line }), () => showLine(fault.line));
  return h(
    ".notice.error",
    { role: "alert" },
    h(
      "p",
      sentence(place + fault.message).replace(/^./, (first) => (place ? place[0] : first)),
    ),
    fault.excerpt && h("pre", fault.excerpt),
    h(".actions", link, extras),
  );
}

// A warning about the model begins with its line.
export function warningNotices(warnings) {
  return warnings.map((text) => {
    const [, line, rest] = text.match(/^(\d+): (.*)$/s) ?? [];
    const link = line && button(_("Go to line {line}", { line }), () => showLine(Number(line)), { kind: "link" });
    return h(
      ".notice.warning",
      h("p", h("strong", `${_("Warning")}. `), line ? sentence(rest) : text.replace(/^\p{Ll}+ /u, sentence), " ", link),
    );
  });
}

export function progressLine(label, cancel) {
  const bar = h("progress", { "aria-label": label });
  const element = h(".progress", h("span", label), bar, cancel && button(_("Cancel"), cancel));
  element.show = (share) => (share == null ? bar.removeAttribute("value") : (bar.value = share));
  return element;
}

export function toast(...content) {
  const element = h(".toast", content);
  toasts.append(element);
  setTimeout(() => element.remove(), 4500);
}

// An error stays until it is closed.
export function complain(fault) {
  if (fault.name === "AbortError") return;
  for (const each of toasts.querySelectorAll(".error")) each.parentNode.remove();
  const element = h(".toast.plain");
  toasts.append(
    fill(
      element,
      faultNotice(
        fault,
        button(_("Close"), () => element.remove()),
      ),
    ),
  );
}

export function caution(warnings = []) {
  if (!warnings.length) return;
  const element = h(
    ".toast.stack",
    warningNotices(warnings),
    h(
      ".actions",
      button(_("Close"), () => element.remove()),
    ),
  );
  toasts.append(element);
}

// Work outside a view, with its progress in a corner. Resolves to undefined if it fails or is cancelled.
export async function inCorner(label, task, job, { cancellable = true } = {}) {
  const control = new AbortController();
  const line = progressLine(label, cancellable && (() => control.abort()));
  const element = h(".toast.patient", line);
  toasts.append(element);
  try {
    return await ask(task, job, { signal: control.signal, onProgress: line.show });
  } catch (fault) {
    complain(fault);
  } finally {
    element.remove();
  }
}

export async function saveFile(name, task, job) {
  const reply = await inCorner(_("Preparing {name}", { name }), task, job);
  if (!reply) return;
  download(name, bytesOf(reply));
  caution(reply.warnings);
  return true;
}

export function fileStem(...words) {
  const plain = words
    .filter(Boolean)
    .join(" ")
    .toLowerCase()
    .match(/[\p{L}\d]+/gu) ?? ["brote"];
  return plain.join("-").slice(-100);
}
