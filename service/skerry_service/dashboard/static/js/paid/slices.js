// The value against each variable, in small charts that share their upright axis.

import { drawing, plane } from "../charts/drawing.js";
import { scaleOver } from "../charts/scale.js";
import { keyFor, SMALL_RING } from "../charts/series.js";
import { byId, html, show, svg } from "../dom.js";
import * as format from "../format.js";
import { axisOf, span } from "../variables.js";
import { followSelect } from "../view.js";
import { dotMarks, pixelsOf, pointingAtDots, statusKeys, stripFor } from "./dots.js";

export const MOST_SLICES = 12;

export function mountSlices(context) {
  const columns = context.facts.columns.filter(({ at }) => at !== null);
  const chooser = byId("first-slice");
  const panels = columns.slice(0, MOST_SLICES).map(() => {
    const chart = html("div", { class: "chart small", role: "img" });
    const frame = html("div", { class: "pointable" }, chart);
    byId("slices").append(frame);
    return { frame, draw: drawing(chart), aim: pointingAtDots(frame, context) };
  });
  for (let first = 0; first < columns.length; first += MOST_SLICES) {
    const last = Math.min(first + MOST_SLICES, columns.length);
    chooser.append(html("option", { value: first }, `Variables ${first + 1}–${last}`));
  }
  chooser.hidden = columns.length <= MOST_SLICES;
  let drawn = null;
  followSelect(chooser, "variables", () => drawSlices(...drawn));

  function drawSlices(paid, up, shares) {
    drawn = [paid, up, shares];
    const { dots } = paid;
    // Under noise, the best single value is only the luckiest.
    const best = paid.noisy ? undefined : paid.records.count.at(-1);
    // In whole percent, so that variables which hardly matter keep their places.
    const shareOf = new Map(shares.map((one) => [one.variable, Math.round(100 * one.importance)]));
    const byShare = (a, b) => (shareOf.get(b.name) ?? 0) - (shareOf.get(a.name) ?? 0);
    const offered = (chooser.hidden ? columns : columns.toSorted(byShare)).slice(chooser.value);
    panels.forEach(({ frame, draw, aim }, place) => {
      const column = offered[place];
      frame.hidden = !column;
      if (!column) return;
      draw((width, height) => {
        const top = stripFor(dots);
        // Known values, and those entered by hand, may lie outside the bounds.
        const reach = [...span(column), ...dots.x[column.at]];
        const scale = scaleOver(reach, { log: column.log, margin: column.values ? 0 : 0.03 });
        const isShort = column.whole && !column.values && !column.log && column.high < 100;
        const across = { ...axisOf(column), scale, room: isShort ? 20 : 45 };
        const { pixel, grid, axes } = plane(width, height - top, across, up);
        const pixels = pixelsOf(dots, jittered(dots.x[column.at], column), pixel);
        aim(paid, pixels, top);
        const marks = dotMarks(dots, pixels, { best, byAge: true });
        return svg("g", { transform: `translate(0 ${top})` }, grid, axes, marks);
      }, `${up.name} against ${column.name}`);
    });
    const ordering = shares.length && !chooser.hidden ? ", the most important first" : "";
    show(
      byId("slices-hint"),
      columns.length
        ? `The same evaluations along ${format.counted(columns.length, "variable")}${ordering}`
        : "A permutation or a subset has no axis",
    );
    show(
      byId("slices-legend"),
      columns.length > 0 && [
        keyFor("paid age-1", "Early"),
        keyFor("paid age-4", "Late"),
        best !== undefined && keyFor("best", "Best", SMALL_RING),
        statusKeys(dots),
      ],
    );
  }
  return drawSlices;
}

/** The dots of one choice would hide each other. The golden ratio spreads them evenly. */
function jittered(numbers, { values }) {
  if (!values) return numbers;
  return numbers.map((number, row) =>
    number === null ? null : number + 0.5 * (((row * 0.618034) % 1) - 0.5),
  );
}
