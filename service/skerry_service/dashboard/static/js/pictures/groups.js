// The species of a run: where each one's variables stand, what it gained and what it cost.

import { path, text } from "../charts/drawing.js";
import { readout } from "../charts/pointing.js";
import { svg } from "../dom.js";
import * as format from "../format.js";
import { speciesName, speciesOf } from "./species.js";

export const title = "What each species has gained";

const TOP = 24;
const LOWEST_ROW = 15;
const GAP = 14;

/** At most `count` rows: the groups that gained least are added up. */
function fitted(rows, count) {
  if (rows.length <= count) return rows;
  const alone = rows.filter(({ areAlone }) => areAlone);
  const kept = count - 1 - alone.length;
  const rest = rows.slice(kept, rows.length - alone.length);
  const sum = (key) => rest.reduce((total, row) => total + row[key], 0);
  const others = {
    members: rest.flatMap(({ members }) => members),
    label: `${format.count(rest.length)} more`,
    gain: sum("gain"),
    evaluations: sum("evaluations"),
  };
  return [...rows.slice(0, kept), others, ...alone];
}

/** Gains differ by many orders of magnitude, so their bars are logarithmic. */
function logLengths(gains) {
  const logs = gains.filter((gain) => gain > 0).map(Math.log10);
  const [low, high] = [Math.min(...logs) - 1, Math.max(...logs)];
  return gains.map((gain) => (gain > 0 ? (Math.log10(gain) - low) / (high - low) : 0));
}

function paint(width, height, allRows, names, card) {
  const rows = fitted(allRows, Math.floor((height - TOP) / LOWEST_ROW));
  const step = Math.min((height - TOP) / rows.length, 52);
  const thick = Math.min(step - 5, 0.45 * step + 3, 22);
  const places = new Map(names.map((name, place) => [name, place]));
  const labelOf = ({ label }) => format.clipped(label, Math.floor(width / 26));
  const left = 7.6 * Math.max(...rows.map((row) => labelOf(row).length)) + 8;
  const bars = Math.max(0.27 * (width - left), 72);
  const strip = width - left - 2 * (bars + GAP);
  const [gainAt, costAt] = [left + strip + GAP, width - bars];
  const gains = logLengths(rows.map(({ gain }) => gain));
  const most = Math.max(1, ...rows.map(({ evaluations }) => evaluations));

  const write = format.among(rows.map(({ gain }) => gain));
  const figures = ({ gain, evaluations }) => [
    ["Gain", write(gain)],
    ["Evaluations", format.count(evaluations)],
  ];
  card.aim({
    find: (_, y) => rows[Math.floor((y - TOP) / step)] && { at: Math.floor((y - TOP) / step) },
    describe: (at) => readout(speciesName(rows[at].members), figures(rows[at])),
    pick: (at) =>
      card.open(rows[at].label, [...figures(rows[at]), ["Variables", rows[at].members.join(", ")]]),
  });

  // A row has the colour of its line in the other picture, and is grey if only others have a line.
  const grey = rows.some(({ style }) => style) && "--line-strong";
  const draw = (row, index) => {
    const color = row.style?.color ?? grey;
    const y = TOP + index * step;
    const box = (x, length) =>
      `M${x.toFixed(1)} ${y}h${length.toFixed(1)}v${thick}H${x.toFixed(1)}z`;
    const bar = (x, share, figure) => [
      path("alive", box(x, share * (bars - 50))),
      text(x + share * (bars - 50) + 4, y + thick / 2 + 4, "start", figure),
    ];
    const cell = strip / names.length;
    const cells = row.members.map((one) => box(left + places.get(one) * cell, Math.max(cell, 1)));
    return svg(
      "g",
      { class: "group", style: color && `--accent: var(${color})` },
      text(left - 8, y + thick / 2 + 4, "end", labelOf(row)),
      path("square", box(left, strip)),
      path("piece", cells.join("")),
      ...bar(gainAt, gains[index], format.value(row.gain && Number(row.gain.toPrecision(2)), 2)),
      ...bar(
        costAt,
        row.evaluations / most,
        format.shortCount(Number(row.evaluations.toPrecision(3))),
      ),
    );
  };
  const heading = (x, words) => text(x, 12, "start", words, { class: "strong" });
  return [
    heading(left, "Variables"),
    heading(gainAt, "Gain (log)"),
    heading(costAt, "Evaluations"),
    ...rows.map(draw),
  ];
}

export function mount(card, _, { spec, facts }) {
  card.hide(true);
  return (_, run) => {
    const isKnown = Boolean(run?.contributions && run.x);
    card.hide(!isKnown);
    if (!isKnown) return;
    const { names, all: rows } = speciesOf(run, facts);
    const alone = run.groups?.filter((group) => group.length === 1).length;
    const description = [
      facts.species
        ? "By how much its children have beaten their elders, with the same partners"
        : format.counted(run.groups.length - alone, "group"),
      alone > 0 && `${format.counted(alone, "variable")} alone`,
      spec.runs > 1 && `run ${run.run}`,
    ];
    card.draw(description.filter(Boolean).join(", "), (width, height) =>
      paint(width, height, rows, names, card),
    );
  };
}
