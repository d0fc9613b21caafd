// The views' choices, as the model changes under them.

// Ranges, steps and formulas among the views' choices are in the time unit that they were written in.
export function inUnit(options, time_unit) {
  const timeless = ([key]) => !/^(vary|choose|limits|step|range .*|exact .*)$/.test(key);
  const views = Object.entries(options).filter(([view]) => view !== "time_unit");
  return {
    ...Object.fromEntries(
      views.map(([view, chosen]) => [view, Object.fromEntries(Object.entries(chosen).filter(timeless))]),
    ),
    time_unit,
  };
}

// The views' choices follow a name that changes.
export function withName(value, old, name) {
  const renamed = (text) =>
    text === old || text.startsWith(`${old}.`) ? name + text.slice(old.length) : text.replace(`(${old})`, `(${name})`);
  if (typeof value === "string") return renamed(value);
  if (Array.isArray(value)) return value.map((each) => withName(each, old, name));
  if (value?.constructor !== Object) return value;
  const key = (text) => text.replace(/^(range |exact )(.*)/, (whole, kind, rest) => kind + renamed(rest));
  const inner = ([each, held]) => [
    key(each),
    ["vary", "choose"].includes(each)
      ? Object.fromEntries(Object.entries(held ?? {}).map(([one, range]) => [renamed(one), range]))
      : ["mode", "goal", "methods", "time_unit"].includes(each)
        ? held
        : withName(held, old, name),
  ];
  return Object.fromEntries(Object.entries(value).map(inner));
}
