// Numbers and lists as people type them.
// Where a text has several meanings, `ask(question, [[label, meaning], …])` gives the chosen one.

import { readings } from "../bench/numbers.js";
import { parseExact, writeExact } from "../exact-json.js";
import * as format from "../format.js";

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'|“[^”]*”`;
const IS_QUOTED = new RegExp(`^(?:${QUOTED})$`);
const CONSTANTS = ["true", "false", "null"];

export function asJson(text) {
  try {
    return parseExact(text);
  } catch {
    return undefined;
  }
}

export const isNumber = (text) => readings(text).length > 0;

/** A number with spaces between its thousands, which nobody can take for a decimal sign. */
export function spelled(number) {
  const text = /^\d+$/.test(number) ? String(number) : String(Number(number));
  return text.replace(/^-?\d{5,}/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, "\u202f"));
}

/** Undefined if `text` is no number. */
export function number(text, ask, whole = false) {
  let found = readings(text);
  // The point in 2.500 may separate thousands: if only whole numbers fit, or the last digit is 0.
  const [, last] = /^[-+]?[1-9]\d{0,2}\.\d\d(\d)$/.exec(text) ?? [];
  if (last && (whole || last === "0")) found.push(Number(text.replace(".", "")));
  if (found.length < 2) return found.length ? (asJson(text) ?? found[0]) : undefined;
  if (whole) found = found.filter(Number.isInteger);
  if (found.length === 1) return found[0];
  const options = found.map((meant) => [spelled(meant), meant]);
  return ask(`What does ${text} mean?`, options, text.includes(",") ? "comma" : "point");
}

export function unquoted(text) {
  return IS_QUOTED.test(text) ? (asJson(text) ?? text.slice(1, -1)) : text;
}

/** A number, a truth value or a text. A code such as 007 keeps its zeros. */
export function item(text, ask) {
  if (CONSTANTS.includes(text)) return JSON.parse(text);
  return (/^0\d/.test(text) ? undefined : number(text, ask)) ?? unquoted(text);
}

function splitAt(text, separator) {
  const part = new RegExp(String.raw` *(?:(${QUOTED}) *?|(.*?))(?:${separator}|$)`, "gs");
  return [...text.matchAll(part)].map((found) => (found[1] ?? found[2]).trim()).filter(Boolean);
}

/** The ways to divide a text that a writer may have had in mind. */
function divisions(text) {
  const firm = splitAt(text, "[;\t\n]");
  if (firm.length > 1 || text.endsWith(";")) return [firm, splitAt(text, ",?[;\t\n]|, ")];

  const [spaced, everywhere] = [splitAt(text, ", +|,$"), splitAt(text, ",")];
  if (spaced.length === everywhere.length) return [everywhere];
  if (spaced.length > 1) {
    const withComma = spaced.filter((part) => part.includes(",") && !IS_QUOTED.test(part));
    const areDecimals = withComma.length === spaced.length && spaced.every(isNumber);
    const areNames = withComma.every((part) => /^[^,]*\d(,\d+)+-\p{L}[^,]*$/u.test(part));
    return areDecimals || areNames ? [spaced] : [spaced, everywhere];
  }
  if (everywhere.every(isNumber) && !isNumber(text)) return [everywhere];
  return [splitAt(text, String.raw`(?<!\d),|,(?!\d)`), everywhere];
}

export const howMany = (text) => `How many items are in “${format.clipped(text, 60)}”?`;

/** The texts of a list's items. `length` is how many there have to be, if that is fixed. */
export function pieces(text, ask, { length, spacesMayDivide = true } = {}) {
  let ways = divisions(text);
  if (ways[0].length === 1 && spacesMayDivide && !IS_QUOTED.test(text)) {
    const words = splitAt(ways[0][0], " +");
    if (words.length > 1 && words.every(isNumber) && !isNumber(text)) return words;
    ways.push(words);
  }
  ways = ways.filter((way, at) => ways.findIndex((other) => other.length === way.length) === at);
  const fitting = ways.find((way) => way.length === length);
  if (fitting || ways.length === 1) return fitting ?? ways[0];
  const label = (way) => `${way.length}: ${format.clipped(way.join(" | "), 60)}`;
  return ask(
    howMany(text),
    ways.map((way) => [label(way), way]),
  );
}

export function list(text, ask, options) {
  if (/^[[{]/.test(text)) {
    const json = [text, `[${text}]`].map(asJson).find(Array.isArray);
    if (json) return json;
  }
  const inner = /^\[[^[\]]*\]$/.test(text) ? text.slice(1, -1).trim() : text;
  return pieces(inner, ask, options).map((piece) => item(piece, ask));
}

/** The plainest text that `read` takes for `values` without a question. */
export function written(values, read = list, separators = [", ", "; "]) {
  const meansThem = (text) => {
    let asked = false;
    const found = read(text, (_, options) => ((asked = true), options[0][1]));
    return !asked && writeExact(found) === writeExact(values);
  };
  if (values.some((value) => Array.isArray(value))) return writeExact(values);
  const plain = separators.map((separator) => values.map(String).join(separator));
  return plain.find(meansThem) ?? writeExact(values).slice(1, -1);
}
