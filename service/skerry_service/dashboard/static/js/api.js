// Requests to the service.

import { parseExact, writeExact } from "./exact-json.js";

// Empty, unless a proxy serves the dashboard under a prefix.
const ROOT = new URL(import.meta.url).pathname.replace(/\/assets\/(\w+\/)?js\/api\.js$/, "");

/** A refusal by the service, or with `status` 0, no answer at all. */
export class ApiError extends Error {
  constructor(status, problem) {
    super(problem.detail ?? problem.title ?? `The service answered ${status}.`);
    this.status = status;
    this.errors = problem.errors ?? [];
  }
}

async function request(url, options, parse = JSON.parse) {
  let response, text;
  try {
    response = await fetch(url, options);
    text = await response.text();
  } catch {
    throw new ApiError(0, { detail: "The service does not answer." });
  }
  if (response.status === 401) {
    location.assign(address("/sign-in", { next: location.pathname + location.search }));
  }
  const answer = response.headers.get("Content-Type")?.includes("json") && text ? parse(text) : {};
  if (!response.ok) throw new ApiError(response.status, answer);
  return answer;
}

/** Where the browser finds the service's `path`, with those of `parameters` that have a value. */
export function address(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
  return ROOT + (given.length ? `${path}?${new URLSearchParams(given)}` : path);
}

export const jobPath = (id, part = "") => `/v1/jobs/${encodeURIComponent(id)}${part}`;

export const picturePath = (id, part = "") => `/pictures/${encodeURIComponent(id)}${part}`;

export const get = (path, parameters) => request(address(path, parameters));

/** A job's whole spec, fit to be submitted again. */
export const readSpec = async (id) => (await request(address(jobPath(id)), {}, parseExact)).spec;

export const readExamples = () => request(new URL("../examples.json", import.meta.url));

export const remove = (path) => request(address(path), { method: "DELETE" });

export function post(path, body = {}, method = "POST") {
  const headers = { "Content-Type": "application/json" };
  return request(address(path), { method, headers, body: writeExact(body) });
}

// The idempotency key of each request that has had no answer yet.
const unanswered = new Map();

/** Posts what must happen once. If the answer is lost, another try has the same key. */
export async function postOnce(path, sent) {
  const body = writeExact(sent);
  // `randomUUID` is missing on a page served over plain HTTP.
  const key = unanswered.get(path + body) ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.set(path + body, key);
  const headers = { "Content-Type": "application/json", "Idempotency-Key": key };
  const answer = await request(address(path), { method: "POST", headers, body });
  unanswered.delete(path + body);
  return answer;
}

export const patch = (path, body) => post(path, body, "PATCH");

export function upload(file) {
  const body = new FormData();
  body.append("file", file);
  return request(address("/v1/datasets"), { method: "POST", body });
}

export const postFile = (path, body) => request(address(path), { method: "POST", body });

/** An island's individuals; none where it has not begun, or got no share of a small budget. */
export const readPopulation = (id, parameters) => get(jobPath(id, "/population"), parameters);
