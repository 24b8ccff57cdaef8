// The bench of an external job: the experiments that wait for a result, and a place to type it.

import { ApiError, get, jobPath, post, postOnce, remove } from "../api.js";
import { byId, fillControls, html, show } from "../dom.js";
import * as format from "../format.js";
import { confirmed, notice } from "../notices.js";
import { shown, valueIn } from "../variables.js";
import { Drafts, storing } from "./drafts.js";
import { control, fieldsOf, hasResult, resultsOf } from "./entries.js";
import { enterFile } from "./uploads.js";

// A plate of 384 wells fits.
const MOST_ROWS = 400;
// The model is asked again only after this many times as long as it last took.
const REST = 8;

/** Returns a function that shows the bench of a job in its present state. */
export function mountBench(context) {
  const { id, spec, facts, refresh } = context;
  const [fields, drafts] = [fieldsOf(context), new Drafts(`bench-${id}`, draw)];
  const [card, sheet, changes] = [byId("bench"), byId("sheet"), Boolean(byId("store-results"))];
  const held = new Set();
  let [job, waiting, more, expected, expectedFor, restUntil, turn] = [null, [], 0, {}, null, 0, 0];

  /** What was typed stays on the sheet even if its candidate has gone. */
  const entries = () => [
    ...waiting.map((entry) => drafts.get(entry.key) ?? entry),
    ...[...drafts.values()].filter(({ key }) => !waiting.some((entry) => entry.key === key)),
  ];
  const entryAt = (element) =>
    entries().find(({ key }) => key === element.closest("tr").dataset.entry);
  const say = (tone, title, ...lines) =>
    show(
      byId("bench-verdict"),
      notice(
        tone,
        title,
        lines.map((line) => html("p", {}, line)),
      ),
    );

  function entryOf({ id: key, run, x }) {
    const index = Number(key.split("-").at(-1));
    const label = spec.runs > 1 ? `${index} of run ${run}` : String(index);
    return { key, id: key, run, index, label, title: `Experiment ${label}`, x, texts: {} };
  }

  function ownEntry(x = {}) {
    const key = `own-${Math.random().toString(36).slice(2)}`;
    return { key, label: "Own", title: "Your own experiment", x, texts: {}, editing: true };
  }

  function row(entry) {
    const cell = (title, ...contents) => html("td", { "data-title": title }, contents);
    const setting = (field) => {
      const value = valueIn(entry.x, field);
      if (entry.editing) return cell(field.title, control(entry, field));
      return cell(field.title, value === undefined ? "–" : shown(value, field.step ? 15 : 6));
    };
    const { value, standard_error: error } = expected[entry.key] ?? {};
    const expectation = (name, at) => {
      const [mean, spread] = [value, error].map((one) => [one].flat()[at] ?? null);
      return cell(`Expected ${name}`, format.measured({ value: mean, standard_error: spread }));
    };
    const button = (name, text, title) =>
      html("button", { type: "button", class: "button quiet", name, title }, text);
    return html(
      "tr",
      { "data-key": entry.key, "data-entry": entry.key },
      html("th", { scope: "row" }, entry.label),
      fields.settings.map(setting),
      facts.objective_names.map(expectation),
      changes && fields.answers.map((field) => cell(field.title, control(entry, field))),
      changes &&
        html(
          "td",
          { class: "outcome" },
          html(
            "label",
            {},
            html("input", { type: "checkbox", name: "failed", checked: entry.failed }),
            "Failed",
          ),
          button("edit", "Edit", "Enter the settings that you really used"),
          button("skip", "Skip", "Take it off the sheet without a result"),
        ),
    );
  }

  function draw() {
    if (!job) return;
    const all = entries();
    const titles = [
      "No.",
      ...fields.settings.map(({ title }) => title),
      ...facts.objective_names.map((name) => `Expected ${name}`),
      ...(changes ? [...fields.answers.map(({ title }) => title), ""] : []),
    ];
    const heading = html(
      "tr",
      {},
      titles.map((title) => html("th", { scope: "col" }, title)),
    );
    show(sheet, all.length > 0 && [html("thead", {}, heading), html("tbody", {}, all.map(row))]);
    fillControls(sheet);
    show(byId("bench-hint"), hint(all.length));
    for (const element of card.querySelectorAll(".with-rows")) element.hidden = !waiting.length;
    if (changes)
      byId("more-experiments").hidden = spec.schedule !== "async" || job.status !== "running";
  }

  function hint(count) {
    if (job.status === "paused")
      return "The job is paused. It takes results, and suggests more once it is resumed.";
    if (!["queued", "running"].includes(job.status))
      return "The job has ended. Results can still be added and corrected.";
    if (!count && spec.schedule !== "async") return "The next experiments are being chosen…";
    const settings = new Set(waiting.map(({ x }) => JSON.stringify(x)));
    const repeat =
      settings.size < waiting.length
        ? " Equal settings are meant: make each, to show how much results scatter."
        : "";
    const rest = more ? ` ${format.count(more)} more wait; a download has them all.` : "";
    const next =
      spec.schedule === "async"
        ? "Ask for more at any time."
        : "The next ones come when all of these have a result.";
    return `Expected values are the model's, ± its standard error, once it has results to go by. ${next}${repeat}${rest}`;
  }

  async function read() {
    const asked = (turn += 1);
    const { items } = await get(jobPath(id, "/candidates"));
    if (asked !== turn) return;
    [waiting, more] = [
      items.slice(0, MOST_ROWS).map(entryOf),
      Math.max(items.length - MOST_ROWS, 0),
    ];
    draw();
    const [state, began] = [
      `${waiting.map(({ key }) => key)} ${job.progress.evaluations} ${context.amendments}`,
      performance.now(),
    ];
    if (!waiting.length || state === expectedFor || began < restUntil) return;
    // A read-only token may send no POST, so it finds the expected values in the downloads alone.
    if ("readOnly" in document.body.dataset) return;
    const keys = waiting.map(({ key }) => key);
    const { items: views } = await post(jobPath(id, "/predict"), {
      points: waiting.map(({ x }) => x),
    }).catch(withoutModel);
    [expected, expectedFor] = [
      Object.fromEntries(views.map((view, at) => [keys[at], view])),
      state,
    ];
    restUntil = performance.now() + REST * (performance.now() - began);
    draw();
  }

  /** Once somebody works from the sheet, neither a correction nor a program may take its rows away. */
  async function hold() {
    const ids = waiting.map(({ key }) => key).filter((key) => !held.has(key));
    if (!changes || !ids.length) return;
    for (const key of ids) held.add(key);
    await post(jobPath(id, "/renew"), { ids, lease_seconds: null }).catch(() => held.clear());
  }

  function forget(gone) {
    for (const { key } of gone) drafts.delete(key);
    drafts.keep();
    turn += 1;
    waiting = waiting.filter(({ key }) => !gone.some((entry) => entry.key === key));
    context.amendments += 1;
    restUntil = 0;
    draw();
    refresh();
  }

  async function store() {
    const ready = entries().filter((entry) => hasResult(entry, fields));
    if (!ready.length)
      return say("info", "Type a result first", "A row without one stays on the sheet.");
    const results = await resultsOf(ready, fields, context).finally(draw);
    const told = { results: results.map((result, at) => ({ id: ready[at].id, ...result })) };
    const { accepted, ignored } = await postOnce(jobPath(id, "/tell"), told).catch((error) => {
      for (const fault of error.errors ?? [])
        fault.field = ready[fault.field?.split(".")[1]]?.title ?? fault.field;
      throw error;
    });
    const late = [];
    for (const [at, entry] of ignored ? ready.entries() : []) {
      if (!entry.id) continue;
      const { items } = await get(jobPath(id, "/evaluations"), {
        where: `index = ${entry.index} and run = ${entry.run}`,
      });
      if (String(items[0]?.value) !== String(results[at].value)) late.push(entry);
    }
    forget(ready.filter((entry) => !late.includes(entry)));
    const lines = late.map(
      ({ title }) =>
        `${title} already has another result. Correct that in the table of evaluations, or skip yours.`,
    );
    say(late.length ? "warning" : "info", `Stored ${format.counted(accepted, "result")}`, ...lines);
  }

  async function skip(entry) {
    const waits = waiting.some(({ key }) => key === entry.key);
    const detail = waits
      ? "It is withdrawn, and costs no budget. If it was tried and gave no result, tick Failed instead."
      : "What you typed for it is dropped.";
    if (!(await confirmed(`Skip ${entry.title.toLowerCase()}?`, detail, "Skip it"))) return;
    if (waits)
      await hold().then(() => remove(jobPath(id, `/evaluations/${entry.index}?run=${entry.run}`)));
    forget([entry]);
  }

  async function enter(file) {
    const { filled, remarks } = await enterFile(file, entries(), ownEntry, fields, context);
    for (const entry of filled) drafts.set(entry.key, entry);
    drafts.keep();
    draw();
    const next = filled.length ? ["Look them over, and then store them."] : [];
    say(
      "info",
      `Read ${format.counted(filled.length, "new result")} from ${file.name}`,
      ...next,
      ...remarks,
    );
    await hold();
  }

  function edit(entry) {
    drafts.set(entry.key, Object.assign(entry, { editing: true })).keep();
    draw();
    sheet.querySelector(`[data-entry="${entry.key}"] [data-text]`).focus();
  }

  async function askForMore() {
    await post(jobPath(id, "/ask"), {
      count: Number(byId("more-count").value),
      lease_seconds: null,
    });
    await read();
  }

  const onClick = (name, action) =>
    byId(name)?.addEventListener("click", () => storing(byId(name), "bench-verdict", action));
  onClick("store-results", store);
  onClick("add-experiment", () => edit(ownEntry()));
  onClick("ask-for-more", askForMore);
  onClick("choose-results", () => byId("results-file").click());
  byId("results-file")?.addEventListener("change", ({ target }) => {
    const [file] = target.files;
    if (file)
      storing(target, "bench-verdict", () => enter(file).finally(() => (target.value = "")));
  });
  onClick("print-sheet", () => print());
  addEventListener("beforeprint", hold);
  for (const link of card.querySelectorAll("[download]")) link.addEventListener("click", hold);
  sheet.addEventListener("input", ({ target }) => {
    drafts.take(entryAt(target), target);
    draw();
    hold();
  });
  sheet.addEventListener("click", ({ target }) => {
    if (target.name === "edit") edit(entryAt(target));
    if (target.name === "skip") storing(target, "bench-verdict", () => skip(entryAt(target)));
  });
  // As in a spreadsheet, Enter goes on to the next field, and stores nothing.
  sheet.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Enter" || !target.matches("input[data-text]")) return;
    const inputs = [...sheet.querySelectorAll("input[data-text]:enabled"), byId("store-results")];
    // The focus moves after this event, or its Enter would press the button.
    setTimeout(() => inputs[inputs.indexOf(target) + 1].focus());
  });

  return async (latest) => {
    job = latest;
    await read();
  };
}

/** The service has no model of very many variables. */
function withoutModel(error) {
  if (error instanceof ApiError && error.status === 409) return { items: [] };
  throw error;
}
