// Opening a model: an example, or the user's own file with those that it names.

import { chooseFiles } from "./dom.js";
import { attach, draft, inFile, open } from "./draft.js";
import { caution, complain, inCorner, toast } from "./notices.js";
import { upload } from "./server.js";
import { DATA_FILES, useData } from "./views/data.js";
import { _ } from "./words.js";

const MOST_BYTES = 1_000_000;

export async function openExample(name) {
  const model = await inCorner(_("Opening"), "example", { options: { name } });
  if (model) await openModel({ ...model, example: name });
}

export async function openModel(model) {
  const replaced = draft.text !== null && draft.text !== draft.example?.[1];
  await open(model);
  location.hash = "simulate";
  if (replaced) toast(_("Undo brings back the model that was open."));
}

// A model and its files, files that the open model names, or a spreadsheet to fit it to.
export async function openFiles(dropped) {
  const files = dropped ?? (await chooseFiles("", true));
  const model = files.find((file) => /\.toml(\.txt)?$/i.test(file.name));
  const others = files.filter((file) => file !== model);
  const named = (file) => inFile().some((name) => name.split(/[/\\]/).at(-1) === file.name.normalize());
  try {
    if (model) {
      const keys = await Promise.all(others.map(async (file) => [file.name.normalize(), await upload(file)]));
      await openModel({ text: await decoded(model), files: Object.fromEntries(keys) });
    } else if (others.length === 1 && /\.(xml|sbml)$/i.test(others[0].name)) {
      const imported = await inCorner(_("Opening"), "from-sbml", {
        model: { files: { [others[0].name]: await upload(others[0]) } },
      });
      if (imported) await openModel({ text: imported.text }).then(() => caution(imported.warnings));
    } else if (others.length && others.every(named)) {
      for (const file of others) await attach(file);
    } else if (draft.form && others.length === 1 && DATA_FILES.test(others[0].name)) {
      location.hash = "fit";
      await useData(others[0]);
    } else if (others.length) {
      complain({
        message: _("A model is a .toml file, or SBML. To fit a spreadsheet, open a model or an example first."),
      });
    }
  } catch (fault) {
    complain(fault);
  }
}

async function decoded(file) {
  if (file.size > MOST_BYTES)
    throw new Error(`${file.name}: ${_("this file is over the limit of {limit} kB.", { limit: MOST_BYTES / 1000 })}`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const wide =
    bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : null;
  for (const encoding of wide ? [wide] : ["utf-8", "windows-1252"]) {
    try {
      const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
      // Accents in UTF-8 among other bytes, or whole words of accents, show that it is not Windows-1252 either.
      const garbled = encoding === "windows-1252" && /[ÂÃÎÏ][^\0-\x7fÀ-ÿ]|[À-ÿ]{4}/.test(text);
      if (!text.includes("\0") && !garbled)
        return text
          .replace(/\r\r?\n?/g, "\n")
          .replace(/\x1a+$/, "")
          .normalize();
    } catch {
      // Not in this encoding.
    }
  }
  throw new Error(
    `${file.name}: ${_("this is not text in an encoding that can be read. Save it as plain text, in UTF-8.")}`,
  );
}
