// Between a value in the spec and what a user types for it.
// Text that is not understood stays text in the spec, and the service then names the fault.

import { isObject, writeExact } from "../exact-json.js";
import { formulas, withPoints } from "./formulas.js";
import {
  asJson,
  howMany,
  isNumber,
  item,
  list,
  number,
  pieces,
  unquoted,
  written,
} from "./lists.js";

const lines = (text) => text.split("\n").filter((line) => line.trim());

/** An object, from a line `name = text` for each key. Any other line goes on from the last. */
function named(text, read) {
  if (text.startsWith("{")) return asJson(text);
  const pairs = [];
  for (const line of lines(text)) {
    const [, name, rest] = /^\s*([^=<>!:(,]+?)\s*(?:==?|:)(.*)$/.exec(line) ?? [];
    if (name) pairs.push([name, rest.trim()]);
    else if (pairs.length) pairs.at(-1)[1] += ` ${line.trim()}`;
    else return undefined;
  }
  // An object would keep only the last of two equal names.
  if (new Set(pairs.map(([name]) => name)).size < pairs.length) return undefined;
  return Object.fromEntries(pairs.map(([name, rest]) => [name, read(rest.trim())]));
}

/** Columns, from a line `name = numbers` for each, or from a table under a row of their names. */
function columns(text, ask) {
  const [header, ...body] = lines(text);
  if (/[=:{]/.test(header)) return named(text, (rest) => list(rest, ask));
  const separator = ["\t", ";", ","].find((sign) => header.includes(sign)) ?? /\s+/;
  const cells = (line) =>
    (separator instanceof RegExp ? line.trim() : line).split(separator).map((one) => one.trim());
  const [names, rows] = [cells(header).map(unquoted), body.map(cells)];
  const isTable = rows.length && rows.every((row) => row.length <= names.length);
  if (!isTable || names.some(isNumber) || new Set(names).size < names.length) return undefined;
  const column = (at) => rows.map((row) => (row[at] ? (number(row[at], ask) ?? row[at]) : null));
  return Object.fromEntries(names.map((name, at) => [name, column(at)]));
}

function numberOrList(
  text,
  ask,
  { alsoList, isSingle, type, whole = type === "integer" },
  answers,
) {
  // In a bound, 1,5 is one number without a question, unless the variable may be a vector.
  const isSurelyOne = !text.includes(",") || (isSingle?.() && !(howMany(text) in answers));
  const mayBeList = alsoList && !(isNumber(text) && isSurelyOne);
  if (!mayBeList) return number(text, ask, whole);
  const found = list(text, ask);
  return found.length === 1 && !text.startsWith("[") ? found[0] : found;
}

const names = (text, ask) => pieces(text, ask, { spacesMayDivide: false }).map(unquoted);

function objectives(text, ask) {
  const found = formulas(text, ask, false);
  return found.length > 1 ? found : found[0];
}

const definition = (text, ask) =>
  number(text, ask) ?? (text.startsWith("[") ? asJson(text) : undefined) ?? withPoints(text, ask);

const setting = (text, ask) => (/^[[{]/.test(text) ? (asJson(text) ?? text) : item(text, ask));

const READERS = {
  text: (text) => text,
  // A pasted address of a job's page holds its id.
  job: (text) => /\/jobs\/(\w+)/.exec(text)?.[1] ?? text,
  number: numberOrList,
  list: (text, ask, { minItems, maxItems }) =>
    list(text, ask, { length: minItems === maxItems ? minItems : undefined }),
  lines: names,
  objectives,
  comparisons: (text, ask) => formulas(text, ask, true),
  conditions: (text, ask) => named(text, (rest) => list(rest, ask)),
  definitions: (text, ask) => named(text, (rest) => definition(rest, ask)),
  settings: (text, ask) => named(text, (rest) => setting(rest, ask)),
  columns,
  json: asJson,
};

/**
 * Gives the `value`, and the `questions` ({text, labels, chosen}) that it depends on. `answers` has
 * the number of the chosen label for a question's text. While one is open, the value is the text.
 */
export function fromTyped(typed, schema, answers = {}) {
  const text = typed.trim();
  const asked = new Map();
  // Questions on one `topic`, such as what a comma is, are answered together.
  function ask(question, options, topic = question) {
    const labels = options.map(([label]) => label);
    if (!asked.has(topic))
      asked.set(topic, { text: question, labels, chosen: answers[question] ?? undefined });
    return (options[asked.get(topic).chosen] ?? options[0])[1];
  }
  const value = text ? (READERS[schema.kind](text, ask, schema, answers) ?? text) : undefined;
  const questions = [...asked.values()];
  return { value: questions.some(({ chosen }) => chosen === undefined) ? text : value, questions };
}

const oneLine = (formula) => String(formula).replace(/\s*\n\s*/g, " ");

function writtenFormulas(values, kind) {
  const texts = values.map(oneLine);
  const read = fromTyped(texts.join("\n"), { kind }).value;
  return texts.join(Array.isArray(read) && read.length === texts.length ? "\n" : "\n\n");
}

const PARTS = {
  conditions: (part) => written([part].flat()),
  columns: (part) => written([part].flat()),
  definitions: (part) => (typeof part === "string" ? oneLine(part) : writeExact(part)),
  settings: (part) => writeExact(part),
};

export function toTyped(value, { kind }) {
  if (value === undefined || value === null) return "";
  if (typeof value === "string") return kind === "objectives" ? oneLine(value) : value;
  if (isObject(value) && kind in PARTS) {
    if (Object.keys(value).some((name) => /[=<>!:(,{\n]/.test(name))) return writeExact(value);
    return Object.entries(value)
      .map(([name, part]) => `${name} = ${PARTS[kind](part)}`)
      .join("\n");
  }
  if (!Array.isArray(value) || kind === "json") return writeExact(value);
  if (kind === "objectives" || kind === "comparisons") return writtenFormulas(value, kind);
  if (kind === "lines") return written(value, names, ["\n"]);
  return kind === "number" && value.length === 1 ? writeExact(value) : written(value);
}
