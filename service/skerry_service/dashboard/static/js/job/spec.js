// A job's spec, to read, copy and download.

import { byId, copyOnClick, show } from "../dom.js";
import { isObject, writeIndented } from "../exact-json.js";

// A spec can hold megabytes of data, which a page takes seconds to lay out.
const MOST_SHOWN = 50_000;

// These hold the user's own JSON, in which a null is a value like any other.
const VERBATIM = ["arguments", "parameters", "values", "points", "when"];

function withoutUnset(part) {
  if (Array.isArray(part)) return part.some(isObject) ? part.map(withoutUnset) : part;
  if (!isObject(part)) return part;
  return Object.fromEntries(
    Object.entries(part)
      .filter(([, value]) => value !== null)
      .map(([key, value]) => [key, VERBATIM.includes(key) ? value : withoutUnset(value)]),
  );
}

export function showSpec(spec) {
  const [text, brief] = [spec, withoutUnset(spec)].map((form) => writeIndented(form));
  show(
    byId("spec"),
    brief.slice(0, MOST_SHOWN),
    brief.length > MOST_SHOWN && "\n… Copy or download the spec for the rest.",
  );
  copyOnClick(byId("copy-spec"), byId("spec"), () => text);
  byId("download-spec").href = URL.createObjectURL(
    new Blob([text, "\n"], { type: "application/json" }),
  );
}
