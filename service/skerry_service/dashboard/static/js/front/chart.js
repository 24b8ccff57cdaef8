// A front as points for two objectives, and as parallel coordinates for more.
// A click picks a point, and a drag narrows the objectives that it spans.

import { dots, drawing, path, plane, RING, stamps } from "../charts/drawing.js";
import { parallelAxes } from "../charts/parallel.js";
import { nearestDot, nearestLine, pixelOf, pointing } from "../charts/pointing.js";
import { extent, scaleOver } from "../charts/scale.js";
import { byId, html } from "../dom.js";
import * as format from "../format.js";

const SHORTEST_DRAG = 6;

/** `onDrag` gets the ends of ranges as texts, by their keys in the address. */
export function mountChart(objectives, { describe, pick, onDrag }) {
  const [draw, frame] = [drawing(byId("front-chart")), byId("front-chart").parentElement];
  const aim = pointing(frame);
  let spanned = null;
  followDrags(frame, (from, to) => spanned && onDrag(Object.fromEntries(spanned(from, to))));

  return ({ members, kept, picked }, description) => {
    const along = (objective) => members.map(objective.read);
    const left = members.filter((member) => !kept.includes(member));
    const axes = objectives.map((objective) => {
      const ends = extent(along(objective));
      const digits = format.digitsWithin(...ends, 3);
      return { ...objective, digits, ends: ends.map((end) => format.value(end, digits)) };
    });
    const range = ({ name, digits }, ends) =>
      extent(ends).map((end, at) => [`${at ? "to" : "from"}.${name}`, format.value(end, digits)]);
    // Where marks overlap, the one within the ranges is found.
    const found = [...kept, ...left];
    const aimWith = (find) =>
      aim({
        find,
        describe: (at) => describe(found[at]),
        pick: (at) => pick(found[at]),
        picksAtOnce: true,
      });

    function scatter(width, height) {
      const axis = (objective) => ({
        name: `${objective.name} (${objective.maximize ? "higher" : "lower"} is better)`,
        scale: scaleOver(along(objective), { margin: 0.04 }),
      });
      const { pixel, valuesAt, grid, axes: labels } = plane(width, height, ...axes.map(axis));
      const pixels = (some) => some.map(({ values }) => pixel(values));
      aimWith(nearestDot(pixels(found)));
      spanned = (...corners) =>
        axes.flatMap((one, at) =>
          range(
            one,
            corners.map((corner) => valuesAt(corner)[at]),
          ),
        );
      return [
        grid,
        labels,
        path("left", stamps(pixels(left))),
        dots(pixels(kept)),
        picked && path("found", stamps(pixels([picked]), RING)),
      ];
    }

    function parallel(width, height) {
      const scaled = axes.map((axis) => ({ ...axis, scale: scaleOver(along(axis)) }));
      const rows = (some) => some.map(({ values }) => values);
      const drawn = parallelAxes(width, height, scaled, rows(kept), picked?.values, rows(left));
      aimWith(nearestLine(rows(found).map(drawn.pixels)));
      spanned = (from, to) => {
        const at = drawn.axisNear((from[0] + to[0]) / 2);
        return range(axes[at], [drawn.valueAt(at, from[1]), drawn.valueAt(at, to[1])]);
      };
      return drawn.marks;
    }

    draw(objectives.length === 2 ? scatter : parallel, description);
  };
}

/** With a mouse or a pen. A finger scrolls the page, and has the fields. */
function followDrags(frame, onDrag) {
  const box = html("i", { class: "dragged", hidden: true });
  let [start, ended] = [null, false];
  frame.append(box);
  frame.addEventListener("pointerdown", (event) => {
    if (event.pointerType === "touch" || event.button) return;
    start = pixelOf(event, frame);
    frame.setPointerCapture(event.pointerId);
  });
  frame.addEventListener("pointermove", (event) => {
    if (!start) return;
    const now = pixelOf(event, frame);
    const [[left, right], [top, bottom]] = [0, 1].map((at) => extent([start[at], now[at]]));
    box.hidden = Math.hypot(right - left, bottom - top) < SHORTEST_DRAG;
    box.style.cssText = `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`;
  });
  frame.addEventListener("pointerup", (event) => {
    ended = !box.hidden;
    if (ended) onDrag(start, pixelOf(event, frame));
  });
  frame.addEventListener("lostpointercapture", () => ([start, box.hidden] = [null, true]));
  // The end of a drag is a click too, which must not pick a point.
  frame.addEventListener("click", (event) => ended && event.stopImmediatePropagation(), true);
}
