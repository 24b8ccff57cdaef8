// The rank tests between jobs, in plain words.

import { ApiError, get } from "../api.js";
import { html } from "../dom.js";
import * as format from "../format.js";
import { explain } from "../notices.js";

const SIGNIFICANCE = 0.05;

const strong = (text) => html("strong", {}, text);

function verdict({ a, b, p_value: p, effect_size: effect, note }, labels) {
  const [ahead, behind] = (effect >= 0.5 ? [a, b] : [b, a]).map((id) => labels.get(id));
  const item = (headline, detail) => html("li", {}, html("p", {}, headline), html("p", { class: "hint" }, detail));
  if (p === null) return item([strong(labels.get(a)), " and ", strong(labels.get(b)), " cannot be tested."], note);

  const share = `${Math.round(Math.max(effect, 1 - effect) * 100)}%`;
  const chance = `A run of the first beats a run of the second ${share} of the time`;
  const figure = `p = ${format.value(p, 2)}`;
  if (p < SIGNIFICANCE) {
    return item([strong(ahead), " is better than ", strong(behind), "."], `${chance}, which luck alone hardly explains (${figure}).`);
  }
  return item(
    ["No clear difference between ", strong(ahead), " and ", strong(behind), "."],
    `${chance}, which may be luck (${figure}). ${note ?? "More runs could settle it."}`,
  );
}

export async function verdicts(entries) {
  if (entries.length < 2) return html("li", { class: "muted" }, "Choose a second job to test against.");
  const labels = new Map(entries.map(({ job, style }) => [job.id, style.label]));
  try {
    const { pairs } = await get("/v1/comparison", { jobs: [...labels.keys()].join() });
    return pairs.map((pair) => verdict(pair, labels));
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 422) throw error;
    return html("li", {}, strong("These jobs cannot be tested against each other."), explain(error));
  }
}
