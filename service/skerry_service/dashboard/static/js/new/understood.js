// What the service understood of a table, so that a misreading shows before the job starts.

import { hint, html, table } from "../dom.js";
import * as format from "../format.js";

const MOST_COLUMNS = 50;

function firstValues(values, rows) {
  const shown = values.map((value) =>
    typeof value === "string" ? `“${value}”` : value === null ? "gap" : format.value(value, 10),
  );
  return shown.join(", ") + (rows > values.length ? ", …" : "");
}

function remark({ origin, gaps, gap_rows, fault }) {
  const rows = gaps && `${gaps === 1 ? "row" : "rows"} ${gap_rows.slice(0, 10).join(", ")}`;
  return [
    origin && `Days from ${origin}.`,
    gaps ? `${format.counted(gaps, "gap")}: ${rows}${gaps > 10 ? " and more" : ""}.` : null,
    !gaps && fault && `${format.capitalized(fault)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Which rows of known values count depends on the variables, so the job will say that. */
export function understoodTable(summary, ofKnown) {
  const { rows, columns, header_row, skipped_rows, sheet, first_values = {}, notes = [] } = summary;
  const above = skipped_rows.filter((row) => row < header_row);
  const below = ofKnown ? [] : skipped_rows.filter((row) => row > header_row);
  const shown = columns.slice(0, MOST_COLUMNS);
  const names = shown.map(({ name }, index) => [index > 0 && ", ", html("code", {}, name)]);
  const row = (column) => [
    html("code", { title: column.header }, column.name),
    firstValues(Object.hasOwn(first_values, column.name) ? first_values[column.name] : [], rows),
    html("span", { class: "muted" }, remark(column)),
  ];
  const headings = ["Column", "First values", ""].map((title) => ({ title, class: "text" }));
  return [
    ofKnown ? "Read the columns " : `Read ${format.counted(rows, "row")}, with the columns `,
    names,
    columns.length > MOST_COLUMNS ? " and more." : ".",
    sheet && ` From the sheet “${sheet}”.`,
    above.length > 0 && ` Skipped what stands above the header in row ${header_row}.`,
    below.length > 0 && ` Rows left out as units, comments or totals: ${below.join(", ")}.`,
    !ofKnown && html("div", { class: "scroll", tabindex: 0 }, table(headings, shown.map(row))),
    notes.map((note) => hint(`${format.capitalized(note)}.`)),
  ];
}
