// The model being worked on. Its text is the truth: forms edit it through the server, and show how it was read.

import { refresh } from "./dom.js";
import { inUnit, withName } from "./options.js";
import { noteRecent } from "./recent.js";
import { ask, upload, whenBack } from "./server.js";
import { _ } from "./words.js";

const KEPT_AS = "brote.draft.1";
const MOST_UNDO = 200;
const KEPT_UNDO = 10;
const TYPING_PAUSE = 300;

export const draft = {
  text: null,
  files: {}, // the key of each attached file, by name
  options: {}, // each view's choices
  example: null, // [name, text] while the text is an example's
  form: null, // the last reading that succeeded
  fault: null, // why the text cannot be read
  read: null, // the text that `form` or `fault` is for
  coming: null, // the edit that is being made
  came: null, // the last one, with the text that it gave
  unkept: false, // whether the browser has refused to store it
  opened: 0, // when this model was opened, so that views can start afresh
};

let [past, future] = [[], []];
let lastStep = {};
let revision = 0;
let typing = null;
let turn = Promise.resolve();
let waiting = null;
let unstored = null;

export const sent = () => ({ text: draft.text, files: draft.files });
export const title = () => at("name") || _("Untitled model");
export const isEditedExample = () =>
  Boolean(draft.example) && draft.example[1] !== draft.text && draft.example[1].includes(describing(draft.text));
const describing = (text) => text.match(/^description = """.*?"""/ms)?.[0] ?? "\0";
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;

// The value at a path of the file; a table is a Map.
export function at(...path) {
  return path.reduce((value, key) => (value instanceof Map ? value.get(key) : undefined), draft.form?.document);
}

export const keys = (...path) => (at(...path) instanceof Map ? [...at(...path).keys()] : []);
export const nested = (path, value) => path.reduceRight((inner, key) => ({ [key]: inner }), value);

export function scenarioLabel(name) {
  if (keys("scenarios").length) return name;
  return name === "baseline" ? _("baseline") : _("intervention");
}

export function freeName(stem) {
  const tables = ["compartments", "parameters", "definitions", "flows", "interventions", "scenarios", "groups"];
  const taken = new Set(tables.flatMap((table) => keys(table)));
  for (let count = 1; ; count++)
    if (!taken.has(count > 1 ? `${stem}_${count}` : stem)) return count > 1 ? `${stem}_${count}` : stem;
}

export function open({ text, files = {}, options = {}, example = null }) {
  keepNow();
  remember();
  return become({ text, files, options, example: example && [example, text], opened: Date.now() });
}

export function type(text, step = "typing") {
  remember(step);
  draft.text = text;
  revision++;
  keep();
  clearTimeout(typing);
  typing = setTimeout(read, TYPING_PAUSE);
}

// `make` gives the edit when its turn comes, from the model as it then is. Of edits with one `key`, only the newest waits.
export function edit(make, key = null) {
  if (key && waiting?.key === key) return Object.assign(waiting, { make }).done;
  if (typing) read();
  const entry = { make, key, opened: draft.opened };
  entry.done = inTurn(async () => {
    if (waiting === entry) waiting = null;
    if (draft.fault) throw draft.fault;
    const began = revision;
    if (entry.opened !== draft.opened) return;
    const asked = entry.make();
    // A view can start on the new values while the text is being rewritten.
    const coming = key && asked.tables ? { model: sent(), tables: asked.tables } : null;
    draft.coming = coming;
    if (coming) dispatchEvent(new Event("coming"));
    const { text, ...form } = await ask("edit", { model: sent(), options: asked })
      .finally(() => (draft.coming = null))
      .catch((fault) => {
        if (coming) dispatchEvent(new Event("coming"));
        throw fault;
      });
    if (began !== revision) return;
    if (text !== draft.text) remember(key);
    if (asked.rename) draft.options = withName(draft.options, asked.rename[0].replace(/^\w+\./, ""), asked.rename[1]);
    draft.text = text;
    draft.came = coming && { ...coming, text };
    accept(form, null);
  });
  waiting = entry;
  return entry.done;
}

export const change = (make, key) => edit(() => ({ tables: make() }), key);

// Resolves once all that was typed has been read.
export function settled() {
  if (typing) read();
  return turn;
}

export async function attach(file, name = file.name.normalize()) {
  const key = await upload(file);
  remember();
  draft.files = { ...draft.files, [name]: key };
  await read();
  return name;
}

export function setOption(view, key, value) {
  draft.options = { ...draft.options, [view]: { ...draft.options[view], [key]: value ?? undefined } };
  announce();
}

export const undo = () => travel(past, future);
export const redo = () => travel(future, past);

// This tab's own work comes first, and else the last tab's.
export function restore() {
  for (const storage of ["sessionStorage", "localStorage"]) {
    try {
      const kept = JSON.parse(window[storage].getItem(KEPT_AS));
      if (typeof kept?.now.text !== "string") continue;
      past = kept.past;
      return become(kept.now);
    } catch {
      // Storage is switched off, or holds something else.
    }
  }
}

function snapshot() {
  const { text, files, options, example, opened } = draft;
  return { text, files, options, example, opened };
}

function remember(key = null) {
  const continues = key && lastStep.key === key && performance.now() - lastStep.at < 1500;
  if (!continues && draft.text !== null) past = [...past.slice(1 - MOST_UNDO), snapshot()];
  lastStep = { key, at: performance.now() };
  future = [];
}

function travel(from, to) {
  if (!from.length) return;
  to.push(snapshot());
  lastStep = {};
  const state = from.pop();
  return become(state.opened === draft.opened ? { ...state, options: draft.options } : state);
}

function become(state) {
  Object.assign(draft, state);
  revision++;
  keep();
  return read();
}

function read() {
  clearTimeout(typing);
  typing = null;
  return inTurn(async () => {
    const began = revision;
    const [form, fault] = await ask("read", { model: sent() }).then(
      (reply) => [reply, null],
      (error) => [null, error],
    );
    if (began !== revision) return;
    const another = draft.form?.opened !== draft.opened;
    if (another) draft.form = null;
    accept(form, fault);
    if (fault?.offline) whenBack().then(read);
    if (another) dispatchEvent(new Event("opened"));
  });
}

function accept(form, fault) {
  if (form)
    draft.form = {
      ...form,
      opened: draft.opened,
      document: withMaps(form.document),
      values: new Map(form.values),
      groups: new Map(form.groups),
    };
  if (form && draft.options.time_unit !== form.time_unit) draft.options = inUnit(draft.options, form.time_unit);
  draft.fault = fault;
  draft.read = draft.text;
  announce();
}

// Storing is slow beside a slider's move, so it waits for a rest, or for the page to be left.
function announce() {
  clearTimeout(unstored);
  unstored = setTimeout(keep, 250);
  refresh();
}

function inTurn(act) {
  const done = turn.then(act);
  turn = done.catch(() => {});
  return done;
}

function withMaps(value) {
  if (Array.isArray(value)) return value.map(withMaps);
  return value?.pairs ? new Map(value.pairs.map(([key, each]) => [key, withMaps(each)])) : value;
}

// Storage is small, so the steps back are dropped before the model is. Models opened earlier are kept before other steps.
function keep() {
  clearTimeout(unstored);
  unstored = null;
  const lastOfEach = past.filter((each, place) => each.opened !== (past[place + 1] ?? draft).opened).slice(-KEPT_UNDO);
  const steps = past.filter((each, place) => place >= past.length - KEPT_UNDO || lastOfEach.includes(each));
  if (draft.text !== null && draft.text !== draft.example?.[1]) noteRecent(draft, title());
  draft.unkept = false;
  for (const storage of ["sessionStorage", "localStorage"]) {
    const fits = (kept) => {
      try {
        window[storage].setItem(KEPT_AS, JSON.stringify({ now: snapshot(), past: kept }));
        return true;
      } catch {
        return false;
      }
    };
    if (!fits(steps) && !fits([])) draft.unkept = true;
  }
}

const keepNow = () => unstored && keep();
document.addEventListener("visibilitychange", keepNow);
addEventListener("pagehide", keepNow);
addEventListener("beforeunload", (event) => (keepNow(), draft.unkept && event.preventDefault()));

// The files that the text names. They are sought in the text, since a model that lacks one may not be readable.
export function inFile() {
  const code = (draft.text ?? "").replace(/^\s*#.*$/gm, "");
  const found = code.matchAll(/\b(?:data|file)\s*=\s*(?:"([^"\n]+\.\w+)"|'([^'\n]+\.\w+)')/g);
  const names = [...found].map((each) => each[2] ?? each[1].replaceAll("\\\\", "\\"));
  return [...new Set(names.filter((name) => /\.[a-z]\w*$/i.test(name)))];
}
