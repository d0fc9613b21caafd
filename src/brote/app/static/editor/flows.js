// Flows: from where, to where, and how many in each time unit.

import { h, live } from "../dom.js";
import { at, change, freeName, keys } from "../draft.js";
import { addButton, inModel, nameField, numberField, removeButton, selectField, textField } from "../fields.js";
import { _ } from "../words.js";

export function ends(flow) {
  const [, from, to, rate] = String(at("flows", flow)).match(/^(.*?)(?:->|→)(.*?):(.*)$/s) ?? [];
  return { from: from?.trim() || null, to: to?.trim() || null, rate: rate?.trim() };
}

const written = ({ from, to, rate }) => [from, "->", to, ":", rate].filter((each) => each !== null).join(" ");

// A rate that is "something * FROM" follows its source, or it would take people from one place by the count of another.
function withPart(flow, part, value) {
  const old = ends(flow);
  const factors = old.rate.split(" * ");
  const rate =
    part === "from" && value && factors.includes(old.from)
      ? factors.map((each) => (each === old.from ? value : each)).join(" * ")
      : old.rate;
  return written({ ...old, rate, [part]: value });
}

// Ageing or migration: every compartment, along an axis.
function movementForm(flow) {
  const slot = (key) => inModel("flows", flow, key);
  const axes = keys("groups").map((axis) => [axis, axis]);
  return h(
    ".pair",
    selectField(slot("along"), _("Along"), axes),
    numberField(slot("rate"), _("Rate per person"), { required: true }),
  );
}

// A flow that takes or gives several at once, such as "2 P -> P2", is edited as it is written.
function formOf(flow) {
  if (at("flows", flow) instanceof Map) return "movement";
  return [ends(flow).from, ends(flow).to].some((side) => /^\d|\+(?![^[]*\])/.test(side ?? "")) ? "reaction" : "plain";
}

function flowForm(flow) {
  const slot = (part) => ({
    key: `flow ${flow} ${part}`,
    get: () => ends(flow)[part],
    set: (value) => change(() => ({ flows: { [flow]: withPart(flow, part, value) } })),
  });
  const places = (outside) => [...keys("compartments").map((name) => [name, name]), [null, outside]];
  return h(
    "fieldset.item",
    h("legend.unseen", flow),
    h(
      ".heading",
      nameField("flows", flow, _("Name of {name}", { name: flow })),
      removeButton(flow, () => ({ flows: { [flow]: null } })),
    ),
    formOf(flow) === "movement"
      ? movementForm(flow)
      : formOf(flow) === "reaction"
        ? textField(inModel("flows", flow), flow, { unlabelled: true, required: true })
        : [
            h(
              ".pair",
              selectField(slot("from"), _("Source"), places(_("(births)"))),
              selectField(slot("to"), _("Destination"), places(_("(out of the model)"))),
            ),
            numberField(slot("rate"), _("People per time unit"), { required: true }),
          ],
  );
}

export function flowForms() {
  const added = () => {
    const [names, rate] = [keys("compartments"), freeName(_("rate"))];
    const [from, to] = names.length > 1 ? names.slice(-2) : [names[0], null];
    return {
      parameters: { [rate]: 0.1 },
      flows: { [freeName(_("flow"))]: written({ from, to, rate: `${rate} * ${from}` }) },
    };
  };
  return live(
    () => [keys("flows").map((flow) => [flow, formOf(flow)]), keys("compartments"), keys("groups")],
    () => [keys("flows").map(flowForm), addButton(_("Add a flow"), added)],
  );
}
