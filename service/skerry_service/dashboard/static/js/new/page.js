// A new job: a form, its JSON and its curl command, kept in step.

import { get, postOnce, readExamples, readSpec } from "../api.js";
import { byId, copyOnClick, html, show } from "../dom.js";
import { writeIndented } from "../exact-json.js";
import * as format from "../format.js";
import { pageOf } from "../job-parts.js";
import { leaveFor, once } from "../notices.js";
import { poll } from "../poll.js";
import { curlCommand } from "./curl.js";
import { Draft, jsonFault } from "./draft.js";
import { asWritten } from "./earlier.js";
import { clearErrors, markField } from "./errors.js";
import { SpecForm } from "./form.js";
import { Keeper } from "./keeping.js";
import { Review } from "./review.js";

const FIRST_SPEC = { problem: { type: "benchmark", name: "rastrigin" } };
const BY_HAND = {
  name: "Experiments by hand",
  problem: {
    type: "external",
    variables: [
      { name: "solvent", type: "choice", values: ["water", "ethanol", "toluene"] },
      { name: "heat", min: 20, max: 110, step: 5 },
      { name: "minutes", type: "integer", min: 10, max: 120, step: 10 },
    ],
    rules: ["where(solvent == 'ethanol', heat, 0) <= 75"],
    goal: "maximize",
    objective_names: ["yield"],
  },
  algorithm: { type: "auto", batch: 8 },
  stop: { evaluations: 48 },
};
const MOST_SHOWN = 5000;

const [sections, json] = [byId("sections"), byId("json")];
const { like, defaultSizes } = byId("new-job").dataset;
const canSubmit = Boolean(byId("submit"));
const draft = new Draft();
const keeper = new Keeper(draft, like);
const review = new Review(draft, sections, canSubmit);
let form;
let isFromJson = false;

function command() {
  if (review.unsettled.length) return "# First settle what is marked in the form.";
  return curlCommand(draft.spec, "needsToken" in byId("curl").dataset);
}

/** Draws the fields anew, and leaves the focus and the caret where they were. */
function showForm() {
  const { id, selectionStart, selectionEnd } = document.activeElement;
  const wasInside = sections.contains(document.activeElement);
  sections.replaceChildren(...form.sections());
  const control = wasInside ? byId(id) : null;
  control?.focus({ preventScroll: true });
  if (typeof control?.selectionStart === "number")
    control.setSelectionRange(selectionStart, selectionEnd);
}

function showJson() {
  clearErrors(json.parentElement);
  const { text = writeIndented(draft.spec), edits } = draft.unreadable ?? {};
  if (!isFromJson && json.value !== text) json.value = text;
  if (!draft.unreadable) return;
  const merging = edits.length ? "\nWhat you change in the form is added once this is mended." : "";
  const discard = ["Discard these changes", () => draft.discardJson()];
  markField(json.parentElement, jsonFault(text) + merging, [discard]);
}

function afterEdit() {
  showJson();
  show(byId("curl"), format.clipped(command(), MOST_SHOWN));
  byId("undo").disabled = !draft.past.length;
  byId("redo").disabled = !draft.future.length;
  review.afterEdit();
}

async function submit() {
  if (review.unsettled.length) return review.refuse();
  let job;
  try {
    job = await postOnce("/v1/jobs", draft.spec);
  } catch (error) {
    return review.refuse(error);
  }
  keeper.keep({ isDone: true });
  await leaveFor(pageOf(job.id));
}

async function load() {
  const [schema, problems, examples] = await Promise.all([
    get("/v1/schema"),
    get("/v1/problems"),
    readExamples(),
  ]);
  const firstSpec = async () =>
    like ? asWritten(await readSpec(like), schema, defaultSizes.split(" "), canSubmit) : FIRST_SPEC;
  form = new SpecForm(
    draft,
    schema,
    problems.items.filter(({ type }) => type === "benchmark"),
  );
  const resumed = keeper.resume();
  if (!resumed) {
    draft.startFrom(await firstSpec());
    draft.past = [];
    afterEdit();
  }
  draft.addEventListener("edit", () => keeper.keep());
  byId("resumed").hidden = resumed !== "unsent";
  byId("afresh").addEventListener("click", async () => {
    draft.startFrom(await firstSpec());
    keeper.keep({ isDone: true });
    byId("resumed").hidden = true;
  });

  const specs = [...examples.map(({ spec }) => spec), BY_HAND];
  byId("example").append(...specs.map(({ name }) => html("option", {}, name)));
  byId("example").addEventListener("change", ({ target }) => {
    if (target.selectedIndex) draft.startFrom(specs[target.selectedIndex - 1]);
    target.selectedIndex = 0;
  });
  byId("new-job").hidden = false;
}

draft.addEventListener("reshape", showForm);
draft.addEventListener("edit", afterEdit);
sections.addEventListener("input", ({ target }) => {
  if (target.type !== "file") clearErrors(target.closest(".field") ?? target);
});
// Enter in a field would submit a job that is half written.
sections.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input:not([type=file])"))
    event.preventDefault();
});
json.addEventListener("input", () => {
  // The text stays as it is typed, unless edits from the form are merged into it.
  isFromJson = !draft.unreadable?.edits.length;
  draft.takeJson(json.value);
  isFromJson = false;
});
byId("undo").addEventListener("click", draft.undo);
byId("redo").addEventListener("click", draft.redo);
byId("new-job").addEventListener("submit", (event) => {
  event.preventDefault();
  if (canSubmit) once(byId("submit"), submit);
});
copyOnClick(byId("copy-curl"), byId("curl"), command);
poll(async () => {
  if (byId("new-job").hidden) await load();
  return false;
});
