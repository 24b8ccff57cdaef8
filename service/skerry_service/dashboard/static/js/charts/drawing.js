// Pictures in SVG, drawn at their container's size so that text and marks never stretch.

import { show, svg } from "../dom.js";
import * as format from "../format.js";
import { tickLabels } from "./scale.js";

/** Returns a function that takes `paint(width, height)` and shows its marks, again on every resize. */
export function drawing(container) {
  let paint = null;
  const redraw = () => {
    const { clientWidth: width, clientHeight: height } = container;
    if (paint && width)
      show(container, svg("svg", { class: "drawing", width, height }, paint(width, height)));
  };
  new ResizeObserver(redraw).observe(container);
  return (newPaint, description) => {
    paint = newPaint;
    container.ariaLabel = description;
    redraw();
  };
}

export const path = (kind, d) => svg("path", { class: `mark-${kind}`, d });

export const text = (x, y, anchor, content, attributes = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...attributes }, content);

const pair = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;

const isPlaced = ([x, y]) => Number.isFinite(x) && Number.isFinite(y);

/** Path data that repeats the relative `shape` at each pixel; the default is a dot. */
export function stamps(pixels, shape = "h0") {
  return pixels
    .filter(isPlaced)
    .map((pixel) => `M${pair(pixel)}${shape}`)
    .join("");
}

export const RING = "m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0";
export const CROSS = "m-5 0h10m-5-5v10";

/** Path data for a line through the pixels, broken where one has no value. */
export function polyline(pixels) {
  const step = (pixel, index) => (index && isPlaced(pixels[index - 1]) ? "L" : "M") + pair(pixel);
  return pixels.map((pixel, index) => (isPlaced(pixel) ? step(pixel, index) : "")).join("");
}

function labelledTicks({ scale, labels, whole }, most) {
  const ticks = scale.ticks(most).filter((tick) => !whole || Number.isInteger(tick));
  const texts = labels
    ? ticks.map((tick) => format.clipped(labels[tick] ?? "", 10))
    : tickLabels(ticks);
  return ticks.map((tick, index) => ({ at: scale.place(tick), label: texts[index] }));
}

/**
 * Lays out two axes, each {name, scale} and optionally `whole` and `labels` for whole numbers.
 * `across.room` is the pixels that a tick needs.
 * Gives the plot's `box`, `pixel([x, y])` and its inverse `valuesAt`, and the marks of the `grid` and the `axes`.
 */
export function plane(width, height, across, up) {
  const rows = labelledTicks(up, Math.max(4, Math.floor(height / 50)));
  const left = 28 + 7 * Math.max(2, ...rows.map(({ label }) => label.length));
  const box = { x: left, y: 8, width: width - left - 12, height: height - 50 };
  const columns = labelledTicks(across, Math.max(4, Math.floor(box.width / (across.room ?? 70))));
  const xAt = (at) => box.x + at * box.width;
  const yAt = (at) => box.y + (1 - at) * box.height;
  const lines = [
    ...columns.map(({ at }) => `M${Math.round(xAt(at)) + 0.5} ${box.y}v${box.height}`),
    ...rows.map(({ at }) => `M${box.x} ${Math.round(yAt(at)) + 0.5}h${box.width}`),
  ];
  return {
    box,
    pixel: ([x, y]) => [xAt(across.scale.place(x ?? NaN)), yAt(up.scale.place(y ?? NaN))],
    valuesAt: ([x, y]) => [
      across.scale.valueAt((x - box.x) / box.width),
      up.scale.valueAt(1 - (y - box.y) / box.height),
    ],
    grid: path("grid", lines.join("")),
    axes: svg(
      "g",
      {},
      columns.map(({ at, label }) => text(xAt(at), yAt(0) + 18, "middle", label)),
      rows.map(({ at, label }) => text(box.x - 7, yAt(at) + 4, "end", label)),
      text(xAt(0.5), height - 4, "middle", format.clipped(across.name, 40)),
      text(-yAt(0.5), 11, "middle", format.clipped(up.name, 40), { transform: "rotate(-90)" }),
    ),
  };
}

export const dots = (pixels) => [path("halo", stamps(pixels)), path("dot", stamps(pixels))];

/** Beyond this many, marks are drawn smaller. */
const CROWD = 400;

export const crowd = (count, ...marks) =>
  svg("g", { class: count > CROWD ? "crowded" : null }, marks);

/** The largest square that fits in the middle, as a transform for a board of `cells` a side. */
export function board(width, height, cells) {
  const side = Math.min(width, height);
  return `translate(${(width - side) / 2} ${(height - side) / 2}) scale(${side / cells})`;
}
