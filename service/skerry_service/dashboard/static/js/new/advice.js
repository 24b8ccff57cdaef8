// Buttons that mend the usual slips in an objective.

import { isObject } from "../exact-json.js";
import { columnsOf } from "./upload.js";

const OBJECTIVE = ["problem", "objective"];
const VARIABLES = ["problem", "variables"];
const MOST_OFFERS = 6;
const CONSTANTS = [
  "pi",
  "π",
  "e",
  "inf",
  "true",
  "false",
  "True",
  "False",
  "None",
  "and",
  "or",
  "not",
];

/** The names in a formula, but for those of functions and those within quotes. */
const namesIn = (formula) =>
  formula
    .replace(/"[^"]*"|'[^']*'/g, "")
    .match(/(?<![\p{L}\d_.])[\p{L}_][\p{L}\d_]*(?![\p{L}\d_]|\s*[(.])/gu) ?? [];

/** Gives [label, action] for each way to mend `error`. */
export function offers(draft, { field, message }) {
  const { objective, variables, data, let: defined } = draft.get(["problem"]) ?? {};
  if (field !== OBJECTIVE.join(".") || typeof objective !== "string") return [];
  const columns = isObject(data) ? Object.keys(data) : columnsOf(draft);
  const used = namesIn(objective);
  const minimize = (residual) => () =>
    draft.reshape(OBJECTIVE, `sum((${residual})^2)`, [["problem", "goal"], undefined]);
  const fit = (column, model) => [`Fit it to ${column}`, minimize(`${column} - (${model})`)];

  const [, left, model] = /^([\p{L}\d_]+)\s*[=~](?!=)\s*(.+)/su.exec(objective) ?? [];
  if (columns.includes(left)) return [fit(left, model)];
  if (message.includes("least-squares")) {
    const unused = columns.filter((column) => !used.includes(column)).slice(-MOST_OFFERS);
    const asResiduals = ["Minimize its sum of squares", minimize(objective)];
    const hasResponse = used.filter((name) => columns.includes(name)).length > 1 || !unused.length;
    return [
      ...unused.map((column) => fit(column, objective)),
      ...(hasResponse ? [asResiduals] : []),
    ];
  }
  if (!message.startsWith("unknown name") || !Array.isArray(variables)) return [];
  const taken = [...CONSTANTS, ...columns, ...Object.keys(defined ?? {})];
  taken.push(...variables.map((variable) => variable?.name));
  const unknown = [...new Set(used)].filter((name) => !taken.includes(name));
  if (!unknown.length || unknown.length > MOST_OFFERS) return [];
  // The form's stand-in variable `x` goes, unless the formula uses it.
  const kept = variables.filter(
    (one) => !(one?.name === "x" && one.min === -5 && one.max === 5 && !used.includes("x")),
  );
  const label = `Make ${unknown.join(", ")} ${unknown.length > 1 ? "variables" : "a variable"}`;
  return [[label, () => draft.reshape(VARIABLES, [...kept, ...unknown.map((name) => ({ name }))])]];
}
