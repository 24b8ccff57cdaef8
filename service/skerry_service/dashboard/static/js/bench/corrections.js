// Correcting and withdrawing a row of the table of evaluations.

import { jobPath, patch, remove } from "../api.js";
import { byId, html } from "../dom.js";
import { confirmed } from "../notices.js";
import { Drafts, storing } from "./drafts.js";
import { control, fieldsOf, resultsOf } from "./entries.js";

/** Returns a function that gives a row's form. `rows()` are those shown, and `draw` shows them anew. */
export function mountCorrections(context, rows, draw) {
  const [fields, table] = [fieldsOf(context), byId("evaluations")];
  const drafts = new Drafts(`corrections-${context.id}`, draw);

  function entryOf(row) {
    const { run, index, x } = row;
    const key = `stored-${run}-${index}`;
    const typed = ({ name, key: part, at }) => [name, String([row[part]].flat()[at] ?? "")];
    const texts = Object.fromEntries(fields.answers.map(typed));
    const fresh = { key, run, index, x, texts, failed: row.state === "failed" };
    return (
      drafts.get(key) ?? { ...fresh, title: `Experiment ${index}`, before: [row.value].flat() }
    );
  }

  const entryAt = (element) =>
    rows()
      .map(entryOf)
      .find(({ key }) => key === element.closest("[data-entry]")?.dataset.entry);
  const pathOf = ({ run, index }) => jobPath(context.id, `/evaluations/${index}?run=${run}`);

  async function act(name, entry) {
    if (name === "correct") {
      const [result] = await resultsOf([entry], fields, context);
      await patch(pathOf(entry), result);
    } else if (name === "withdraw") {
      const detail = "It no longer counts, but stays in the table, where it can be restored.";
      if (!(await confirmed(`Withdraw experiment ${entry.index}?`, detail, "Withdraw it"))) return;
      await remove(pathOf(entry));
    }
    drafts.delete(entry.key);
    drafts.keep();
    table.dispatchEvent(new CustomEvent("amended", { detail: entry }));
    context.amendments += 1;
    context.refresh();
  }

  table.addEventListener("input", ({ target }) => {
    drafts.take(entryAt(target), target);
    draw();
  });
  table.addEventListener("click", ({ target }) => {
    const entry = target.matches("button") && entryAt(target);
    if (entry) storing(target, "table-verdict", () => act(target.name, entry));
  });

  return (row) => {
    const entry = entryOf(row);
    const field = (one) => html("label", { class: "field" }, one.title, control(entry, one));
    const button = (name, text, kind = "") =>
      html("button", { type: "button", class: `button ${kind}`, name }, text);
    const withdrawn = row.state === "withdrawn";
    return html(
      "div",
      { class: "stack correction", "data-entry": entry.key },
      html("div", { class: "fields" }, [...fields.answers, ...fields.settings].map(field)),
      html(
        "div",
        { class: "row" },
        button("correct", withdrawn ? "Restore" : "Store the correction", "primary"),
        !withdrawn && button("withdraw", "Withdraw"),
        button("discard", "Cancel", "quiet"),
        html(
          "label",
          {},
          html("input", { type: "checkbox", name: "failed", checked: entry.failed }),
          "Failed",
        ),
      ),
    );
  };
}
