// Several jobs side by side. The address holds the choice, so that a comparison can be shared.

import { ApiError, get, jobPath } from "../api.js";
import { convergenceLine, sideBySide } from "../charts/convergence.js";
import { drawing } from "../charts/drawing.js";
import { LineChart } from "../charts/lines.js";
import { pointing } from "../charts/pointing.js";
import { scaleSwitch } from "../charts/scale.js";
import { lineLegend, MOST_SERIES, seriesStyle } from "../charts/series.js";
import { byId, html, show } from "../dom.js";
import * as format from "../format.js";
import * as parts from "../job-parts.js";
import { explain, notice } from "../notices.js";
import { poll } from "../poll.js";
import * as view from "../view.js";
import { spreadHeight, spreadMarks, summaryTable } from "./spread.js";
import { verdicts } from "./verdicts.js";

const OFFERED = 50;
const asked = new Set(view.chosen("jobs").split(",").filter(Boolean));
const chosen = new Set([...asked].slice(0, MOST_SERIES));
// Each job as it was last read; it is read again until it can change no more.
const known = new Map();
let entries = [];
let [drawnState, levelling] = ["", []];
let average = view.chosen("average") === "mean" ? "mean" : "median";

const curves = new LineChart(byId("curves"), "Evaluations in a run");
const drawSpread = drawing(byId("spread"));
const aimAtRuns = pointing(byId("spread").parentElement);
const wantsLog = scaleSwitch(byId("scale"), draw);

async function read(id) {
  if (parts.isFinal(known.get(id))) return known.get(id);
  try {
    known.set(id, await get(jobPath(id), { brief: true }));
    return known.get(id);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 404) throw error;
    chosen.delete(id);
    show(byId("refusal"), notice("warning", "A job was left out", explain(error)));
    return null;
  }
}

// An extension has the name of the job before it.
const nameOf = (job) => `${parts.title(job)}${job.extends ? ", extended" : ""}`;

/** Gives each entry its colour and a label that no other has. */
function styled(entry, index, all) {
  const name = nameOf(entry.job);
  const ambiguous = all.some((other) => other !== entry && nameOf(other.job) === name);
  return {
    ...entry,
    style: {
      ...seriesStyle(index),
      label: ambiguous ? `${name} (${parts.shortId(entry.job)})` : name,
    },
  };
}

function draw() {
  const lines = entries.map(({ line, style }) => ({
    ...(average === "mean" ? { x: line.x, y: line.mean } : line),
    ...style,
  }));
  const log = wantsLog(lines.flatMap(({ y }) => y));
  curves.draw(lines, log);
  for (const button of byId("average").children)
    button.ariaPressed = String(button.value === average);
  const shown = average === "mean" ? "Mean" : "Median and middle half";
  show(byId("curves-hint"), `${shown} of each job's runs`);
  show(byId("legend"), lineLegend(entries.map(({ style }) => style)));
  byId("spread").style.minHeight = `${spreadHeight(entries)}px`;
  drawSpread(
    (width) => spreadMarks(width, entries, log, aimAtRuns),
    "The results of each job's runs",
  );
  show(byId("levelling"), levelling.join(" "));
  show(byId("summaries"), summaryTable(entries));
}

function showChoices(recent) {
  // Those that the address named come first, and stay there when they are unticked.
  const leading = [...asked, ...chosen].filter(
    (id) => asked.has(id) || !recent.some((job) => job.id === id),
  );
  const first = leading.map((id) => known.get(id)).filter(Boolean);
  const jobs = [...new Map([...first, ...recent].map((job) => [job.id, job])).values()];
  const choice = (job) => {
    const checked = chosen.has(job.id);
    const box = html("input", {
      type: "checkbox",
      value: job.id,
      checked,
      disabled: !checked && chosen.size >= MOST_SERIES,
    });
    const spent = format.counted(job.progress.evaluations, "evaluation");
    const origin = job.extends ? `extends ${job.extends.slice(0, 8)} by ${spent}` : spent;
    const hints = [`${parts.outline(job)} · ${job.status}`, `${parts.shortId(job)} · ${origin}`];
    const lines = hints.map((hint) => html("div", { class: "hint" }, hint));
    return html("label", { "data-key": job.id }, box, html("div", {}, nameOf(job), lines));
  };
  show(byId("choices"), jobs.length ? jobs.map(choice) : html("p", { class: "empty" }, "No jobs"));
  show(byId("chosen-count"), `${chosen.size} chosen, of at most ${MOST_SERIES}`);
}

async function refresh() {
  const search = get("/v1/jobs", { search: byId("search").value, limit: OFFERED, brief: true });
  const [recent, ...found] = await Promise.all([search, ...[...chosen].map(read)]);
  const jobs = found.filter(Boolean);
  const state = jobs.map(({ id, status, progress }) => [id, status, progress.evaluations]).join();
  if (jobs.length && state !== drawnState) {
    const { jobs: drawn, notes } = await sideBySide(jobs.map(({ id }) => id));
    const entry = (job) => ({
      job,
      ...drawn[job.id],
      line: convergenceLine(drawn[job.id].items, job.spec.runs),
    });
    [entries, levelling] = [jobs.map(entry).map(styled), notes];
  }
  if (!jobs.length) entries = [];
  drawnState = state;
  showChoices(recent.items);
  byId("nothing").hidden = entries.length > 0;
  byId("comparison").hidden = !entries.length;
  if (!entries.length) return false;
  draw();
  show(byId("verdicts"), await verdicts(entries));
  return entries.some(({ job }) => parts.isActive(job));
}

if (asked.size > chosen.size)
  show(byId("refusal"), notice("info", `Only the first ${MOST_SERIES} jobs are compared`));
const refreshNow = poll(refresh, 2);
byId("average").addEventListener("click", ({ target }) => {
  average = target.value ?? average;
  view.choose({ average: average === "mean" ? average : "" });
  draw();
});
byId("search").value = view.chosen("search");
byId("search").addEventListener("input", ({ target }) => {
  view.choose({ search: target.value });
  refreshNow();
});
byId("choices").addEventListener("change", ({ target }) => {
  if (target.checked) chosen.add(target.value);
  else chosen.delete(target.value);
  view.choose({ jobs: [...chosen].join() });
  refreshNow();
});
