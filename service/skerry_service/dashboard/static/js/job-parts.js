// How a job is named and shown, the same on every page.

import { address, postOnce } from "./api.js";
import { html, icon } from "./dom.js";
import * as format from "./format.js";
import { leaveFor } from "./notices.js";
import { recall, remember } from "./view.js";

export const isActive = (job) => job.status === "queued" || job.status === "running";

/** A failed job is not final, as it can be resumed. */
export const isFinal = (job) => job?.status === "succeeded" || job?.status === "cancelled";

export const keepsEvaluations = ({ problem }) => ["python", "external"].includes(problem.type);

export const pageOf = (id) => address(`/jobs/${encodeURIComponent(id)}`);

/** The list of jobs as this tab last showed it, with its filters and its page. */
export const listAddress = () => recall("sessionStorage", "skerry-list") ?? address("/");

export const keepListAddress = () => remember("sessionStorage", "skerry-list", location.href);

const problemName = ({ problem }) => problem.name ?? problem.type;

const algorithmName = ({ algorithm }) => algorithm.name ?? algorithm.type;

export const title = ({ spec }) => spec.name || `${algorithmName(spec)} on ${problemName(spec)}`;

export const shortId = (job) => job.id.slice(0, 8);

export function outline({ spec }) {
  const parts = [problemName(spec), algorithmName(spec)];
  if (spec.islands?.count > 1) parts.push(format.counted(spec.islands.count, "island"));
  if (spec.runs > 1) parts.push(format.counted(spec.runs, "run"));
  return parts.join(" · ");
}

/** Whose a job is, and why it waits. */
export const standing = ({ owner, waiting }) =>
  [owner && `by ${owner}`, waiting?.replaceAll("`", "")].filter(Boolean);

export const link = (job) => html("a", { class: "job-link", href: pageOf(job.id) }, title(job));

export function badge({ status }) {
  return html("span", { class: `badge ${status}` }, icon(status), format.capitalized(status));
}

export function progressBar({ status, progress }) {
  return html("progress", {
    class: `progress ${status}`,
    value: progress.fraction,
    "aria-label": "Progress",
  });
}

export function tags({ spec }) {
  return (spec.tags ?? []).map((tag) =>
    html("a", { class: "tag", href: address("/", { tag }) }, tag),
  );
}

export function moment(time) {
  return html("time", { datetime: time, title: new Date(time).toLocaleString() }, format.ago(time));
}

/** Makes a job of `sent`, by default a spec, and opens its page. */
export async function submitAndOpen(sent, path = "/v1/jobs") {
  await leaveFor(pageOf((await postOnce(path, sent)).id));
}
