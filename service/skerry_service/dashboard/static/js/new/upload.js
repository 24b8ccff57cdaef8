// The field that uploads a data file, names it, and says what the service understood of it.

import { get, upload } from "../api.js";
import { html, icon, show } from "../dom.js";
import * as format from "../format.js";
import { recall, remember } from "../view.js";
import { markField } from "./errors.js";
import { labelled, select } from "./fields.js";
import { understoodTable } from "./understood.js";

const DESCRIPTIONS = {
  tsp: "A TSPLIB file, or a table: x and y, latitude and longitude, or a matrix of distances.",
  formula: "A CSV, TSV or xlsx file. The formulas can use its columns by name.",
};
const OF_KNOWN = "A CSV, TSV or xlsx file, with a column for each variable and `value`.";
// An upload takes the place of data that was written into the spec, and of another file's sheet.
const ALTERNATIVES = ["data", "cities", "distances", "evaluations", "job", "sheet"];
const INTERRUPTED = "The upload was interrupted. Choose the file again.";
// The service knows a file by its content alone, so the browser remembers the names.
const NAMES = "skerry-file-names";
const MOST_NAMES = 200;

const fileNames = new Map(recall("localStorage", NAMES));
const summaries = new Map();
const columns = new Map();
// The entries of `draft.uploads` that this page is still sending.
const underWay = new WeakSet();

const sourceOf = (draft, parent) => ["dataset", "sheet"].map((key) => draft.get([...parent, key]));

/** The names in the problem's file, once it has been read. */
export const columnsOf = (draft) => columns.get(String(sourceOf(draft, ["problem"]))) ?? [];

async function summaryOf([id, sheet]) {
  const key = String([id, sheet]);
  if (!summaries.has(key))
    summaries.set(key, await get(`/v1/datasets/${encodeURIComponent(id)}`, { sheet }));
  const summary = summaries.get(key);
  columns.set(
    key,
    summary.columns?.map?.(({ name }) => name),
  );
  return summary;
}

function understood(summary, ofKnown) {
  const { kind, rows, cities, notes } = summary;
  if (kind === "evaluations") return `${format.counted(rows, "row")} from an earlier job or list.`;
  if (kind === "table") return understoodTable(summary, ofKnown);
  return `Read ${[format.counted(cities, "city", "cities"), ...notes].join("; ")}.`;
}

/** The earlier file is dropped first, so that no job can run on it in place of this one. */
async function send(draft, path, slot, file) {
  const parent = path.slice(0, -1);
  const type = draft.get([...parent, "type"]);
  const entry = { name: file.name, fault: INTERRUPTED };
  underWay.add(entry);
  draft.reshape(path, undefined);
  draft.uploads[slot] = entry;
  draft.refresh();
  const { id } = await upload(file).catch((error) => {
    entry.fault = error.errors[0]?.message ?? error.message;
    return {};
  });
  underWay.delete(entry);
  const isStillWanted =
    draft.uploads[slot] === entry && draft.get(parent) && draft.get([...parent, "type"]) === type;
  if (!(id && isStillWanted)) return draft.refresh();
  fileNames.delete(id);
  remember("localStorage", NAMES, [...fileNames.set(id, file.name)].slice(-MOST_NAMES));
  delete draft.uploads[slot];
  draft.reshape(path, id, ...ALTERNATIVES.map((key) => [[...parent, key], undefined]));
}

export function uploadField(draft, path) {
  const parent = path.slice(0, -1);
  const ofKnown = path[0] === "known";
  const type = draft.get([...parent, "type"]);
  const slot = type ?? path[0];
  const [id, unsent] = [draft.get(path), draft.uploads[slot]];
  const onchange = () => input.files.length && send(draft, path, slot, input.files[0]);
  // The browser's own control would say "No file chosen" whenever the form is drawn anew.
  const input = html("input", { type: "file", class: "unseen", onchange });
  const description = ofKnown ? OF_KNOWN : DESCRIPTIONS[type];
  const field = labelled(path, input, { description }, { label: "Data file", whole: true });

  const hasFile = Boolean(unsent) || typeof id === "string";
  const name = unsent?.name ?? fileNames.get(id) ?? `Stored file ${String(id).slice(0, 8)}`;
  const button = (label, onclick, more) =>
    html("button", { type: "button", class: "button", onclick, ...more }, label);
  function detach() {
    delete draft.uploads[slot];
    draft.reshape(path, undefined, [[...parent, "sheet"], undefined]);
  }
  const status = html("div", { class: "understood", role: "status" });
  input.after(
    html(
      "div",
      { class: unsent ? "row file unsent" : "row file" },
      button(hasFile ? "Replace…" : "Choose a file…", () => input.click(), { tabindex: -1 }),
      hasFile && [
        html("strong", {}, icon("file"), name),
        button("Remove", detach, { class: "button quiet" }),
      ],
    ),
    status,
  );

  if (underWay.has(unsent)) show(status, "Uploading…");
  else if (unsent) markField(field, unsent.fault);
  else if (hasFile) {
    summaryOf(sourceOf(draft, parent))
      .then((summary) => understood(summary, ofKnown))
      .catch((error) => error.message)
      .then((words) => show(status, words));
  }
  return field;
}

/** A choice among the sheets of the problem's file. It is hidden unless there are several. */
export function sheetField(draft, path) {
  const [id, chosen] = sourceOf(draft, ["problem"]);
  const place = html("div", { hidden: true });
  function offer({ sheets = [], sheet }) {
    if (sheets.length < 2 && !chosen) return;
    const control = select(sheets, chosen ?? sheet, (title) => draft.reshape(path, title));
    return labelled(path, control, {});
  }
  const known = typeof id === "string" ? summaries.get(String([id, undefined])) : {};
  if (known) return offer(known) ?? place;
  summaryOf([id, undefined]).then(
    (summary) => place.replaceWith(offer(summary) ?? place),
    () => {}, // The file's own field reports that.
  );
  return place;
}
