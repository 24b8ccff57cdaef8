// A job's spec, to read, copy and download.

import { copyOnClick } from "../copy.js";
import { byId, show } from "../dom.js";
import { writeIndented } from "../exact-json.js";

// A spec can hold megabytes of data, which a page takes seconds to lay out.
const MOST_SHOWN = 50_000;

export function showSpec(spec) {
  const text = writeIndented(spec);
  show(
    byId("spec"),
    text.slice(0, MOST_SHOWN),
    text.length > MOST_SHOWN && "\n… Copy or download the spec for the rest.",
  );
  copyOnClick(byId("copy-spec"), byId("spec"), () => text);
  byId("download-spec").href = URL.createObjectURL(
    new Blob([text, "\n"], { type: "application/json" }),
  );
}
