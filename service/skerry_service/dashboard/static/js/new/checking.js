// Asks the service what is wrong with a spec. It stops at the first stage that finds a fault, so
// the faulty parts are replaced by sound ones, and it is asked again for the faults behind them.

import { post } from "../api.js";
import { isObject } from "../exact-json.js";
import { copyOf } from "./draft.js";

const MOST_ROUNDS = 10;
const FORMULAS = ["objective", "constraints", "rules"];
const SOURCES_OF_NAMES = ["let", "data", "dataset", "sheet", "missing"];

export const checkOnce = (spec) => post("/new/check", spec);

/** A sound variable in place of a faulty one, which a formula can use in the same ways. */
function standIn(variable, index) {
  const { name, type, size, values, min, max } = isObject(variable) ? variable : {};
  const length = Number(size) || [min, max].find(Array.isArray)?.length;
  const shape =
    type === "choice" && Array.isArray(values) && values.length
      ? { type, values: [...new Set(values)] }
      : { type: type === "integer" ? type : "real", min: -1e9, max: 1e9 };
  return { name: name || `unnamed_${index}`, size: length, ...shape };
}

function dropFormulas(problem, keys) {
  for (const key of keys) {
    if (key !== "objective") delete problem[key];
    else if (problem.type === "formula")
      problem.objective = Array.isArray(problem.objective) ? problem.objective.map(() => "0") : "0";
  }
}

/** Takes the fault at `field` out of `spec`. Gives true if that has changed the problem's meaning. */
function mend(spec, field) {
  const [section, key, index] = field.split(".");
  const { problem } = spec;
  if (section !== "problem") delete spec[section];
  if (section !== "problem" || !isObject(problem)) return false;
  if (FORMULAS.includes(key)) {
    dropFormulas(problem, [key]);
    return false;
  }
  if (key === "variables" && Array.isArray(problem.variables) && index in problem.variables) {
    const variable = problem.variables[index];
    if (variable?.type === "choice" && !Array.isArray(variable.values))
      dropFormulas(problem, FORMULAS);
    problem.variables[index] = standIn(variable, index);
  } else {
    delete problem[key];
    if (SOURCES_OF_NAMES.includes(key)) dropFormulas(problem, FORMULAS);
  }
  return true;
}

/** Gives all `errors` that can be found, and for a spec with none its `completed` parts. */
export async function check(original, isWanted) {
  const spec = copyOf(original);
  const first = await checkOnce(spec);
  const found = [];
  let { errors } = first;
  let isAltered = false;
  // After a stand-in, only a fault within one variable or formula is surely the user's.
  const isOwn = ({ field, message }) =>
    !isAltered || /^problem\.variables\.\d+\.(?!when)/.test(field) || message.includes("▸");
  const part = (field) => field.split(".", field.startsWith("problem.variables") ? 3 : 2).join();
  for (let round = 0; round < MOST_ROUNDS && isWanted(); round++) {
    const fresh = errors.filter(
      ({ field }) => !found.some((old) => part(old.field) === part(field)),
    );
    if (!fresh.length) break;
    found.push(...fresh.map((error) => ({ ...error, isOwn: isOwn(error) })));
    for (const { field } of fresh) isAltered = mend(spec, field) || isAltered;
    ({ errors } = await checkOnce(spec));
  }
  return { errors: found.filter((error) => error.isOwn), completed: first.completed };
}
