// The jobs of a tag as algorithms by problems. The address holds the tag.

import { address, ApiError, get } from "../api.js";
import { drawing } from "../charts/drawing.js";
import { byId, html, show, table, withCode } from "../dom.js";
import * as format from "../format.js";
import { pageOf } from "../job-parts.js";
import { notice } from "../notices.js";
import { poll } from "../poll.js";
import { chosen } from "../view.js";
import { differenceMarks, heightOf } from "./differences.js";

const SIGNIFICANCE = 0.05;
const LABEL_TAG = /^(algorithm|problem):/;
const MOST_TAGS = 12;
const tag = chosen("tag");
const drawDifferences = drawing(byId("differences"));

const headings = (algorithms) => algorithms.map(({ name }) => ({ title: name, class: "number" }));
const strongIf = (holds, content) => (holds ? html("strong", {}, content) : content);
const pValue = (p) => (p < 0.001 ? "<\u00a00.001" : format.among([p, SIGNIFICANCE], 2)(p));
// The style sheet writes the rank, so that it is no part of a median that is copied.
const rankMark = (rank) => html("small", { "data-rank": rank });

function medians({ algorithms, problems }) {
  function row({ name, higher_is_better: higher, cells }) {
    const best = Math.min(...cells.map(({ rank }) => rank));
    const write = format.among(
      cells.map(({ median }) => median),
      4,
    );
    const cell = ({ jobs, runs, median, rank }) => {
      if (!jobs.length) return "–";
      const value = median === null && runs ? "not feasible" : write(median);
      const link = { class: "job-link", href: pageOf(jobs.at(-1)), title: format.counted(runs, "run") };
      return [html("a", link, strongIf(rank === best, value)), rankMark(rank)];
    };
    const href = address("/compare", { jobs: cells.flatMap(({ jobs }) => jobs.slice(-1)).join() });
    const title = html("a", { class: "job-link", href, title: "Compare its jobs" }, name);
    return [[title, higher && html("span", { class: "hint" }, " higher is better")], ...cells.map(cell)];
  }
  const means = algorithms.map(({ mean_rank: rank }) => [rank?.toFixed(2) ?? "–", html("small")]);
  return table(
    [{ title: "Problem", class: "name" }, ...headings(algorithms)],
    [...problems.map(row), [html("strong", {}, "Mean rank"), ...means]],
  );
}

function pairTable({ algorithms, pairs }) {
  const found = new Map(pairs.map(({ a, b, p_value: p }) => [JSON.stringify([a, b]), p]));
  const cell = (a, b) => {
    const p = found.get(JSON.stringify([a.name, b.name]));
    return p !== undefined && [strongIf(p <= SIGNIFICANCE, pValue(p)), html("small")];
  };
  const others = algorithms.slice(1);
  return table(
    [{ title: "", class: "name" }, ...headings(others)],
    algorithms.slice(0, -1).map((a) => [a.name, ...others.map((b) => cell(a, b))]),
  );
}

function showTests(ranking) {
  const { statistic, p_value: p, problems } = ranking.friedman;
  const finding = p <= SIGNIFICANCE ? "The algorithms differ" : "No clear difference";
  const figures = `χ² = ${format.value(statistic, 4)}, p ${p < 0.001 ? "" : "= "}${pValue(p)}`;
  show(byId("friedman"), `${finding} by Friedman's test on ${problems} problems (${figures})`);
  show(
    byId("critical"),
    `A bar joins algorithms that cannot be told apart: their mean ranks differ by less than the critical difference of ${ranking.critical_difference.toFixed(2)}.`,
  );
  byId("differences").style.minHeight = `${heightOf(ranking)}px`;
  const ranks = ranking.algorithms.map(({ name, mean_rank: rank }) => `${name} ${rank.toFixed(2)}`);
  drawDifferences((width) => differenceMarks(width, ranking), `Mean ranks: ${ranks.join(", ")}`);
  show(byId("pairs"), pairTable(ranking));
}

async function offerTags() {
  const { items } = await get("/v1/jobs", { limit: 500, brief: true });
  const tags = [...new Set(items.flatMap(({ spec }) => spec.tags))].filter((t) => !LABEL_TAG.test(t));
  const link = (one) => [html("a", { class: "tag", href: address("/ranking", { tag: one }) }, one), " "];
  show(byId("tags"), tags.map((value) => html("option", { value })));
  show(byId("recent"), tags.slice(0, MOST_TAGS).map(link));
  byId("nothing").hidden = false;
  return false;
}

async function refresh() {
  if (!tag) return offerTags();
  const lists = ["queued", "running", "paused"].map((status) =>
    get("/v1/jobs", { tag, status, limit: 1, brief: true }),
  );
  const mayChange = (await Promise.all(lists)).some(({ items }) => items.length);
  let ranking;
  try {
    ranking = await get("/v1/ranking", { tag });
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 422) throw error;
    const reason = format.capitalized(error.errors[0]?.message ?? error.message);
    show(byId("refusal"), notice("warning", "There is no ranking", html("p", {}, `${reason}.`)));
    byId("ranking").hidden = true;
    return offerTags();
  }
  byId("ranking").hidden = false;
  byId("tests").hidden = byId("pairs-card").hidden = !ranking.friedman;
  const notes = ranking.notes.map((note) => html("p", {}, withCode(note)));
  show(byId("notes"), notes.length > 0 && notice("info", "Please note", notes));
  show(byId("medians"), medians(ranking));
  if (ranking.friedman) showTests(ranking);
  return mayChange;
}

byId("choice").elements.tag.value = tag;
for (const form of ["csv", "latex"]) byId(form).href = address("/v1/ranking", { tag, format: form });
poll(refresh, 3);
