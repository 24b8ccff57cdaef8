// A list of objects in the form, such as the variables, that can grow and shrink.

import { byId, html, icon } from "../dom.js";
import { idOf, labelOf } from "./fields.js";

const MOST_ENTRIES = 100;

/** `fieldsOf(path)` builds the fields of one entry. */
export function entryList(draft, path, fieldsOf) {
  const entries = Array.isArray(draft.get(path)) ? draft.get(path) : [];
  if (entries.length > MOST_ENTRIES) {
    return html("p", { class: "hint" }, `There are ${entries.length}: edit them in the JSON.`);
  }
  const noun = labelOf(path).toLowerCase().replace(/s$/, "");
  const addId = `${idOf(path)}-add`;

  function add() {
    draft.reshape(path, [...entries, {}]);
    byId(idOf([...path, entries.length, "name"]))?.focus();
  }

  function entry(_, index) {
    const name = `${noun} ${index + 1}`;
    const onclick = () => {
      draft.reshape(path, entries.toSpliced(index, 1));
      byId(addId).focus();
    };
    const remove = { type: "button", class: "button quiet square", "aria-label": `Remove ${name}` };
    const group = { class: "group entry", role: "group", "aria-label": name };
    return html(
      "div",
      { ...group, "data-path": [...path, index].join(".") },
      fieldsOf([...path, index]),
      html("button", { ...remove, onclick }, icon("failed")),
    );
  }

  const adder = { type: "button", class: "button", id: addId, onclick: add };
  return html(
    "div",
    { class: "stack entries" },
    entries.map(entry),
    html("button", adder, icon("add"), `Add a ${noun}`),
  );
}
