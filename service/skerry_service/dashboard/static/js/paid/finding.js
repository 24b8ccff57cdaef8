// Leading from a mark or a message to its rows in the table of evaluations.

import { byId } from "../dom.js";
import { choose } from "../view.js";

export const KNOWN = "known";

/** `job` is null for a row that was known at the start, and `run` where every run knew it. */
export const keyOf = ({ job, run, index }) => `${job ?? KNOWN}-${run ?? "all"}-${index}`;

/** `filters` go by the names of the table's fields, and `open` is the key of a row to open. */
export function findRows(filters, open = "") {
  // The filters go into the address, where a table that is still loading finds them too.
  choose({ filter: "", outcome: "", job: "", of_run: "", page: "", ...filters, open });
  byId("evaluations").dispatchEvent(new Event("find"));
}

export function findRow(row) {
  const { job, run, index } = row;
  findRows({ filter: `index = ${index}`, job: job ?? KNOWN, of_run: run ?? "" }, keyOf(row));
}
