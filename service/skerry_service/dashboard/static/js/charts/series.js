// Legends, and how series are told apart: by colour, and from the fifth on by dashes too.

import { html, svg } from "../dom.js";
import { path, stamps } from "./drawing.js";

export const MOST_SERIES = 8;

export function seriesStyle(index) {
  return { color: `--series-${index % MOST_SERIES}`, dash: index % MOST_SERIES < 4 ? [] : [6, 3] };
}

function swatch(...marks) {
  return svg("svg", { width: 18, height: 12, "aria-hidden": "true" }, marks);
}

export function lineSwatch({ color, dash = [], band = false }) {
  const line = svg("line", {
    x1: 0,
    x2: 18,
    y1: 6,
    y2: 6,
    "stroke-dasharray": dash.join(" ") || null,
  });
  line.style.cssText = `stroke: var(${color}); stroke-width: ${band ? 10 : 2.5}; opacity: ${band ? 0.25 : 1}`;
  return swatch(line);
}

const legendEntry = (mark, label) => html("span", {}, mark, label);

export const lineLegend = (lines) => lines.map((line) => legendEntry(lineSwatch(line), line.label));

export const keyFor = (kind, label, shape = "h0") =>
  legendEntry(swatch(path(kind, stamps([[9, 6]], shape))), label);

export const LINE = "m-8 0h16";
export const SMALL_RING = "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0";
