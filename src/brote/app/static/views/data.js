// The data of a fit: a file, and how it is read.

import { button, chooseFiles, disclosure, h, live, refresh, takesDrops } from "../dom.js";
import { at, attach, change, draft, keys } from "../draft.js";
import { checkField, inModel, replacing, selectField, textField, through } from "../fields.js";
import { complain } from "../notices.js";
import { ResultPanel } from "../result.js";
import { _ } from "../words.js";

export const DATA_FILES = /\.(csv|tsv|txt|xlsx|xlsm|xls|ods)$/i;
const SETTINGS = [
  "time",
  "where",
  "between",
  "duplicates",
  "cumulative",
  "per",
  "date_order",
  "date_is",
  "weeks",
  "decimal",
  "missing",
  "sheet",
  "encoding",
];

const plain = (value) =>
  value instanceof Map ? Object.fromEntries([...value].map(([key, each]) => [key, plain(each)])) : value;

// What the table was last found to have. `fresh` is set until a new file's columns have been offered.
const UNREAD = { columns: [], headers: [], rising: [], time: null, dated: null };
export const table = { ...UNREAD, fresh: false };

export async function useData(file) {
  try {
    const name = await attach(file);
    const forgotten =
      name === at("fit", "data")
        ? {}
        : Object.fromEntries([...SETTINGS, "time_unit", "labels", "rename"].map((key) => [key, null]));
    table.fresh = true;
    await change(() => ({ fit: { data: name, ...forgotten } }));
  } catch (fault) {
    complain(fault);
  }
}

export function dataForms(onFreshColumns) {
  Object.assign(table, UNREAD);
  const found = (facts) => {
    Object.assign(table, UNREAD, facts);
    refresh();
  };
  const panel = new ResultPanel({
    task: "data",
    label: _("Reading"),
    name: () => _("data"),
    follows: 0,
    table: true,
    plots: () => ({ cleaned: _("Plot") }),
    log: () => true,
    job() {
      const file = at("fit", "data");
      const key = typeof file === "string" && (draft.files[file] ?? draft.files[file.split(/[/\\]/).at(-1)]);
      const settings = Object.fromEntries(SETTINGS.map((each) => [each, plain(at("fit", each))]));
      // A table by group has a row for each group at each time. The view shows their sum.
      if (at("fit", "by")) settings.duplicates ??= "sum";
      return key ? { model: { files: { [file]: key } }, options: { file, settings } } : null;
    },
    onReply(reply) {
      found(reply.table);
      if (table.fresh) onFreshColumns();
      table.fresh = false;
    },
    onFault(fault) {
      found({ headers: fault.headers ?? [] });
      settings.open = true;
    },
  });
  const choose = async () => (await chooseFiles(".csv,.tsv,.txt,.xlsx,.ods")).forEach(useData);
  const zone = live(
    () => at("fit", "data"),
    () =>
      at("fit", "data")
        ? [
            h("strong", String(at("fit", "data"))),
            button(_("Choose another file"), choose, { "data-key": "data file" }),
          ]
        : [
            h("p", _("Drop a spreadsheet of cases here: CSV, Excel or ODS.")),
            button(_("Choose a file"), choose, { kind: "primary", "data-key": "data file" }),
          ],
    ".drop",
  );
  const settings = disclosure(_("How the file is read"), false, readingForms());
  return [
    takesDrops(zone, ([file]) => useData(file)),
    live(
      () => Boolean(at("fit", "data")),
      () => at("fit", "data") && settings,
    ),
    panel.element,
  ];
}

// Messages name a setting by its key in the file, so each control shows its key.
function readingForms() {
  const slot = (key) => inModel("fit", key);
  const select = (key, label, choices, usual = _("automatic")) =>
    selectField(slot(key), label, [[null, usual], ...choices], { hint: key });
  const text = (key, label, placeholder, through = slot(key)) => textField(through, label, { hint: key, placeholder });
  const list = (written) => written && written.split(/[;,]/).map((each) => each.trim());
  const times = (place) =>
    through(
      slot("time"),
      (value) => [value ?? []].flat()[place],
      (column) => withTime(place, column),
      ` ${place}`,
    );
  const columns = () => table.headers.map((each) => [each, each]);
  return live(
    () => [table.headers, keys("groups")],
    () => [
      table.headers.length
        ? [
            selectField(times(0), _("Column of times"), [[null, _("automatic")], ...columns()], { hint: "time" }),
            selectField(times(1), _("Its week or month, if apart"), [[null, _("(none)")], ...columns()], {
              hint: "time",
            }),
          ]
        : text("time", _("Column of times"), _("automatic")),
      keys("groups").length > 0 &&
        select(
          "by",
          _("It has rows for each"),
          keys("groups").map((axis) => [axis, axis]),
          _("(none)"),
        ),
      text("where", _("Keep the rows with"), "region = Jalisco", through(slot("where"), filtersText, filters)),
      text("between", _("Keep the times"), "2020-03-01..2020-05-31"),
      select(
        "per",
        _("Add up by"),
        [
          ["week", _("week")],
          ["month", _("month")],
          ["year", _("year")],
        ],
        _("(none)"),
      ),
      select(
        "duplicates",
        _("Rows of the same time"),
        [
          ["sum", _("add them up")],
          ["first", _("keep the first")],
          ["last", _("keep the last")],
        ],
        _("are a fault"),
      ),
      select("date_order", _("Order of dates"), [
        ["dmy", _("day, month, year")],
        ["mdy", _("month, day, year")],
        ["ymd", _("year, month, day")],
      ]),
      select("date_is", _("A date is"), [
        ["start", _("the start of its period")],
        ["end", _("the end of its period")],
      ]),
      select("weeks", _("Weeks begin on"), [
        ["iso", _("Monday (ISO)")],
        ["mmwr", _("Sunday (MMWR)")],
      ]),
      select("decimal", _("Decimal mark"), [
        ["point", _("point")],
        ["comma", _("comma")],
      ]),
      text(
        "missing",
        _("Marks for unknown values"),
        "-999, <5",
        through(slot("missing"), (value) => value, list),
      ),
      text("sheet", _("Sheet"), _("automatic")),
      text("encoding", _("Encoding"), _("automatic")),
      checkField(
        through(slot("cumulative"), Boolean, (ticked) => ticked || null),
        _("The counts are running totals"),
        { hint: "cumulative" },
      ),
    ],
    ".settings",
  );
}

function withTime(place, column) {
  const columns = Object.assign([at("fit", "time") ?? []].flat(), { [place]: column }).filter(Boolean);
  return columns.length > 1 ? columns : (columns[0] ?? null);
}

const filtersText = (where) =>
  where &&
  keys("fit", "where")
    .flatMap((column) => [where.get(column)].flat().map((each) => `${column} = ${each}`))
    .join("; ");

function filters(written) {
  if (!written) return null;
  const wanted = new Map();
  for (const part of written.split(";").filter((each) => each.trim())) {
    const [, column, value] = part.match(/^\s*(.+?)\s*=\s*(.*?)\s*$/) ?? [];
    if (!column)
      throw new Error(
        _('"{text}" cannot be read. Write it like this: {example}', {
          text: part.trim(),
          example: "region = Jalisco; sex = f",
        }),
      );
    wanted.set(column, wanted.has(column) ? [wanted.get(column), value].flat() : value);
  }
  return replacing(at("fit", "where"), wanted);
}
