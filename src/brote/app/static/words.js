// The page's language. Its words come from the same catalogue as the library's.

export let language = "en";
let words = new Map();

export async function learn(chosen) {
  language = chosen;
  words = new Map(Object.entries(await (await fetch(`/api/words/${chosen}`)).json()));
  document.documentElement.lang = chosen;
}

export function _(message, fields = {}) {
  return (words.get(message) ?? message).replace(/\{(\w+)\}/g, (whole, name) => fields[name] ?? whole);
}

// The library's messages start in lower case, to follow a file's name.
export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function unitNames() {
  return new Map([
    ["hour", [_("hour"), _("hours")]],
    ["day", [_("day"), _("days")]],
    ["week", [_("week"), _("weeks")]],
    ["month", [_("month"), _("months")]],
    ["year", [_("year"), _("years")]],
  ]);
}
