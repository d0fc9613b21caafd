// The gallery: examples to start from, each with its diagram.

import { button, fill, h, live, svgImage } from "../dom.js";
import { draft, title } from "../draft.js";
import { faultNotice } from "../notices.js";
import { moment } from "../numbers.js";
import { openExample, openFiles, openModel } from "../opening.js";
import { recentModels } from "../recent.js";
import { ask } from "../server.js";
import { _ } from "../words.js";

function shelves() {
  return [
    [
      _("Case studies"),
      ["mexico-city", "spain", "island-fit", "spain-economics", "jalisco", "state-of-mexico", "mexico-small", "island"],
    ],
    [
      _("The classic models"),
      ["sir", "seir", "sirs", "sis", "si", "seis", "msir", "mseir", "sir-fractions", "seasonal"],
    ],
    [_("Vaccines and other measures"), ["sirs-vaccination", "pulses", "two-doses", "leaky-vaccine", "lockdown"]],
    [_("Ages, places and chance"), null], // those on no other shelf
    [_("Numerical methods"), ["seir-solvers", "seir-solvers-2", "spain-rk4", "bell", "logistic"]],
  ];
}

export function galleryView() {
  const examples = h(".shelves", h("h2.hint", { role: "status" }, `${_("Reading")}…`));
  const recent = h(".recent");
  const resume = live(
    () => draft.text !== null && title(),
    () => draft.text !== null && h("a.button", { href: "#simulate" }, _("Back to {name}", { name: title() })),
  );
  const element = h(
    ".gallery",
    h(
      ".welcome",
      h("h1", { tabindex: -1 }, _("What would a vaccine change?")),
      h(
        "p",
        _(
          "Pick an epidemic and move its sliders. Then fit it to your own cases, and see whether a campaign is worth its cost. Everything stays on this computer.",
        ),
      ),
      h(
        ".actions",
        button(_("Open a model file"), () => openFiles(), { kind: "primary" }),
        resume,
      ),
    ),
    recent,
    examples,
  );
  const waiting = [];
  let [listed, drawing] = [false, false];

  // One at a time, and only while the gallery shows, so that they hold nothing else up.
  async function drawDiagrams() {
    if (drawing) return;
    drawing = true;
    while (waiting.length && !element.closest("[hidden]")) {
      const [name, frame] = waiting.shift();
      await ask("thumbnail", { options: { name } }).then(
        (svg) => fill(frame, svgImage(svg, "")),
        () => {},
      );
    }
    drawing = false;
  }

  function card({ name, title: heading, description }) {
    const frame = h(".thumbnail");
    waiting.push([name, frame]);
    return h(
      "li.card",
      frame,
      h(
        "h3",
        button(heading, () => openExample(name)),
      ),
      h("p", description.match(/^.{30,}?[.!?](?=\s+\p{Lu}|$)/su)?.[0] ?? description),
    );
  }

  function shelf([heading, names], all) {
    const elsewhere = shelves().flatMap(([, each]) => each ?? []);
    const held =
      names?.map((name) => all.find((each) => each.name === name)) ??
      all.filter(({ name }) => !elsewhere.includes(name));
    return held.length > 0 && h("section", h("h2", heading), h("ul", held.map(card)));
  }

  element.entered = async () => {
    const earlier = recentModels().filter(({ text }) => text !== draft.text);
    const entry = (model) =>
      h(
        "li",
        button(model.title, () => openModel(model), { kind: "link" }),
        " ",
        h("span.hint", moment(model.at)),
      );
    fill(recent, earlier.length > 0 && [h("h2", _("Edited lately")), h("ul", earlier.map(entry))]);
    try {
      if (!listed) {
        listed = true;
        const all = await ask("examples");
        fill(
          examples,
          shelves().map((each) => shelf(each, all)),
        );
      }
      drawDiagrams();
    } catch (fault) {
      listed = false;
      fill(examples, faultNotice(fault, button(_("Try again"), element.entered)));
    }
  };
  return element;
}
