// The rank tests between jobs, in plain words.

import { ApiError, get } from "../api.js";
import { hint, html } from "../dom.js";
import * as format from "../format.js";

const SIGNIFICANCE = 0.05;

const strong = (text) => html("strong", {}, text);

function verdict({ a, b, p_value: p, effect_size: effect }, labels) {
  const [ahead, behind] = (effect >= 0.5 ? [a, b] : [b, a]).map((id) => labels.get(id));
  const item = (headline, detail) => html("li", {}, html("p", {}, headline), hint(detail));

  const share = `${Math.round(Math.max(effect, 1 - effect) * 100)}%`;
  const chance = `A run of the first beats a run of the second ${share} of the time`;
  const figure =
    p < 0.001 ? "p\u00a0<\u00a00.001" : `p\u00a0=\u00a0${format.among([p, SIGNIFICANCE], 2)(p)}`;
  if (p < SIGNIFICANCE) {
    return item(
      [strong(ahead), " is better than ", strong(behind), "."],
      `${chance}, which luck alone hardly explains (${figure}).`,
    );
  }
  return item(
    ["No clear difference between ", strong(ahead), " and ", strong(behind), "."],
    `${chance}, which may be luck (${figure}). More runs could settle it.`,
  );
}

export async function verdicts(entries) {
  if (entries.length < 2)
    return html("li", { class: "muted" }, "Choose a second job to test against.");
  const labels = new Map(entries.map(({ job, style }) => [job.id, style.label]));
  // The service names jobs by their ids.
  const named = (text) =>
    text.replace(/[\w-]+/g, (word) => (labels.has(word) ? `“${labels.get(word)}”` : word));
  try {
    const { pairs, notes } = await get("/v1/comparison", { jobs: [...labels.keys()].join() });
    return [
      pairs.map((pair) => verdict(pair, labels)),
      notes.map((note) => html("li", {}, hint(named(note)))),
    ];
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 422) throw error;
    return html(
      "li",
      {},
      strong("These jobs cannot be tested against each other."),
      hint(named(error.errors[0]?.message ?? error.message)),
    );
  }
}
