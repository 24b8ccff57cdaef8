// The top of a job's page: its name, its figures, and whatever keeps it from going on.

import { address, get } from "../api.js";
import { byId, figure, html, show, withCode } from "../dom.js";
import { writeExact } from "../exact-json.js";
import * as format from "../format.js";
import * as parts from "../job-parts.js";
import { notice, noWorkerNotice } from "../notices.js";
import { findRows } from "../paid/finding.js";
import { mountClock, timeLeft } from "./time.js";

/** Returns a function that shows the job in its present state. */
export function mountOverview({ id, facts }) {
  const secondsOf = mountClock(id);
  byId("trouble").addEventListener("click", (event) => {
    const { text } = event.target.closest("[data-text]")?.dataset ?? {};
    if (text === undefined) return;
    event.preventDefault();
    findRows({ outcome: "failed", filter: text, job: id });
  });
  return async (job) => {
    const readWorkers = parts.isActive(job) && get("/v1/workers");
    const [seconds, workers] = await Promise.all([secondsOf(job), readWorkers]);
    showOverview(job, facts, seconds, workers && withoutWorker(job, workers.items));
  };
}

/** `unserved` is the notice of a job that no worker can take. */
function showOverview(job, facts, seconds, unserved) {
  document.title = `${parts.title(job)} · Skerry`;
  show(byId("title"), parts.title(job));
  show(byId("status"), parts.badge(job));
  show(
    byId("outline"),
    html("span", {}, `${parts.outline(job)} · seed\u00a0${job.spec.seed}`, origin(job, facts)),
    parts.tags(job),
    parts.standing(job).map((text) => html("span", {}, text)),
  );
  const isStalled = unserved || (job.spec.problem.type === "external" && job.waiting);
  show(byId("figures"), figures(job, facts, seconds, timeLeft(job, seconds, isStalled)));
  show(byId("trouble"), unserved || trouble(job), failedEvaluations(job), warnings(job));
}

/** What the job knew at its start, and its neighbours in a chain of extensions. */
function origin(job, { known, neighbours: { earlier, later } }) {
  const link = (id) => html("a", { href: parts.pageOf(id) }, id.slice(0, 8));
  const knows = parts.keepsEvaluations(job.spec)
    ? `knows ${format.counted(known, "earlier value")}`
    : `starts from ${format.counted(known, "point")}`;
  return html(
    "span",
    { id: "origin" },
    job.extends && [" · extends ", earlier ? link(earlier) : "a deleted job"],
    known !== null && ` · ${knows}`,
    later.map((id, at) => [at ? ", " : " · extended by ", link(id)]),
  );
}

function warnings(job) {
  const lines = job.warnings.map((warning) => html("p", {}, withCode(warning)));
  return lines.length > 0 && notice("warning", "Please note", lines);
}

function figures(job, facts, seconds, left) {
  const { best, progress, started_at: started } = job;
  const unit = facts.pictures.find(({ kind }) => kind === "tour")?.unit;
  const direction = facts.higher_is_better ? "Higher is better" : "Lower is better";
  const point = best?.reference?.map((value) => format.value(value)).join(", ");
  const standard = point ? `Measured from [${point}]` : direction;
  const moving = seconds > 0 && progress.evaluations > 0;
  const name = job.spec.problem.objective_names?.[0] ?? "value";
  const timing = started
    ? ["Started ", parts.moment(started)]
    : ["Created ", parts.moment(job.created_at)];
  return [
    figure(
      facts.objectives > 1 ? "Hypervolume" : `Best ${name}`,
      best ? html("span", { title: best.value }, format.measured(best), unit && ` ${unit}`) : "–",
      [
        best?.feasible === false ? "Not feasible" : standard,
        best?.estimated && " · estimated",
        best?.standard_error > 0 && " · mean ± standard error",
        best?.standard_error === null && " · noisy, not yet repeated",
      ],
    ),
    figure(
      "Progress",
      [format.percent(progress.fraction), " ", html("small", { id: "time-left" }, left)],
      parts.progressBar(job),
    ),
    figure(
      "Evaluations",
      format.count(progress.evaluations),
      moving && format.rate(progress.evaluations, seconds),
    ),
    figure("Time", started ? format.duration(seconds) : "–", timing),
  ];
}

function withoutWorker(job, workers) {
  if (!workers.length) return noWorkerNotice("This job is waiting because no worker is running");
  const { type, name } = job.spec.problem;
  const [objective, algorithm] = [type === "python" && name, job.spec.algorithm.name];
  const able = ({ objectives, algorithms }) =>
    (!objective || objectives.includes(objective)) &&
    (!algorithm || algorithms.includes(algorithm));
  if (workers.some(able)) return null;
  const needed = [objective, algorithm].filter(Boolean).join(" and ");
  const link = html("a", { href: address("/workers") }, "See what the workers have");
  return notice("info", `Waiting for a worker that has ${needed}`, html("p", {}, link, "."));
}

function trouble(job) {
  if (job.error) return failure(job.error);
  if (parts.isActive(job) && job.spec.problem.type === "external") {
    const command = html("code", {}, `skerry evaluate ${job.id} -- COMMAND`);
    return notice(
      "info",
      "You evaluate this job",
      html("p", {}, "Enter results below, or let a program serve it with ", command, "."),
    );
  }
  if (job.status === "succeeded" && job.best?.feasible === false) {
    const advice = "The solution below is the one that violates the constraints least.";
    return notice("warning", "No feasible solution was found", html("p", {}, advice));
  }
  return null;
}

function failedEvaluations({ failures, progress }) {
  if (!failures) return null;
  const others = failures.messages.reduce((left, { count }) => left - count, failures.count);
  const all = format.counted(progress.evaluations, "evaluation");
  const line = (count, text) => html("p", {}, `${format.count(count)} × `, text);
  const link = (text, label, kind) =>
    html("a", { href: "#evaluations-card", class: kind, "data-text": text }, label);
  const one = ({ message, count }) =>
    line(count, link(message, html("code", {}, message), "plain"));
  return notice(
    "warning",
    `${format.count(failures.count)} of ${all} failed`,
    ...failures.messages.map(one),
    others > 0 && line(others, "other messages"),
    html("p", {}, link("", "Show them")),
  );
}

function failure({ message, traceback, x }) {
  return notice(
    "danger",
    "The job failed",
    html("p", {}, message),
    x && html("p", {}, "At ", html("code", {}, format.clipped(writeExact(x), 2000))),
    traceback && html("pre", { tabindex: 0 }, traceback),
  );
}
