// The row of large numbers at the top of a page.

import { html } from "./dom.js";

export function figure(label, value, note) {
  return html(
    "div",
    {},
    html("dt", {}, label),
    html("dd", { class: "figure" }, value),
    html("dd", { class: "hint" }, note),
  );
}
