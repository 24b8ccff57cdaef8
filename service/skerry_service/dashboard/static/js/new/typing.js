// Between a value in the spec and what a user types for it.
// Text that is not understood is sent as it is, and the service then names the fault.

import { parseExact, writeExact } from "../exact-json.js";

function understood(text) {
  try {
    return parseExact(text);
  } catch {
    return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) ? Number(text) : text;
  }
}

// 1e999 would be written as null, which means a default.
function plain(text) {
  const value = understood(text);
  return Math.abs(Number(value)) === Infinity ? text : value;
}

const split = (text, separator) =>
  text
    .split(separator)
    .map((part) => part.trim())
    .filter(Boolean);

function list(text) {
  const bracketed = understood(/^\[.*\]$/s.test(text) ? text : `[${text}]`);
  return Array.isArray(bracketed) ? bracketed : split(text, ",").map(plain);
}

export function fromTyped(typed, { kind, alsoList }) {
  const text = typed.trim();
  if (!text) return undefined;
  if (kind === "words") return split(text, ",");
  if (kind === "lines") return split(text, "\n");
  if (kind === "text") return alsoList && text.includes("\n") ? split(text, "\n") : text;
  return kind === "list" || (alsoList && text.includes(",")) ? list(text) : plain(text);
}

export function toTyped(value, { kind }) {
  if (value === undefined || value === null) return "";
  if (typeof value === "string") return value;
  if (!Array.isArray(value) || kind === "json") return writeExact(value);
  if (kind === "list" || kind === "number") return writeExact(value).slice(1, -1);
  return value.join(kind === "lines" || kind === "text" ? "\n" : ", ");
}
