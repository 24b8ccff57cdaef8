// The fields that hold one value of the spec.

import { html, icon, withCode } from "../dom.js";
import { writeExact } from "../exact-json.js";
import * as format from "../format.js";
import { echo, questionBox } from "./echo.js";
import { reshapes, stillApplying } from "./tailoring.js";
import { fromTyped, toTyped } from "./typing.js";

export const idOf = (path) => `field-${path.join("-")}`;

export const labelOf = (path) => format.capitalized(String(path.at(-1)).replaceAll("_", " "));

export function hint(description, id) {
  return description && html("p", { class: "hint", id }, withCode(description.split("\n\n")[0]));
}

export function labelled(
  path,
  control,
  { description, tooltip },
  { label = labelOf(path), whole = false } = {},
) {
  const id = idOf(path);
  control.id = id;
  control.name = path.join(".");
  if (description) control.setAttribute("aria-describedby", `${id}-hint`);
  const attributes = {
    class: whole ? "field whole" : "field",
    "data-path": path.join("."),
    title: tooltip,
  };
  return html(
    "div",
    attributes,
    html("label", { for: id }, label),
    control,
    hint(description, `${id}-hint`),
  );
}

const ON_ONE_LINE = ["text", "job", "number", "list"];
const MOST_ROWS = 8;

/** A field for text, with what that was taken for and any question about it below. */
export function typedField(draft, path, schema) {
  const long = !ON_ONE_LINE.includes(schema.kind);
  const placeholder = schema.example ?? toTyped(schema.default, schema);
  const control = html(long ? "textarea" : "input", {
    class: long ? "code" : null,
    placeholder,
    "data-default": placeholder,
    spellcheck: "false",
    autocomplete: "off",
    autocapitalize: "off",
    oninput: () => take(),
  });
  const reading = html("div", { class: "reading", "aria-live": "polite" });
  const entry = draft.entry(path);
  let answers = entry?.answers ?? {};

  function take() {
    const { value, questions } = fromTyped(control.value, schema, answers);
    answers = Object.fromEntries(questions.map(({ text, chosen }) => [text, chosen ?? null]));
    explain(value, questions);
    draft.set(path, value, { text: control.value, answers });
  }

  function explain(value, questions) {
    const box = (question, number) =>
      questionBox(question, (chosen) => {
        answers = { ...answers, [question.text]: chosen };
        take();
        reading.querySelectorAll(".doubt")[number]?.querySelector("[aria-pressed=true]")?.focus();
      });
    const isOpen = questions.some(({ chosen }) => chosen === undefined);
    const parts = [questions.map(box), !isOpen && echo(value, control.value, schema)];
    reading.replaceChildren(...parts.flat().filter(Boolean));
    if (long) control.rows = Math.min(control.value.split("\n").length + spareRows, MOST_ROWS);
  }

  const value = draft.get(path);
  const spareRows = schema.kind === "conditions" ? 0 : 1;
  control.value = entry?.text ?? toTyped(value, schema);
  // A number or a list that came from JSON has one meaning already.
  const mayAsk = entry || typeof value === "string";
  explain(value, mayAsk ? fromTyped(control.value, schema, answers).questions : []);
  // A single line would run a pasted column together.
  if (schema.kind === "list") control.addEventListener("paste", pasteAsList);
  const field = labelled(path, control, schema, {
    label: schema.label,
    whole: long || ["values", "job", "points"].includes(path.at(-1)),
  });
  control.after(reading);
  return field;
}

function pasteAsList(event) {
  const cells = event.clipboardData
    .getData("text")
    .trim()
    .split(/\s*[\n\t]\s*/);
  if (cells.length < 2 || /^[[{]/.test(cells[0])) return;
  event.preventDefault();
  const { target } = event;
  const text = cells.map((cell) => cell.replace(/[,;]$/, "")).join("; ");
  target.setRangeText(text, target.selectionStart, target.selectionEnd, "end");
  target.dispatchEvent(new Event("input", { bubbles: true }));
}

/** A box to tick. Where unset is neither yes nor no, it is a choice of the three. */
export function flagField(draft, path, schema) {
  if (typeof schema.default !== "boolean") {
    const names = new Map([
      [undefined, schema.unset ?? "default"],
      [true, "yes"],
      [false, "no"],
    ]);
    const onChange = (value) => draft.set(path, value);
    const chosen = draft.get(path) ?? undefined;
    return labelled(path, select([...names.keys()], chosen, onChange, names), schema);
  }
  const box = html("input", {
    type: "checkbox",
    checked: Boolean(draft.get(path) ?? schema.default),
  });
  box.addEventListener("change", () =>
    draft.set(path, box.checked === schema.default ? undefined : box.checked),
  );
  return labelled(path, box, schema);
}

/** A select over `values`, in which `undefined` stands for the default. */
export function select(values, chosen, onChange, names = new Map()) {
  const known = values.findIndex((value) => writeExact(value) === writeExact(chosen));
  const offered = known < 0 ? [...values, chosen] : values;
  const option = (value) =>
    html("option", {}, names.get(value) ?? (value === undefined ? "default" : toTyped(value, {})));
  const control = html(
    "select",
    { onchange: () => onChange(offered[control.selectedIndex]) },
    offered.map(option),
  );
  control.selectedIndex = known < 0 ? values.length : known;
  return control;
}

export function optionsField(draft, path, schema) {
  const blank = (schema.default ?? null) === null && !schema.required;
  const values = [...(blank ? [undefined] : []), ...schema.enum];
  const parent = path.slice(0, -1);
  const change = (value) =>
    reshapes(path)
      ? draft.reshape(parent, stillApplying(draft.get(parent), path, value, draft.shelf))
      : draft.set(path, value);
  return labelled(
    path,
    select(values, draft.get(path) ?? schema.default ?? undefined, change),
    schema,
  );
}

/** A choice for each objective. The spec has a list only where there are several. */
export function goalsField(draft, path, schema) {
  const given = [draft.get(path) ?? []].flat();
  const goals = given.length ? given : [schema.default];
  const change = (next) => draft.reshape(path, next.length === 1 ? next[0] : next);
  const [first, ...others] = goals.map((goal, at) =>
    Object.assign(
      select(schema.enum, goal, (value) => change(goals.with(at, value))),
      { id: idOf([...path, at]), ariaLabel: goals.length > 1 ? `Goal ${at + 1}` : null },
    ),
  );
  const button = (name, next, ...label) => {
    const id = idOf([...path, name]);
    return html("button", { type: "button", class: "button", id, onclick: () => change(next) }, label);
  };
  const field = labelled(path, first, schema, { whole: true });
  const row = html(
    "div",
    { class: "row goals" },
    others,
    button("add", [...goals, schema.default], icon("add"), "Add a goal"),
    others.length > 0 && button("remove", goals.slice(0, -1), "Remove the last"),
  );
  first.replaceWith(row);
  row.prepend(first);
  return field;
}
