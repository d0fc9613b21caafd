// A card of headline numbers for each scenario, in the colour of its line.

import { h } from "../dom.js";
import { draft, scenarioLabel } from "../draft.js";
import { _ } from "../words.js";

const COLOURS = 7;

export function fact(label, value, remark, kind = "") {
  return h(`div${kind}`, h("dt", label), h("dd", h("span.value", value), remark && h("span.remark", remark)));
}

export function scenarioCards(scenarios, facts, best) {
  const order = draft.form.scenarios;
  const names = Object.keys(scenarios).sort((a, b) => order.indexOf(a) - order.indexOf(b));
  const card = (name, place) =>
    h(
      `.card.headline${order.length === 1 ? ".alone" : name === best ? ".best" : ""}`,
      order.length > 1 && h("h3", h(`span.swatch.colour-${place % COLOURS}`), scenarioLabel(name)),
      h("dl", facts(scenarios[name], name)),
    );
  return h(".headlines", { tabindex: 0, role: "group", "aria-label": _("Headline numbers") }, names.map(card));
}
