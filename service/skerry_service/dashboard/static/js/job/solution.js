// One solution whole: the best of a run, or the point that is chosen from a front.

import { ApiError, get, picturePath } from "../api.js";
import { scaleOver } from "../charts/scale.js";
import { byId, copyOnClick, html, show, table } from "../dom.js";
import { writeExact } from "../exact-json.js";
import * as format from "../format.js";
import { Pager } from "../paging.js";
import { findRow } from "../paid/finding.js";
import { columnsIn, valueIn, writerFor } from "../variables.js";

const PAGE_SIZE = 200;
const MOST_CONSTRAINTS = 200;
const DIGITS = 10;

/**
 * Returns a function that shows {title, hint, x, run}, or hides the card for null. A front's point
 * also has its key as `member`, and `values` as [name, text]. A tour may have `places`.
 */
export function mountSolution(context) {
  const { id, spec, facts } = context;
  const pager = new Pager(byId("solution-pager"), "solution_page", PAGE_SIZE, drawVariables);
  let [solution, askedFor] = [null, null];

  const pointPath = () => picturePath(id, `/runs/${solution.run}/point`);

  function drawVariables() {
    const { x, places, values = [] } = solution;
    const isTour = spec.problem.type === "tsp";
    const all = isTour ? [...x.keys()] : allColumns(x, facts);
    const page = pager.pageOf(all);
    const size = format.counted(all.length, isTour ? "stop" : "variable");
    show(byId("solution-hint"), [size, solution.hint].filter(Boolean).join(" · "));
    pager.nav.hidden = all.length <= PAGE_SIZE;
    show(
      byId("solution-values"),
      values.map(([name, text]) => html("div", {}, html("dt", {}, name), html("dd", {}, text))),
    );
    show(byId("solution-table"), isTour ? stops(page, x, places) : variables(page, x));
  }

  async function drawConstraints() {
    const key = (askedFor = writeExact([solution.x, context.amendments]));
    const { member } = solution;
    const found = await get(pointPath(), { member }).catch(whenGone);
    if (key === askedFor) show(byId("solution-constraints"), constraints(found, spec.problem));
  }

  copyOnClick(byId("copy-solution"), byId("solution-table"), () => writeExact(solution.x));
  byId("find-solution")?.addEventListener("click", async () => {
    const found = await get(pointPath(), { member: solution.member }).catch(whenGone);
    if (found.index !== undefined) findRow(found);
  });

  return async (given) => {
    byId("solution").hidden = !given;
    if (!given) return;
    solution = given;
    show(byId("solution-title"), given.title);
    drawVariables();
    const isNew = askedFor !== writeExact([given.x, context.amendments]);
    if (facts.constrained && isNew) await drawConstraints();
  };
}

/** The run may have moved on, or have more evaluations than the service searches. */
function whenGone(error) {
  if (error instanceof ApiError && [404, 409].includes(error.status)) return {};
  throw error;
}

/** The service describes the first columns. Those beyond them have no bounds. */
function allColumns(x, { columns, column_count: total }) {
  if (total <= columns.length) return columns;
  const described = new Set(columns.map(({ name }) => name));
  const isNew = ({ name, path }) => !described.has(name) && !described.has(path[0]);
  return [...columns, ...columnsIn([x]).filter(isNew)];
}

function variables(columns, x) {
  const row = (column) => {
    const value = valueIn(x, column);
    if (value === undefined)
      return [column.name, html("span", { class: "muted" }, "absent"), false];
    const hasBounds = !column.values && typeof value === "number" && column.low !== undefined;
    // A value that is near a bound must not read as the bound itself.
    const text = writerFor(column, [value, column.low, column.high], DIGITS, Infinity)(value);
    return [column.name, text, hasBounds && withinBounds(value, column)];
  };
  const rows = columns.map(row);
  const hasOrder = columns.some((column) => Array.isArray(valueIn(x, column)));
  const headings = [
    { title: "Variable" },
    { title: "Value", class: hasOrder ? "text" : "number" },
    { title: rows.some((cells) => cells[2]) ? "Bounds" : "", class: "place" },
  ];
  return table(headings, rows);
}

function withinBounds(value, { low, high, log }) {
  const at = scaleOver([low, high], { log }).place(value);
  const write = format.among([low, high], format.digitsWithin(low, high, 4));
  const end = (bound) => html("span", { class: "wide-only" }, write(bound));
  return html(
    "div",
    { class: "bounds hint" },
    end(low),
    html("div", { class: "range" }, html("i", { style: `--at: ${at}` })),
    end(high),
  );
}

function stops(page, x, places) {
  const headings = [
    { title: "Stop", class: "muted" },
    places && { title: "Place", class: "text" },
    { title: "Number in the list, from 0", class: "number" },
  ];
  const row = (stop) => [stop + 1, ...(places ? [places[stop]] : []), x[stop]];
  return table(headings.filter(Boolean), page.map(row));
}

/** A formula's constraints go by their texts, and the others by their columns. */
function constraints({ constraints: excesses, equalities }, { constraints: texts, tolerance }) {
  const size = (excess) => format.value(Math.abs(excess), 4);
  const violated = (excess) =>
    html(
      "span",
      { class: "failure" },
      excess === null ? "No value" : `Violated by ${size(excess)}`,
    );
  const inequality = (excess, at) => {
    const text = Array.isArray(texts) ? texts[at] : `constraints[${at}]`;
    const met = excess ? `Met, with ${size(excess)} to spare` : "Met, at its limit";
    const isMet = excess !== null && excess <= 0;
    return [text, !isMet ? violated(excess) : text.includes("==") ? "Met" : met];
  };
  const equality = (miss, at) => [
    `equalities[${at}]`,
    miss !== null && Math.abs(miss) <= tolerance ? `Met, off by ${size(miss)}` : violated(miss),
  ];
  const all = [...(excesses ?? []).map(inequality), ...(equalities ?? []).map(equality)];
  const row = ([text, state]) => [html("code", {}, text), state];
  const more = all.length - MOST_CONSTRAINTS;
  const headings = [
    { title: "Constraint", class: "text" },
    { title: "At this solution", class: "number" },
  ];
  const rows = all.slice(0, MOST_CONSTRAINTS).map(row);
  return [
    all.length > 0 && html("div", { class: "scroll", tabindex: 0 }, table(headings, rows)),
    more > 0 && html("p", { class: "hint" }, `${format.count(more)} more are not shown.`),
  ];
}
