// One job, live. The spec is read once; the rest is read again whenever the job has moved on.

import { get, jobPath, picturePath, readSpec } from "../api.js";
import { byId, html } from "../dom.js";
import { isFinal } from "../job-parts.js";
import { endLoading, poll } from "../poll.js";
import { followSelect, recall } from "../view.js";
import { mountActions } from "./actions.js";
import { mountOverview } from "./overview.js";
import { showSpec } from "./spec.js";

// Nobody makes more experiments by hand, so the bench of such a job starts folded, and loads nothing.
const MOST_BY_HAND = 1000;

const { id } = byId("job").dataset;
const bench = byId("bench");
let page = null;
let drawnFor = null;
// What stands below the evaluations waits until those are first shown, so as not to slow them.
let evaluationsShown = null;

// The page's head has begun to load this module.
const paid = byId("history") && import("../paid/section.js");

/** A part that the figures do not wait for. With evaluations, it loads only when first drawn. */
function lazily(mountPart) {
  let mounted = paid ? null : mountPart();
  return async (...state) => (await (mounted ??= mountPart()))(...state);
}

async function mount() {
  const [spec, facts] = await Promise.all([readSpec(id), get(picturePath(id))]);
  // No figure of the job shows a correction, so `amendments` counts those made on this page.
  const context = { id, spec, facts, refresh: refreshAll, amendments: 0 };
  showSpec(spec);
  offerRuns(spec.runs);
  return {
    context,
    offerActions: mountActions(context),
    showOverview: mountOverview(context),
    showPaid: paid && lazily(async () => (await paid).mountPaid(context)),
    showBench: bench && lazily(async () => (await import("../bench/sheet.js")).mountBench(context)),
    showResult: lazily(async () => (await import("./result.js")).mountResult(context)),
    drawConvergence: lazily(async () =>
      (await import("./convergence.js")).mountConvergence(context),
    ),
    drawIslands: lazily(async () => (await import("./islands.js")).mountIslands(context)),
    drawPictures: lazily(async () =>
      (await import("../pictures/catalogue.js")).mountPictures(byId("pictures"), context),
    ),
  };
}

function offerRuns(count) {
  for (let run = 0; run < count; run += 1)
    byId("run").append(html("option", { value: run }, `Run ${run}`));
  byId("run").hidden = count === 1;
  followSelect(byId("run"), "run", refreshAll);
}

async function refresh() {
  const mounting = page ?? mount().then((mounted) => (page = mounted));
  const job = await get(jobPath(id), { brief: true }).finally(() => mounting);
  job.spec = page.context.spec;
  page.offerActions(job);
  await page.showOverview(job);
  if (bench && byId("job").hidden && job.progress.evaluations > MOST_BY_HAND)
    bench.open = Boolean(recall("localStorage", `skerry-bench-${id}`));
  byId("job").hidden = false;
  endLoading();
  byId("progress").hidden = !job.progress.evaluations;

  const showing = page.showPaid?.(job);
  evaluationsShown ??= Promise.allSettled([showing]);
  await Promise.all([bench?.open && page.showBench(job), showing, drawProgress(job)]);
  return !isFinal(job);
}

async function drawProgress(job) {
  const state = `${job.status} ${job.progress.evaluations} ${job.best?.value}`;
  if (state === drawnFor) return;
  drawnFor = state;
  try {
    await Promise.all([evaluationsShown.then(() => page.drawConvergence()), drawResult()]);
  } catch (error) {
    drawnFor = null;
    throw error;
  }
}

async function drawResult() {
  const result = await get(jobPath(id, "/result"), { brief: true });
  const number = Number(byId("run").value || (result.best?.run ?? 0));
  let run = result.runs.find((one) => one.run === number);
  // A brief result has the points of its best run alone.
  if (run && number !== result.best?.run)
    run = { ...(await get(picturePath(id, `/runs/${number}`))), ...run };
  const drawBelow = () => Promise.all([page.drawIslands(number), page.drawPictures(result, run)]);
  await Promise.all([page.showResult(result, run), evaluationsShown.then(drawBelow)]);
}

function refreshAll() {
  drawnFor = null;
  refreshNow();
}

const refreshNow = poll(refresh);
bench?.addEventListener("toggle", () => bench.open && page && refreshNow());

// Back from an extension, or from a job that was deleted: the links between them are read anew.
addEventListener("pageshow", async ({ persisted }) => {
  if (!persisted || !page) return;
  page.context.facts.neighbours = (await get(picturePath(id))).neighbours;
  refreshNow();
});
