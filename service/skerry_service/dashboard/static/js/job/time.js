// For how long a job has run, less the time in which it was halted, and how long it will take.

import { get, jobPath } from "../api.js";
import * as format from "../format.js";

// Somebody else may pause and resume the job between two looks at its status.
const FRESH_MS = 10_000;

/** Returns a function that gives the seconds for a job in its present state. */
export function mountClock(id) {
  let [halts, readFor, readAt] = [[], null, 0];
  return async ({ status, started_at: started, finished_at: finished }) => {
    if (!started) return 0;
    if (status !== readFor || performance.now() > readAt + FRESH_MS) {
      halts = haltsIn((await get(jobPath(id, "/history"))).items);
      [readFor, readAt] = [status, performance.now()];
    }
    const start = Date.parse(started);
    // While the job is paused, its time ends where the pause began.
    const pausedAt = halts.find(([, until]) => until === Infinity)?.[0] ?? Infinity;
    const end = Math.min(finished ? Date.parse(finished) : Date.now(), pausedAt);
    const overlap = ([since, until]) => Math.max(Math.min(until, end) - Math.max(since, start), 0);
    return Math.max(end - start - halts.reduce((sum, halt) => sum + overlap(halt), 0), 0) / 1000;
  };
}

function haltsIn(history) {
  const steps = history.filter(({ action }) => action === "paused" || action === "resumed");
  return steps.flatMap(({ action, at, detail }, place) => {
    const time = Date.parse(at);
    if (action === "resumed") return [[time - 1000 * (detail.halted_seconds ?? 0), time]];
    return place === steps.length - 1 ? [[time, Infinity]] : [];
  });
}

// A shorter stretch says more about one slow evaluation than about the job.
const SHORTEST_STRETCH = 10_000;
const LIMITS = ["evaluations", "generations", "seconds"];

let fraction = null;
// The first and the latest step forward that this page has seen since the job was last halted.
let [first, latest] = [null, null];

/** `seconds` is how long it has run. One that nobody works on is `stalled`, and has no pace. */
export function timeLeft({ status, progress, spec }, seconds, stalled) {
  const now = Date.now();
  if (status !== "running" || stalled) {
    [fraction, first, latest] = [null, null, null];
    return null;
  }
  if (fraction !== null && progress.fraction > fraction) {
    latest = { at: now, fraction: progress.fraction };
    first ??= latest;
  }
  fraction = progress.fraction;
  if (!fraction || fraction >= 1) return null;

  // The pace may have changed since the start, so that serves only until the page has seen better.
  const seen = latest && latest.at - first.at >= SHORTEST_STRETCH;
  const from = seen ? first : { at: now - 1000 * seconds, fraction: 0 };
  const until = latest?.at ?? now;
  const left = ((1 - fraction) * (until - from.at)) / (fraction - from.fraction) - (now - until);
  if (left <= 0) return null;
  const mayEndEarly = Object.entries(spec.stop).some(
    ([rule, value]) => !LIMITS.includes(rule) && value !== null && value !== false,
  );
  return `${mayEndEarly ? "up to" : "about"} ${format.roughDuration(left / 1000)} left`;
}
