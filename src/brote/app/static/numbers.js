// Numbers as the reader writes them, in both directions.

import { _, language } from "./words.js";

const formats = new Map();

function format(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat(language, { useGrouping: "always", ...options }));
  return formats.get(key).format(value);
}

// At least `digits` significant digits, and all the whole ones.
export function number(value, digits = 5) {
  if (value == null) return "—";
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e13))
    return editable(value.toExponential(digits - 2)).replace(/[.,]?0*e\+?/, "e");
  return format(
    value + 0,
    size >= 10 ** (digits - 1) ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits },
  );
}

export function percentage(share) {
  return `${format(100 * share, { maximumFractionDigits: 1 })}\u00a0%`;
}

export function moment(text) {
  return new Date(text).toLocaleString(language, { dateStyle: "medium", timeStyle: "short" });
}

// Every digit, and no mark for thousands.
export function editable(value) {
  return language === "es" ? String(value).replace(".", ",") : String(value);
}

export class Unclear extends Error {
  constructor(message, choices = []) {
    super(message);
    this.choices = choices;
  }
}

// What was typed, as a number, an expression, or null if nothing. 800,000 is asked about, and never guessed.
export function typed(written) {
  const text = written.trim().replaceAll("−", "-");
  if (!text) return null;
  const [, digits, percent] = text.match(/^([-+]?[\d.,][\d.,_\s]*(?:e[-+]?\d+)?)\s*(%?)$/i) ?? [];
  if (digits === undefined) return expression(text);
  const value = plainNumber(digits.trim(), percent);
  return percent ? Number((value / 100).toPrecision(15)) : value;
}

function plainNumber(text, suffix) {
  const mark = text.match(/^[-+]?[1-9]\d{0,2}([.,])\d{3}$/)?.[1];
  // In English, 1.125 is plain; but nobody ends a decimal with the 0 of 1.250.
  if (mark && (mark === "," || language === "es" || text.endsWith("0"))) {
    const [whole, fraction] = [text.replace(mark, ""), text.replace(mark, ".")].map(Number);
    const choices = [whole, fraction].map((each) => (suffix ? each / 100 : each));
    throw new Unclear(_('Does "{text}" have thousands or decimals? Choose:', { text }), choices);
  }
  const grouped = text.match(/^([-+]?[1-9]\d{0,2}([.,_\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/);
  const spelt =
    grouped && !mark ? `${grouped[1].replaceAll(grouped[2], "")}.${grouped[3] ?? 0}` : text.replace(",", ".");
  const value = Number(spelt);
  if (!Number.isFinite(value)) throw new Unclear(_('"{text}" is not a number.', { text }));
  return value;
}

// A comma between digits is decimal, except among the values of a function or in a label.
function expression(text) {
  const open = [];
  let read = "";
  for (const [at, letter] of text.split("").entries()) {
    if ("([".includes(letter))
      open.push({
        call: letter === "(",
        list: /[\p{L}\d_]\s*$/u.test(text.slice(0, at)) && !/\b(and|or|not)\s*$/.test(text.slice(0, at)),
      });
    if (")]".includes(letter)) open.pop();
    const [before, after] = [
      text.slice(0, at).match(/(?<![\p{L}\d_.])\d+$/u)?.[0],
      text.slice(at + 1).match(/^\d+/)?.[0],
    ];
    const inside = open.at(-1);
    if (letter === "," && inside?.list) {
      inside[before && after ? "tight" : "spaced"] = true;
      if (inside.tight && (inside.spaced || (inside.call && language === "es")))
        throw new Unclear(_("Inside a function, write decimals with a point, and a space after each comma."));
    }
    const decimal = letter === "," && before && after && !inside?.list;
    if (decimal && /^[1-9]\d{0,2}$/.test(before) && after.length === 3)
      throw new Unclear(
        _('In a formula, write "{text}" with no mark for thousands, or with a decimal point.', {
          text: `${before},${after}`,
        }),
      );
    read += decimal ? "." : letter;
  }
  return read;
}

// The number that a slider moves in a value: 7 in "1 / (7 days)", so that the unit stays.
export function slidable(value) {
  if (typeof value === "number") return { number: value, with: (moved) => moved };
  if (typeof value !== "string" || /^\d{4}-\d\d-\d\d/.test(value) || value.includes("[")) return null;
  for (const found of value.matchAll(/(?<![\p{L}\d_.])(?:(?<=^\s*)-)?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?/giu)) {
    const [before, after] = [value.slice(0, found.index), value.slice(found.index + found[0].length)];
    if (/(\^|\*\*)[\s(-]*$/.test(before) || (found[0] === "1" && /^\s*[-+/]/.test(after))) continue;
    return {
      number: Number(found[0].replaceAll("_", "")),
      divides: /\/[\s(]*$/.test(before),
      with: (moved) => before + moved + after,
    };
  }
  return null;
}

// Round ends and a round step, with the value near the middle.
export function sliderRange(value, { fraction = false, positive = false } = {}) {
  if (fraction && value >= 0 && value <= 1) return { min: 0, max: 1, step: 0.01 };
  const reach = 2 * Math.abs(value) || 1;
  const power = 10 ** Math.floor(Math.log10(reach));
  const max = tidy([1, 2, 5, 10].find((each) => each * power >= reach) * power);
  const step = tidy(max / (String(max).includes("5") ? 500 : String(max).includes("2") ? 200 : 100));
  return value < 0 ? { min: -max, max: -step, step } : { min: positive ? step : 0, max, step };
}

export function tidy(value, digits = 12) {
  return Number(value.toPrecision(digits));
}
