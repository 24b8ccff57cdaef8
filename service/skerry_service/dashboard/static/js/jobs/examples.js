// The examples that the list of jobs offers.

import { readExamples } from "../api.js";
import { html, icon } from "../dom.js";
import { submitAndOpen } from "../job-parts.js";
import { attempt } from "../notices.js";

function card({ picture, description, spec }) {
  const run = html(
    "button",
    {
      type: "button",
      class: "button",
      disabled: "readOnly" in document.body.dataset,
      "aria-label": `Run ${spec.name}`,
      onclick: () => attempt(run, "The example was not submitted", () => submitAndOpen(spec)),
    },
    icon("running"),
    "Run",
  );
  const emblem = icon(picture);
  emblem.classList.add("large");
  return html(
    "article",
    { class: "card example" },
    emblem,
    html("h2", {}, spec.name),
    html("p", { class: "muted" }, description),
    run,
  );
}

export async function offerExamples(container) {
  if (!container.childElementCount)
    container.replaceChildren(...(await readExamples()).map(card));
}
