// The table of evaluations, through the whole chain of extensions. The service sorts and filters
// it, so it holds one page at a time.

import { address, ApiError, get, jobPath, picturePath } from "../api.js";
import { byId, fillControls, html, show } from "../dom.js";
import { writeIndented } from "../exact-json.js";
import * as format from "../format.js";
import { pageOf } from "../job-parts.js";
import { headings, listenTo, Pager } from "../paging.js";
import { askForReload } from "../poll.js";
import { choose, chosen } from "../view.js";
import { columnsFor } from "./columns.js";
import { Filters } from "./filters.js";
import { keyOf } from "./finding.js";

const PAGE_SIZE = 10;

export function mountTable(context) {
  const { id, spec, facts } = context;
  const [table, path] = [byId("evaluations"), picturePath(id, "/evaluations")];
  const [infoKeys, opened] = [new Set(), new Set([chosen("open")])];
  // The lowest value is not the best one if it may be infeasible, or merely lucky.
  const hasNoOrder = facts.objectives > 1 || facts.constrained || spec.problem.noisy;
  const usualSort = hasNoOrder ? "index" : `${facts.maximize[0] ? "-" : ""}value`;
  const filters = new Filters(context, restart);
  const pager = new Pager(byId("evaluations-pager"), "page", PAGE_SIZE, readAgain);
  let [rows, asked, stored] = [[], 0, 0];
  const ownRows = () => rows.filter(({ job }) => job === id);
  let [formFor, formsLoaded] = [null, null];

  /** The forms for corrections load when a row is first opened. */
  async function loadForms() {
    formFor = (await import("../bench/corrections.js")).mountCorrections(context, ownRows, draw);
    draw();
  }

  async function read() {
    const turn = (asked += 1);
    const query = { ...filters.query(), sort: chosen("sort") || usualSort };
    // The link changes before the answer comes, so that it never keeps an earlier filter.
    byId("download-rows").href = address(path, { ...query, timing: true, format: "csv" });
    const answer = await get(path, { ...query, offset: pager.offset, limit: PAGE_SIZE }).catch(
      whenRefused,
    );
    if (turn !== asked) return;
    rows = answer.items;
    const triesOr = !answer.total && /\sor\s.*[<>=]/i.test(query.where);
    filters.complain(triesOr ? "Conditions can only be joined with `and`" : answer.fault);
    pager.show(answer.total, "No evaluation matches");
    byId("download-rows").hidden = !answer.total;
    for (const { info } of rows) for (const key in info) infoKeys.add(key);
    draw();
  }

  async function whenRefused(error) {
    if (!(error instanceof ApiError) || ![409, 422].includes(error.status)) throw error;
    const fault = error.errors[0]?.message ?? error.message;
    if (error.status === 422) return { items: [], total: 0, fault };
    // A job that is too large to sort and filter can still be read in its order.
    const [run, own] = [Number(chosen("of_run")), jobPath(id, "/evaluations")];
    byId("download-rows").href = address(own, { run, timing: true, format: "csv" });
    const page = { run, cursor: `${run}-${pager.offset}`, limit: PAGE_SIZE, timing: true };
    const items = (await get(own, page)).items.map((row) => ({
      ...row,
      job: id,
      cause: row.error,
    }));
    return { items, total: Math.ceil(stored / spec.runs), fault };
  }

  function readAgain() {
    read().catch((error) => filters.complain(error.message));
  }

  function restart() {
    pager.turnTo(0);
    readAgain();
  }

  function draw() {
    const columns = columnsFor(context, infoKeys, rows);
    const lines = (row) => {
      const key = keyOf(row);
      const cells = columns.map((column) => html("td", { class: column.class }, column.cell(row)));
      const open = opened.has(key);
      if (open && byId("store-results")) formsLoaded ??= loadForms().catch(askForReload);
      const lead = () => (row.job === id ? formFor?.(row) : origin(row));
      return [
        html("tr", { "data-key": key, tabindex: 0, "aria-expanded": String(open) }, cells),
        open && html("tr", { "data-key": `${key}+` }, details(row, columns.length, lead())),
      ];
    };
    const sort = chosen("sort") || usualSort;
    show(table, headings(columns, sort), html("tbody", {}, rows.map(lines)));
    fillControls(table);
  }

  function toggle(key, open = !opened.has(key)) {
    opened[open ? "add" : "delete"](key);
    choose({ open: open ? key : "" });
    draw();
  }

  listenTo(table, {
    onSort(sort) {
      choose({ sort: sort === usualSort ? "" : sort });
      restart();
    },
    onRow: (key) => toggle(key),
  });
  table.addEventListener("find", () => {
    opened.add(chosen("open"));
    filters.fill();
    readAgain();
    byId("evaluations-card").scrollIntoView();
  });
  table.addEventListener("amended", ({ detail }) => toggle(keyOf({ ...detail, job: id }), false));

  return async (job) => {
    stored = job.progress.evaluations;
    await read();
    // The job's count leaves out rows that were known, withdrawn or added by hand.
    if (stored || rows.length || filters.areSet) byId("evaluations-card").hidden = false;
  };
}

function origin({ job }) {
  const link = job && html("a", { href: pageOf(job) }, job.slice(0, 8));
  const words = link
    ? ["From job ", link, ", before the extension."]
    : "Known at the start: only its variables and its answer are kept.";
  return html("p", { class: "hint" }, words);
}

function details({ error, cause, job, status, started_at: started, ...row }, width, lead) {
  const set = Object.entries(row).filter(([, value]) => value !== null);
  return html(
    "td",
    { colspan: width, class: "details" },
    lead,
    error && html("pre", { class: "wrapped failure" }, error),
    started && html("p", { class: "hint" }, `Began ${new Date(started).toLocaleString()}`),
    html("pre", { class: "wrapped", tabindex: 0 }, writeIndented(Object.fromEntries(set))),
  );
}
