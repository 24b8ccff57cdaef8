// The live workers, and what each is doing, and what each user has had of them.

import { address, get } from "../api.js";
import { byId, figure, html, show, table } from "../dom.js";
import * as format from "../format.js";
import * as parts from "../job-parts.js";
import { notice, noWorkerNotice } from "../notices.js";
import { poll } from "../poll.js";

const MOST_COUNTED = 100;
const COLUMNS = [
  { title: "Worker", class: "text" },
  { title: "Host", class: "text wide-only" },
  { title: "Objectives", class: "text" },
  { title: "Doing", class: "text" },
  { title: "Last seen", class: "number muted" },
];
const USAGE = [
  { title: "User", class: "text" },
  { title: "Workers now", class: "number" },
  { title: "Worker time", class: "number" },
  { title: "Evaluations", class: "number" },
];

const tally = ({ items, next }) => `${items.length}${next ? "+" : ""}`;

function objectives({ objectives: functions, algorithms, importing }) {
  const names = [...functions, ...algorithms.map((name) => `${name} (algorithm)`)];
  if (names.length) return format.clipped(names.join(", "), 300);
  return html("span", { class: "muted" }, importing ? "Importing…" : "Built-in only");
}

function importErrors(workers) {
  const errors = workers.flatMap((worker) => worker.import_errors);
  return [...new Set(errors)].map((error) => {
    const affected = format.counted(errors.filter((other) => other === error).length, "worker");
    const reason = html("p", {}, format.capitalized(error));
    return notice("warning", `An import failed on ${affected}`, reason);
  });
}

function activity(worker, jobs) {
  if (!worker.jobs.length) return html("span", { class: "muted" }, "Idle");
  return worker.jobs.map((id) => {
    const job = jobs.get(id);
    if (!job) return html("a", { href: parts.pageOf(id) }, id);
    return html("div", { class: "row" }, parts.link(job), parts.progressBar(job));
  });
}

async function refresh() {
  const showing = (status) => html("a", { href: address("/", { status }) }, "Show them");
  const withStatus = (status) => get("/v1/jobs", { status, limit: MOST_COUNTED, brief: true });
  const [{ items: workers }, { items: users }, running, queued] = await Promise.all([
    get("/v1/workers"),
    get("/v1/usage"),
    withStatus("running"),
    withStatus("queued"),
  ]);
  const jobs = new Map([...running.items, ...queued.items].map((job) => [job.id, job]));
  const busy = workers.filter((worker) => worker.jobs.length).length;
  const hosts = new Set(workers.map((worker) => worker.host)).size;

  show(
    byId("figures"),
    figure("Alive", format.count(workers.length), `on ${format.counted(hosts, "host")}`),
    figure("Busy", format.count(busy), `${format.count(workers.length - busy)} idle`),
    figure("Jobs running", tally(running), showing("running")),
    figure("Jobs queued", tally(queued), showing("queued")),
  );
  const warning = jobs.size
    ? "Jobs are waiting because no worker is running"
    : "No worker is running";
  show(byId("waiting"), !workers.length && noWorkerNotice(warning), importErrors(workers));
  byId("workers").hidden = !workers.length;
  const row = (worker) => [
    html("code", {}, worker.id),
    worker.host,
    objectives(worker),
    activity(worker, jobs),
    parts.moment(worker.last_seen),
  ];
  show(byId("workers"), table(COLUMNS, workers.map(row)));
  const use = ({ user, workers: held, worker_seconds: seconds, evaluations }) => [
    user ?? "Administrators",
    format.count(held),
    seconds ? format.duration(seconds) : "–",
    format.count(evaluations),
  ];
  byId("usage").hidden = !users.length;
  show(byId("usage"), table(USAGE, users.map(use)));
}

poll(refresh, 2);
