// What has been typed for an experiment, from its fields to a result that the service takes.
// An entry is {key, title, x, texts, failed, editing}, and `texts` goes by the fields' names.

import { get, picturePath } from "../api.js";
import { html } from "../dom.js";
import { writeExact } from "../exact-json.js";
import * as format from "../format.js";
import { ask, confirmed } from "../notices.js";
import { valueIn } from "../variables.js";
import { believable, readings } from "./numbers.js";

/** A field that cannot be stored as it is. With no message, the user has chosen to go back to it. */
export class FieldError extends Error {
  constructor(entry, field, cause) {
    super(cause && `${entry.title}, ${field.title}: ${cause}`);
    this.place = { key: entry.key, name: field.name };
  }
}

/** The fields of a job's experiments: its `settings`, and the `answers` that a result has. */
export function fieldsOf({ spec: { problem }, facts }) {
  const part = (key, titles) =>
    titles.map((title, at) => ({ name: `${key} ${at}`, title, key, at }));
  const numbered = (key) => Array.from({ length: problem[key] }, (_, at) => `${key}[${at}]`);
  const variable = ({ path }) => problem.variables.find(({ name }) => name === path[0]);
  return {
    settings: facts.columns.map((column) => ({
      ...column,
      name: `x ${column.name}`,
      title: column.name,
      optional: Boolean(variable(column).when),
    })),
    answers: [
      ...part("value", problem.residuals ? [] : facts.objective_names),
      ...["constraints", "residuals", "equalities"].flatMap((key) => part(key, numbered(key))),
    ],
  };
}

/** A value as its field holds it. */
export function textOf(value) {
  if (value === undefined) return "";
  if (Array.isArray(value)) return value.join(", ");
  return typeof value === "string" ? value : writeExact(value);
}

export function control(entry, field) {
  const given = field.path && textOf(valueIn(entry.x, field));
  const text = entry.texts[field.name] ?? given ?? "";
  const attributes = {
    name: field.name,
    "aria-label": `${field.title} of ${entry.title.toLowerCase()}`,
    "data-text": text,
    disabled: entry.failed && !field.path,
  };
  if (!field.values) {
    return html("input", { ...attributes, autocomplete: "off", enterkeyhint: "next", size: 9 });
  }
  const options = new Set([...(field.optional ? [""] : []), text, ...field.values.map(textOf)]);
  return html(
    "select",
    attributes,
    [...options].map((value) => html("option", { value }, value)),
  );
}

export const hasResult = (entry, { answers }) =>
  entry.failed || answers.some(({ name }) => entry.texts[name]?.trim());

/** The entries as `tell` takes them, once the user has settled every doubt. */
export async function resultsOf(entries, fields, context) {
  const results = [];
  for (const entry of entries) {
    const result = entry.failed ? { value: null } : {};
    for (const field of entry.failed ? [] : fields.answers) {
      (result[field.key] ??= [])[field.at] = await numberIn(entry, field);
    }
    results.push({ ...result, x: await settingsOf(entry, fields) });
  }
  for (const field of fields.answers.filter(({ key }) => key === "value")) {
    await queryFarValues(entries, results, field, context);
  }
  return results.map((one) => (one.value?.length === 1 ? { ...one, value: one.value[0] } : one));
}

async function numberIn(entry, field) {
  const text = entry.texts[field.name]?.trim() ?? "";
  const meant = readings(text);
  if (!meant.length) {
    throw new FieldError(entry, field, text ? `“${text}” is not a plain number.` : "is empty.");
  }
  if (meant.length === 1) return meant[0];
  const detail = `${entry.title}, ${field.title}: the comma may mark decimals or thousands.`;
  const chosen = await ask(`What does ${text} mean?`, detail, ...meant.map((n) => [`${n}`, n]));
  if (chosen === undefined) throw new FieldError(entry, field);
  entry.texts[field.name] = String(chosen);
  return chosen;
}

async function settingsOf(entry, { settings }) {
  const x = structuredClone(entry.x);
  for (const field of settings) {
    const [name, index] = field.path;
    const had = valueIn(entry.x, field);
    const text = entry.texts[field.name]?.trim() ?? textOf(had);
    if (text === textOf(had) && had !== undefined) continue;
    if (!text && !field.optional) throw new FieldError(entry, field, "is empty.");
    if (!text) delete x[name];
    else if (index === undefined) x[name] = await settingIn(entry, field, text);
    else (x[name] ??= [])[index] = await settingIn(entry, field, text);
  }
  return x;
}

async function settingIn(entry, field, text) {
  if (field.at === null) return text.split(/[\s,;]+/).map(Number);
  if (field.values)
    return (
      field.values.find((value) => textOf(value).trim() === text) ?? (text === "null" ? null : text)
    );
  const number = await numberIn(entry, field);
  if (field.low <= number && number <= field.high) return number;
  const bounds = `${format.value(field.low)} to ${format.value(field.high)}`;
  const detail = `${entry.title}: that is outside ${bounds}. It will guide the search, but cannot be the best.`;
  if (await confirmed(`Was ${field.title} really ${number}?`, detail, "Yes, keep it")) return number;
  throw new FieldError(entry, field);
}

async function queryFarValues(entries, results, field, { id }) {
  const { dots, jobs } = await get(picturePath(id, `/paid/${field.at}`));
  const replaced = (at) =>
    jobs[dots.part[at]] === id &&
    entries.some((one) => one.index === dots.index[at] && one.run === dots.run[at]);
  const stored = dots.value.filter((value, at) => value !== null && !replaced(at));
  const typed = results.map(({ value }) => value?.[field.at]);
  const [low, high] = believable(stored, typed.filter(Number.isFinite));
  for (const [at, entry] of entries.entries()) {
    const value = typed[at];
    if (!(value < low || value > high) || value === entry.before?.[field.at]) continue;
    const others = low < high ? `lie between ${format.value(low)} and` : "are";
    const detail = `${entry.title}: the other values of ${field.title} ${others} ${format.value(high)}.`;
    if (!(await confirmed(`Is ${value} right?`, detail, "Yes, store it")))
      throw new FieldError(entry, field);
  }
}
