// Scales map values to [0, 1] and choose their ticks. Objectives span any range that a double
// can, and reach zero, so the logarithmic scale is symmetric around a threshold below the data.

import * as format from "../format.js";
import { choose, chosen } from "../view.js";

const TINY = 1e-300;

const finite = (value) => Math.max(-Number.MAX_VALUE, Math.min(value, Number.MAX_VALUE));

export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null || value === undefined) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 1];
}

/** A scale over `values`, with `margin` of its length left free at each end. */
export function scaleOver(values, { log = false, margin = 0 } = {}) {
  let [low, high] = extent(values);
  if (high - low <= Math.max(Math.abs(high) * 1e-12, TINY)) {
    const room = Math.abs(high) > 100 * TINY ? Math.abs(high) / 20 : 1;
    [low, high] = [finite(low - room), finite(high + room)];
  }
  const { bend, unbend } = log ? logarithm(values, low <= 0 && high >= 0) : HALVES;
  const room = (bend(high) - bend(low)) * margin;
  const [start, length] = [bend(low) - room, bend(high) - bend(low) + 2 * room];
  const place = (value) => (bend(value) - start) / length;
  const valueAt = (at) => finite(unbend(start + at * length));
  const ticks = (most, from = 0, to = 1) => {
    const ends = [valueAt(from), valueAt(to)];
    const gap = (to - from) / (most + 2);
    const rounds = log
      ? [[1], [1, 2, 5]].map((factors) => spaced(roundPowers(...ends, factors), place, gap))
      : [];
    return rounds.find((ticks) => ticks.length >= 3) ?? evenTicks(...ends, most);
  };
  return { place, valueAt, ticks };
}

// Halving keeps the distance between the largest doubles finite.
const HALVES = { bend: (value) => value / 2, unbend: (value) => value * 2 };

function logarithm(values, reachesZero) {
  const [smallest] = extent(values.filter(Boolean).map(Math.abs));
  // Neither zero, nor so large that adding it to a value overflows.
  const threshold = Math.max(Math.min((smallest || 1) * (reachesZero ? 0.1 : 1e-6), 1e290), 1e-320);
  const base = Math.log10(threshold);
  return {
    bend: (value) => Math.sign(value) * (Math.log10(Math.abs(value) + threshold) - base),
    unbend: (bent) => Math.sign(bent) * (10 ** (Math.abs(bent) + base) - threshold),
  };
}

function evenTicks(low, high, most) {
  const rough = high / most - low / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: most + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(14)),
  ).filter((tick) => tick - high <= step * 1e-9);
}

/** Zero, and `factors` times the powers of ten, between `low` and `high`, of either sign. */
function roundPowers(low, high, factors) {
  const top = Math.ceil(Math.log10(Math.max(-low, high)));
  const bottom =
    low * high > 0 ? Math.floor(Math.log10(Math.min(Math.abs(low), Math.abs(high)))) : -320;
  const ticks = [0];
  for (let power = top; power >= bottom; power -= 1) {
    for (const factor of factors)
      ticks.push(Number(`${factor}e${power}`), Number(`-${factor}e${power}`));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

/** Drops each tick that lies closer than `gap` to an earlier one. */
function spaced(ticks, place, gap) {
  const kept = [];
  for (const tick of ticks) {
    if (kept.every((other) => Math.abs(place(tick) - place(other)) >= gap)) kept.push(tick);
  }
  return kept.sort((a, b) => a - b);
}

/** The shortest labels that tell the ticks apart. */
export function tickLabels(ticks) {
  let digits = 3;
  const differs = (tick) =>
    Math.abs(Number(tick.toPrecision(digits)) - tick) > Math.abs(tick) * 1e-13;
  while (digits < 14 && ticks.some(differs)) digits += 1;
  const tiny = (tick, below) => tick !== 0 && Math.abs(tick) < below;
  // Small neighbours are easier to compare in one notation.
  const below = ticks.some((tick) => tiny(tick, 1e-3)) ? 0.01 : 0;
  const huge = (tick) => Math.abs(tick) >= 1e7 && digits <= 5;
  return ticks.map((tick) =>
    tiny(tick, below) || huge(tick)
      ? tick.toExponential().replace("e+", "e")
      : format.value(tick, digits),
  );
}

/** Whether a logarithmic scale shows `values` better: none negative, and over two decades. */
export function suitsLog(values) {
  const [smallest, largest] = extent(values.filter(Boolean));
  return smallest > 0 && largest / smallest > 100;
}

/** Returns a function that says whether to draw `values` on a log scale: as chosen, or as suits them. */
export function scaleSwitch(element, onChange) {
  element.addEventListener("click", (event) => {
    if (!event.target.value) return;
    choose({ [element.id]: event.target.value });
    onChange();
  });
  return (values) => {
    const scale = chosen(element.id) || (suitsLog(values) ? "log" : "linear");
    for (const button of element.children) button.ariaPressed = String(button.value === scale);
    return scale === "log";
  };
}
