// When each worker was evaluating: a lane for each, with a bar for each evaluation.

import { drawing, path, text } from "../charts/drawing.js";
import { pointing, readout } from "../charts/pointing.js";
import { scaleOver, tickLabels } from "../charts/scale.js";
import { keyFor } from "../charts/series.js";
import { byId, show, svg } from "../dom.js";
import * as format from "../format.js";
import { findRow, findRows } from "./finding.js";

const UNITS = [
  ["Days", 86400],
  ["Hours", 3600],
  ["Minutes", 60],
  ["Seconds", 1],
];
const AXIS = 42;
const LABEL = 20;
const STRIP = 5;
const BLOCK = "m-7-4h14v8h-14z";

/** From 0 to `seconds`, counted in a `unit` of so many seconds. */
export function timeAxis(seconds) {
  const [name, unit] = UNITS.find(([, length]) => seconds >= 3 * length) ?? UNITS.at(-1);
  const scale = scaleOver([0, seconds / unit || 1]);
  return { name: `${name} since the first evaluation began`, unit, scale };
}

/**
 * One worker may run several evaluations at once. Each takes the first track that is free.
 * Joined bars stand for many evaluations, so failures lie in a strip below, and cover none.
 */
function inTracks({ bars, failures }, joined) {
  const ends = [];
  const all = [...bars.map((bar) => [bar, false]), ...failures.map((bar) => [bar, true])];
  const placed = all
    .sort(([a], [b]) => a[0] - b[0])
    .map(([[start, end, run, index], failed]) => {
      // Stored times are a little inexact, which must not make neighbours overlap.
      const free = joined ? 0 : ends.findIndex((taken) => taken <= start + (end - start) / 50);
      const track = free < 0 ? ends.length : free;
      ends[track] = end;
      return { start, end, run, index, failed, track };
    });
  const height = Math.min(8 + 6 * ends.length, 120);
  const tall = height / ends.length;
  const upright = (bar) =>
    joined && bar.failed ? { y: height, tall: STRIP - 1 } : { y: bar.track * tall, tall };
  return { placed: placed.map((bar) => ({ ...bar, ...upright(bar) })), height };
}

export function mountTimeline({ id, spec }) {
  const draw = drawing(byId("timeline"));
  const aim = pointing(byId("timeline").parentElement);

  function describe({ start, end, run, index, failed, worker }) {
    const ofRun = spec.runs > 1 ? `, run ${run}` : "";
    const title = index === undefined ? "Several evaluations" : `Evaluation #${index}${ofRun}`;
    return readout(failed ? `${title}, failed` : title, [
      ["Worker", worker ?? "Unnamed"],
      ["Began after", format.duration(start)],
      ["Took", format.duration(end - start)],
    ]);
  }

  function pick({ run, index, worker }) {
    if (index !== undefined) findRow({ job: id, run, index });
    else findRows({ filter: worker ? `worker = "${worker}"` : "", job: id });
  }

  return (timeline) => {
    byId("timeline-card").hidden = !timeline;
    if (!timeline) return;
    const { name, unit, scale } = timeAxis(timeline.span);
    let bottom = 0;
    const lanes = timeline.lanes.map((lane) => {
      const tracks = inTracks(lane, timeline.joined);
      const top = bottom + LABEL;
      bottom = top + tracks.height + STRIP + 1;
      return { ...lane, ...tracks, top };
    });

    function paint(width) {
      const xAt = (at) => 6 + at * (width - 18);
      const ticks = scale.ticks(Math.max(4, Math.floor(width / 90)));
      const boxOf = ({ start, end, y, tall }, top) => {
        const [left, right] = [start, end].map((time) => xAt(scale.place(time / unit)));
        const wide = Math.max(right - left - (right - left > 4 ? 1 : 0), 1);
        return { left, top: top + y, wide, tall: tall - (tall > 4 ? 1 : 0) };
      };
      const find = (x, y) => {
        const lane = lanes.find(({ top, height }) => top <= y && y <= top + height + STRIP);
        const gapTo = (bar) => {
          const { left, top, wide, tall } = boxOf(bar, lane.top);
          return Math.max(left - x, x - left - wide, 0) + Math.max(top - y, y - top - tall, 0);
        };
        const bar = lane?.placed.reduce((a, b) => (gapTo(b) < gapTo(a) ? b : a));
        return bar && gapTo(bar) < STRIP
          ? { at: Object.assign(bar, { worker: lane.worker }) }
          : null;
      };
      aim({ find, describe, pick });
      const laneMarks = ({ worker, evaluations, failed, busy, placed, top, height }) => {
        const block = (bar) => {
          const box = boxOf(bar, top);
          return `M${box.left} ${box.top}h${box.wide}v${box.tall}h${-box.wide}z`;
        };
        const blocks = (bad) => placed.filter((bar) => bar.failed === bad).map(block);
        const figures = [
          format.counted(evaluations, "evaluation"),
          failed > 0 && `${format.count(failed)} failed`,
          `busy ${Math.round(100 * busy)}%`,
        ]
          .filter(Boolean)
          .join(" · ");
        const room = Math.max(Math.floor((width - 30 - 6 * figures.length) / 7.5), 4);
        return [
          text(xAt(0), top - 5, "start", format.clipped(worker ?? "Unnamed", room), {
            class: "strong",
          }),
          text(xAt(1), top - 5, "end", figures),
          path("square", `M${xAt(0)} ${top}H${xAt(1)}v${height - 1}H${xAt(0)}z`),
          path("busy", blocks(false).join("")),
          path("wasted", blocks(true).join("")),
        ];
      };
      const xOf = (tick) => xAt(scale.place(tick));
      return [
        path(
          "grid",
          ticks.map((tick) => `M${Math.round(xOf(tick)) + 0.5} ${bottom - 4}v6`).join(""),
        ),
        svg(
          "g",
          {},
          tickLabels(ticks).map((label, at) => text(xOf(ticks[at]), bottom + 16, "middle", label)),
          text(xAt(0.5), bottom + AXIS - 5, "middle", name),
        ),
        svg("g", {}, lanes.map(laneMarks)),
      ];
    }

    const workers = format.counted(timeline.workers, "worker");
    const description = [
      lanes.length < timeline.workers ? `The ${lanes.length} busiest of ${workers}` : workers,
      `an evaluation takes ${format.duration(timeline.median_seconds)} at the median`,
    ].join("; ");
    byId("timeline").style.minHeight = `${bottom + AXIS}px`;
    show(byId("timeline-hint"), description);
    draw(paint, description);
    show(
      byId("timeline-legend"),
      keyFor("busy", timeline.joined ? "Evaluating" : "An evaluation", BLOCK),
      lanes.some(({ failures }) => failures.length) && keyFor("wasted", "Failed", BLOCK),
      keyFor("square", "Idle, or at other work", BLOCK),
    );
  };
}
