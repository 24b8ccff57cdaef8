// Evaluations as dots: how each kind is marked, and what pointing at one tells.

import { crowd, path, RING, stamps } from "../charts/drawing.js";
import { nearestDot, pointing, readout } from "../charts/pointing.js";
import { keyFor } from "../charts/series.js";
import * as format from "../format.js";
import { writerFor } from "../variables.js";
import { findRow } from "./finding.js";

const CROSS = "m-3-3l6 6m0-6l-6 6";
const CIRCLE = "m-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0";
const BAR = "m0-3v6";
const SHADES = 4;
const NO_VALUE = ["failed", "stopped"];
const REMARKS = { infeasible: "not feasible", failed: "failed", stopped: "stopped early" };

/** The height of the strip above the plot, for failed and stopped evaluations with no value. */
export const stripFor = ({ status }) => (NO_VALUE.some((one) => status.includes(one)) ? 18 : 0);

/** The pixel of each dot, with its place along the axis in `across`. */
export function pixelsOf(dots, across, pixel) {
  return dots.value.map((value, row) => {
    const [x, y] = pixel([across[row], value]);
    return [x, NO_VALUE.includes(dots.status[row]) ? -4 : y];
  });
}

/** With `byAge`, later evaluations are darker. */
export function dotMarks(dots, pixels, { best, byAge = false }) {
  const last = Math.max(...dots.count);
  const shadeOf = (row) => (byAge ? Math.ceil((SHADES * dots.count[row]) / last) : SHADES - 1);
  const having = (status) => pixels.filter((_, row) => dots.status[row] === status);
  // A search that converges puts most dots on a few pixels, where one is enough.
  const shades = Array.from({ length: SHADES }, () => new Map());
  pixels.forEach((pixel, row) => {
    const place = Math.round(pixel[0]) * 1e4 + Math.round(pixel[1]);
    if (dots.status[row] === "feasible") shades[shadeOf(row) - 1].set(place, pixel);
  });
  return crowd(
    pixels.length,
    path("infeasible", stamps(having("infeasible"), CIRCLE)),
    shades.map((shade, at) => path(`paid age-${at + 1}`, stamps([...shade.values()]))),
    path("stopped", stamps(having("stopped"), BAR)),
    path("failed", stamps(having("failed"), CROSS)),
    best !== undefined && path("best", stamps([pixels[best]], RING)),
  );
}

export const statusKeys = ({ status }) => [
  status.includes("infeasible") && keyFor("infeasible", "Not feasible", CIRCLE),
  status.includes("stopped") && keyFor("stopped", "Stopped early", BAR),
  status.includes("failed") && keyFor("failed", "Failed", CROSS),
];

/** Returns a function that takes the dots, their pixels, and how far down those are drawn. */
export function pointingAtDots(frame, context) {
  const aim = pointing(frame);
  return (paid, pixels, top) =>
    aim({
      find: nearestDot(pixels.map(([x, y]) => [x, y + top])),
      describe: (at) => describe(paid, at, context),
      pick: (at) => findRow(rowOf(paid, at)),
    });
}

function rowOf({ dots, jobs }, at) {
  const run = dots.run[at] < 0 ? null : dots.run[at];
  return { job: jobs[dots.part[at]], run, index: dots.index[at] };
}

function describe(paid, at, { id, spec, facts }) {
  const { dots, objective } = paid;
  const { job, run, index } = rowOf(paid, at);
  const title = [
    job ? `Evaluation #${index}` : "Known at the start",
    job && job !== id && `job ${job.slice(0, 8)}`,
    spec.runs > 1 && run !== null && `run ${run}`,
    REMARKS[dots.status[at]],
  ];
  const variable = (column) => {
    const number = dots.x[column.at]?.[at] ?? null;
    const value = column.values ? column.values[number] : number;
    return number !== null && [column.name, writerFor(column, [], 5)(value)];
  };
  const nearby = dots.value.slice(Math.max(at - 5, 0), at + 6);
  return readout(title.filter(Boolean).join(", "), [
    [facts.objective_names[objective], format.among(nearby)(dots.value[at])],
    ...facts.columns.map(variable).filter(Boolean),
  ]);
}
