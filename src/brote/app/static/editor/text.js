// The model's file as text, with a fault shown at its line.

import { bound, fill, h, live, newId } from "../dom.js";
import { draft, type } from "../draft.js";
import { faultNotice, warningNotices } from "../notices.js";
import { _ } from "../words.js";

export function textEditor() {
  const below = newId();
  const attributes = {
    "aria-label": _("The model's file"),
    "aria-describedby": below,
    wrap: "off",
    spellcheck: "false",
    autocapitalize: "off",
  };
  const area = h("textarea", { ...attributes, oninput: () => (type(area.value), number()), onscroll: () => follow() });
  const [gutter, mark] = [h("pre.gutter", { "aria-hidden": "true" }), h(".mark")];
  const lineHeight = () => parseFloat(getComputedStyle(area).lineHeight);
  const faultyLine = () => (draft.fault && !draft.fault.file ? draft.fault.line : null);
  let lines = 0;

  function number() {
    const count = area.value.split("\n").length;
    if (count !== lines) fill(gutter, Array.from({ length: (lines = count) }, (none, line) => line + 1).join("\n"));
  }

  function follow() {
    gutter.style.transform = mark.style.transform = `translateY(${-area.scrollTop}px)`;
  }

  const remarks = live(
    () => [draft.fault?.message, draft.fault?.line, draft.fault?.excerpt, draft.form?.warnings],
    () => (draft.fault ? faultNotice(draft.fault) : warningNotices(draft.form?.warnings ?? [])),
  );
  remarks.id = below;
  const editor = bound(h(".source", h(".sheet", mark, gutter, area), remarks), () => {
    if (area.value !== draft.text) area.value = draft.text ?? "";
    number();
    area.setAttribute("aria-invalid", String(Boolean(draft.fault)));
    mark.hidden = !faultyLine();
    mark.style.setProperty("--line-number", faultyLine() ?? 1);
  });

  editor.goTo = (line) => {
    const before = area.value.split("\n").slice(0, line);
    const end = before.join("\n").length;
    area.focus();
    area.setSelectionRange(end - before.at(-1).length, end);
    area.scrollTop = (line - 1) * lineHeight() - area.clientHeight / 2;
  };
  return editor;
}
