// What a job has paid for. On a large job these are the costly reads, so they have their own pace.

import { ApiError, get, jobPath, picturePath } from "../api.js";
import { scaleOver, scaleSwitch } from "../charts/scale.js";
import { byId, html, show } from "../dom.js";
import * as format from "../format.js";
import { followSelect } from "../view.js";
import { mountHistory } from "./history.js";
import { MOST_SLICES, mountSlices } from "./slices.js";
import { mountTable } from "./table.js";
import { mountTimeline } from "./timeline.js";

// A running job is read again only after this many times as long as the last reading took.
const REST = 8;

/** Returns a function that shows the evaluations of a job in its present state. */
export async function mountPaid(context) {
  const { id, spec, facts, refresh } = context;
  const chooser = byId("objective");
  const wantsLog = scaleSwitch(byId("history-scale"), draw);
  const [drawHistory, drawSlices] = [mountHistory(context, draw), mountSlices(context)];
  const [readTable, drawTimeline] = [mountTable(context), mountTimeline(context)];
  const drawCurves = spec.problem.steps && (await import("./curves.js")).mountCurves(context, draw);
  let [job, paid, shares, shownFor, restUntil] = [null, null, [], null, 0];
  let { amendments } = context;

  function draw() {
    if (!paid) return;
    const values = paid.dots.value;
    paid.noisy = job.best?.standard_error !== undefined;
    const up = {
      name: facts.objective_names[paid.objective],
      scale: scaleOver(values, { log: wantsLog(values), margin: 0.04 }),
    };
    drawHistory(paid, up, job);
    drawSlices(paid, up, shares);
    if (drawCurves) drawCurves(paid.curves, up.name);
  }

  async function readCharts(objective) {
    const drawn = await unlessTooLarge(get(picturePath(id, `/paid/${objective}`)));
    for (const card of document.querySelectorAll(".from-paid")) card.hidden = !drawn.total;
    show(byId("paid-refusal"), drawn.notes);
    paid = drawn.total ? { ...drawn, objective } : null;
    draw();
    drawTimeline(drawn.timeline);
  }

  async function readImportance(objective) {
    const answer = await unlessTooLarge(get(jobPath(id, "/importance"), { objective }));
    shares = answer.items ?? [];
    (await import("./importance.js")).showImportance(shares, answer.notes);
    if (facts.columns.length > MOST_SLICES) draw();
  }

  chooser.append(...facts.objective_names.map((name) => html("option", { value: name }, name)));
  chooser.hidden = facts.objectives === 1;
  followSelect(chooser, "objective", () => {
    restUntil = 0;
    refresh();
  });

  return async (latest) => {
    job = latest;
    const state = `${job.progress.evaluations} ${job.status} ${job.best?.value} ${chooser.selectedIndex}`;
    if (amendments !== context.amendments)
      [amendments, shownFor, restUntil] = [context.amendments, "", 0];
    const began = performance.now();
    if (state === shownFor || (job.status === "running" && began < restUntil)) return;
    const objective = chooser.selectedIndex;
    await Promise.all([readCharts(objective), readTable(job)]);
    // The page's head preloads the first answer, which may so be older than `job`.
    const isBehind = (paid ? paid.total - paid.earlier : 0) < job.progress.evaluations;
    if (shownFor === null && isBehind && job.status !== "running") await readCharts(objective);
    if (paid) await readImportance(objective);
    shownFor = state;
    restUntil = performance.now() + REST * (performance.now() - began);
  };
}

/** The service refuses a job that is beyond its limits, and its reason then stands in the card. */
async function unlessTooLarge(answer) {
  try {
    return await answer;
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 409) throw error;
    return { notes: [`${format.capitalized(error.message)}.`] };
  }
}
