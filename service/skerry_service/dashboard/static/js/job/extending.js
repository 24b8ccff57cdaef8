// Going on from a job that has ended.

import { jobPath } from "../api.js";
import { readings } from "../bench/numbers.js";
import { html, show } from "../dom.js";
import * as format from "../format.js";
import { keepsEvaluations, submitAndOpen } from "../job-parts.js";
import { explain, once } from "../notices.js";

/** The whole number that `text` means, where 10.000 is ten thousand; or undefined. */
function budgetIn(text) {
  const digits = text.trim().match(/^[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*$/)?.[0];
  const [number] = digits ? [Number(digits.replace(/\D/g, ""))] : readings(text);
  return Number.isSafeInteger(number) && number > 0 ? number : undefined;
}

/** Asks for the budget, and opens the new job. `spent` is what each run of this one has had. */
export function offerExtension({ id, spec }, spent) {
  const each = spec.runs > 1 ? ` in each of ${spec.runs} runs` : "";
  const value = String(spec.stop.evaluations ?? (Math.round(spent) || 100));
  const field = html("input", { id: "extra-budget", value, inputmode: "numeric", autofocus: true });
  const [understood, fault] = ["hint", "field-error"].map((kind) =>
    html("div", { class: kind, role: "status" }),
  );
  const same = html("input", { type: "checkbox" });
  const go = html("button", { class: "button primary" }, "Extend");

  function read() {
    const budget = budgetIn(field.value);
    field.ariaInvalid = budget ? null : "true";
    show(understood, budget && `${format.counted(budget, "more evaluation")}${each}`);
    show(fault, !budget && "Give a whole number above 0.");
    return budget;
  }

  function submit(event) {
    event.preventDefault();
    once(go, async () => {
      if (!read()) return field.focus();
      const body = { evaluations: read(), same_objective: same.checked };
      await submitAndOpen(body, jobPath(id, "/extend")).then(
        () => dialog.close(),
        (error) => show(fault, explain(error)),
      );
    });
  }

  const keepsValues = keepsEvaluations(spec);
  const origin = keepsValues
    ? "knows all that this one has paid for"
    : "starts where this one ended";
  const back = { type: "button", class: "button", onclick: (e) => e.detail > 1 || dialog.close() };
  const dialog = html(
    "dialog",
    { class: "card question", "aria-label": "Extend this job", onclose: () => dialog.remove() },
    html("h2", {}, "Extend this job"),
    html("p", {}, `The extension is a new job, which ${origin}.`),
    html(
      "form",
      { class: "stack", onsubmit: submit, oninput: read },
      html("div", { class: "field" }, html("label", { for: field.id }, "More evaluations"), [
        field,
        understood,
        fault,
      ]),
      keepsValues &&
        html(
          "label",
          { class: "tick" },
          same,
          "If the objective has changed, it still means the same",
        ),
      html("div", { class: "row" }, html("button", back, "Go back"), go),
    ),
  );
  read();
  document.body.append(dialog);
  dialog.showModal();
  field.select();
}
